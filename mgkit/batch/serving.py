"""Serve the panels through Voila."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from mgkit.base.errors import InputError
from mgkit.base.hosting import listening_on, token_for
from mgkit.base.scratch import clear_abandoned, scratch_folder
from mgkit.scenario.site import Scenario

APP_VARIABLE = "MGKIT_APP"  # the scenario to open; while it is set, panels read no user's path
# The browser may fetch nothing from elsewhere, so the page is the same without the internet.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' data: blob: "
    "ws: wss:; frame-ancestors 'self'"
)
_USUAL_PORT = 8866
IDLE_S = 600  # until the kernel of a page that has lost its connection is ended
_CELL = f"import os\nimport mgkit as mg\nmg.panels.App(os.environ[{APP_VARIABLE!r}])"


def serve(scenario: str, *, host: str, port: int | None, browser: bool) -> None:
    """Serve until interrupted. Beyond this machine, visitors need a token."""
    from voila.app import Voila

    Scenario.load(scenario)  # so that a bad one is an error here, not a blank page
    port, token = _free_port(host, port), token_for(host)
    clear_abandoned()
    with scratch_folder() as folder:
        kernel = {"argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]}
        kernel["argv"] += ["--log-level=CRITICAL"]
        about = {"name": "mgkit", "display_name": "mgkit", "language": "python"}
        (folder / "kernels/mgkit").mkdir(parents=True)
        (folder / "kernels/mgkit/kernel.json").write_text(json.dumps(kernel | about))
        code = f"import os\nos.chdir({str(Path.cwd())!r})\n{_CELL}"
        cells = [nbformat.v4.new_code_cell(code)]
        metadata = {"kernelspec": about, "title": "mgkit"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
        (folder / "app").mkdir()
        nbformat.write(notebook, folder / "app/mgkit.ipynb")
        paths = os.pathsep.join(filter(None, (str(folder), os.environ.get("JUPYTER_PATH"))))
        os.environ.update({APP_VARIABLE: scenario, "JUPYTER_PATH": paths})
        settings: dict[str, Any] = {"headers": {"Content-Security-Policy": _POLICY}}
        # Without a token, only the Host check stops a web page that rebinds its name to here.
        settings["allow_remote_access"] = token is not None
        arguments = [str(folder / "app/mgkit.ipynb"), f"--Voila.ip={host}", f"--port={port}"]
        arguments += [f"--MappingKernelManager.cull_idle_timeout={IDLE_S}"]
        arguments += [f"--MappingKernelManager.cull_interval={max(IDLE_S // 10, 1)}"]
        arguments += [] if browser else ["--no-browser"]
        arguments += ["--Voila.port_retries=0"]
        if token:
            arguments.append(f"--token={token}")
        Voila.launch_instance(arguments, tornado_settings=settings)


def _free_port(host: str, wanted: int | None) -> int:
    """Return the port that was asked for, or else the first free one from the usual one on."""
    *first, last = range(_USUAL_PORT, _USUAL_PORT + 50) if wanted is None else [wanted]
    for port in first:
        with suppress(InputError), listening_on(host, port):
            return port
        print(f"Port {port} is not free.", flush=True)
    with listening_on(host, last) as listener:
        return listener.getsockname()[1]
