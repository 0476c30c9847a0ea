// The controls that ipywidgets lacks. Text is only ever set as text.
const CHUNK = 2 ** 21; // servers drop messages of more than 10 MB silently

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// Resolves once the kernel has used or refused the files, which are pairs of name and blob.
async function sendFiles(model, files, report = () => {}) {
  for (const [i, [name, blob]] of files.entries()) {
    for (let at = 0; at === 0 || at < blob.size; at += CHUNK) {
      const is_last = i === files.length - 1 && at + CHUNK >= blob.size;
      const about = { id: Math.random(), name, size: blob.size, at, is_first: !i && !at, is_last };
      report(is_last ? "Reading…" : `Uploading, ${Math.round((100 * at) / (blob.size || 1))} %`);
      const buffers = [];
      try {
        buffers.push(await blob.slice(at, at + CHUNK).arrayBuffer());
      } catch (error) {
        about.error = String(error);
      }
      if (!(await ask(model, about, buffers)).reply.wants_more) return;
    }
  }
}

function ask(model, about, buffers = []) {
  return new Promise((resolve) => {
    const listen = (reply, buffers) => {
      if (reply.id !== about.id) return;
      model.off("msg:custom", listen);
      resolve({ reply, buffers });
    };
    model.on("msg:custom", listen);
    model.send(about, undefined, buffers);
  });
}

function upload(model, el) {
  const input = element("input", { type: "file", hidden: true, multiple: model.get("multiple") });
  const button = element("button", { className: "mg-button", textContent: model.get("label") });
  input.setAttribute("aria-label", model.get("label"));
  button.onclick = () => input.click();
  input.onchange = async () => {
    const files = [...input.files].map((file) => [file.name, file]);
    await sendFiles(model, files, (text) => (button.textContent = text));
    button.textContent = model.get("label");
    input.value = "";
  };
  el.append(button, input);
}

function download(model, el) {
  const button = element("button", { className: "mg-button", textContent: model.get("label") });
  button.onclick = async () => {
    button.textContent = "Preparing…";
    const { reply, buffers } = await ask(model, { id: Math.random() });
    button.textContent = model.get("label");
    if (!reply.name) return;
    const href = URL.createObjectURL(new Blob(buffers));
    element("a", { href, download: reply.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  el.append(button);
}

function slider(model, el) {
  const input = element("input", { type: "range", className: "mg-slider" });
  input.setAttribute("aria-label", model.get("label"));
  const show = () => ["min", "max", "step", "value"].forEach((key) => (input[key] = model.get(key)));
  show();
  ["max", "value"].forEach((key) => model.on(`change:${key}`, show));
  input.oninput = () => {
    model.set("value", Number(input.value));
    model.save_changes();
  };
  el.append(input);
}

async function inDatabase(mode, act) {
  const done = (request, event = "onsuccess") =>
    new Promise((resolve, reject) => {
      request[event] = resolve;
      request.onerror = request.onabort = () => reject(request.error);
    });
  const opening = indexedDB.open("mgkit");
  opening.onupgradeneeded = () => opening.result.createObjectStore("projects");
  await done(opening);
  const transaction = opening.result.transaction("projects", mode);
  const request = act(transaction.objectStore("projects"));
  await done(transaction, "oncomplete");
  opening.result.close();
  return request.result;
}

function storage(model, el) {
  const key = model.get("label");
  const notice = element("div", { className: "mg-error", role: "alert", hidden: true });
  const say = (...content) => {
    notice.replaceChildren(...content);
    notice.hidden = !content.length;
  };
  const refused = () => say("This browser does not keep your work. Use Save project.");
  const setUsable = (isUsable) => {
    for (const part of document.querySelectorAll(".mg-workspace")) {
      part.inert = !isUsable;
      part.classList.toggle("mg-stale", !isUsable);
    }
  };
  el.append(notice);

  // Voila ends a page's kernel by a request that needs this cookie, but does not set it.
  if (!/\b_xsrf=/.test(document.cookie)) {
    const bytes = [...crypto.getRandomValues(new Uint8Array(16))];
    const token = bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
    document.cookie = `_xsrf=${token}; path=/; SameSite=Strict`;
  }

  // Each page writes its whole project, so that two pages never mix theirs.
  let files = {};
  let isRestoring = true;
  model.on("msg:custom", ({ keep, changed }, buffers) => {
    if (!keep) return;
    changed.forEach((name, i) => (files[name] = new Blob([buffers[i]])));
    files = Object.fromEntries(keep.map((name) => [name, files[name]]));
    const project = { ...files };
    inDatabase("readwrite", (store) => store.put(project, key)).catch(refused);
  });
  inDatabase("readonly", (store) => store.get(key))
    .then((project) => project && sendFiles(model, Object.entries(project)), refused)
    .finally(() => (isRestoring = false));

  const reload = element("button", { className: "mg-button", textContent: "Reconnect" });
  reload.onclick = () => location.reload();
  let wasLost = false;
  const watch = setInterval(() => {
    const { connectionStatus, status } = model.widget_manager.kernel ?? {};
    const isLost = connectionStatus !== "connected" || /dead|restarting/.test(status);
    if (isLost && !wasLost) {
      say("The connection to mgkit is lost. Your work is kept in this browser. ", reload);
    }
    wasLost ||= isLost; // what was sent meanwhile may be missing, so only a reload is safe
    setUsable(!wasLost && !isRestoring);
  }, 200);
  return () => clearInterval(watch);
}

function arrival(model) {
  model.send({});
}

// JupyterLab would take the arrow keys and Enter for its cells.
window.mgkitKeys ??= (event) => {
  const panel = event.target.closest?.(".mg-panel");
  panel?.setAttribute("data-lm-suppress-shortcuts", "true");
  if (panel && event.key.startsWith("Arrow")) event.stopPropagation();
};
window.addEventListener("keydown", window.mgkitKeys, true);

const controls = { upload, download, slider, storage, arrival };

export default { render: ({ model, el }) => controls[model.get("control")](model, el) };
