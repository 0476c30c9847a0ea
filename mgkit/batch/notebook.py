"""Execute a notebook through papermill, in this Python."""

import ast
import copy
import json
import logging
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import psutil
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.engines import NBClientEngine
from papermill.execute import prepare_notebook_metadata
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from mgkit.base.errors import InputError
from mgkit.base.files import OUTPUT_VARIABLE, existing
from mgkit.base.scratch import scratch_folder
from mgkit.base.workers import NOTE, PROGRESS_FILE
from mgkit.batch import writes

Report = Callable[[int, int], None]
Note = Callable[[str], None]
# On Linux, memory that any thread frees is kept for the next array, which spares a search many
# page faults. The threads of OpenBLAS would otherwise spin on a core when they are idle.
_FOR_SPEED = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": "16000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
    "OPENBLAS_THREAD_TIMEOUT": "12",
}
_FEWER_COLLECTIONS = "__import__('gc').set_threshold(50_000,20,20)"  # imports make no garbage
_KERNEL_SPEC = {"name": "python3", "language": "python", "display_name": "Python 3"}


class Failure(Exception):
    """A notebook did not reach its end; ``notebook`` holds the output up to there."""

    def __init__(self, kind: str, message: str, notebook: NotebookNode) -> None:
        super().__init__(f"{kind}: {message}")
        self.kind, self.message, self.notebook = kind, message, notebook


def read_notebook(path: Path) -> NotebookNode:
    """Return a notebook as papermill prepares it."""
    try:
        return load_notebook_node(str(existing(path).absolute()))
    except (ValueError, AttributeError, KeyError, nbformat.ValidationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: this is not a notebook ({error}).") from None


def defaults_of(notebook: NotebookNode) -> dict[str, Any]:
    """Return the names that the cell tagged ``parameters`` assigns, with their plain values."""
    cell = next((c for c in notebook.cells if "parameters" in c.metadata.get("tags", ())), None)
    code = re.sub(r"(?m)^\s*[%!].*", "", "" if cell is None else cell.source)
    try:
        statements = ast.parse(code).body
    except SyntaxError as error:
        raise InputError(f"the notebook's parameters cell is not Python ({error}).") from None
    defaults: dict[str, Any] = {}
    for each in statements:
        if isinstance(each, ast.Assign | ast.AnnAssign) and each.value is not None:
            try:
                value = ast.literal_eval(each.value)
            except ValueError:
                value = None
            targets = each.targets if isinstance(each, ast.Assign) else [each.target]
            defaults |= {target.id: value for target in targets if isinstance(target, ast.Name)}
    return defaults


class _Kernel:
    """Starts the running interpreter as the kernel, and ends it when time is up or on demand."""

    def __init__(self, environment: dict[str, str], cwd: Path | None, sockets: str) -> None:
        self.pid: int | None = None
        self.ended = ""
        kernel = self

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                # The kernel named python3 may be another Python, without mgkit.
                argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
                argv += [f"--IPKernelApp.exec_lines={_FEWER_COLLECTIONS}"]
                if environment.get(writes.LOG_VARIABLE):
                    code = f"__import__('runpy').run_path({writes.__file__!r}, None, '__main__')"
                    argv += [f"--IPKernelApp.code_to_run={code}"]
                return KernelSpec(argv=[*argv, "--log-level=CRITICAL"], language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                if os.name == "posix" and len(sockets) < 80:  # parallel kernels race for TCP ports
                    self.transport, self.ip = "ipc", f"{sockets}/k"
                await super().start_kernel(**options | {"env": environment, "cwd": cwd})
                kernel.pid = getattr(self.provisioner, "pid", None)

        self.manager = Manager

    def watch(
        self, done: threading.Event, stop: threading.Event | None, timeout_s: float | None
    ) -> None:
        began = time.monotonic()
        while not done.wait(0.1):
            is_late = timeout_s is not None and time.monotonic() - began > timeout_s
            if self.pid is not None and (is_late or (stop is not None and stop.is_set())):
                self.ended = f"not finished after {timeout_s:g} seconds" if is_late else "stopped"
                self.kill()
                return

    def kill(self) -> None:
        if self.pid is not None:
            with suppress(psutil.Error):
                process = psutil.Process(self.pid)
                for each in (*process.children(recursive=True), process):
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def _relay(news: Path, progress: object, on_note: Note | None, done: threading.Event) -> None:
    """Pass on each whole line that the kernel writes about its work."""
    seen, is_last = 0, False
    while not is_last:
        is_last = done.wait(0.25)
        with suppress(OSError, ValueError):  # nothing is written yet
            lines = news.read_text(encoding="utf-8").split("\n")[seen:-1]
            seen += len(lines)
            for line in lines:
                if line.startswith(NOTE) and on_note is not None:
                    on_note(line.removeprefix(NOTE))
            counts = [line for line in lines if not line.startswith(NOTE)]
            if counts and callable(progress) and not is_last:
                progress(*map(int, counts[-1].split()))


def _number(text: str) -> float:
    return int(value) if (value := float(text)).is_integer() else value


def _plain(parameters: Mapping[str, Any]) -> Any:
    """Return parameters as papermill can write them. Most need no import of the schema for that."""
    with suppress(TypeError, ValueError):
        if (
            found := json.loads(json.dumps(parameters, allow_nan=False), parse_float=_number)
        ) == parameters:
            return found
    from mgkit.scenario.part import Form, plain

    return plain(parameters, Form())


def execute(
    notebook: Path | NotebookNode,
    parameters: Mapping[str, Any],
    folder: Path,
    *,
    cwd: Path | None = None,
    variables: Mapping[str, str] | None = None,
    timeout_s: float | None = None,
    stop: threading.Event | None = None,
    progress: bool | Report = False,
    on_note: Note | None = None,
) -> NotebookNode:
    """Run a notebook whose records go to ``folder``, and return it; or raise `Failure`.

    ``progress`` is whether to show a bar of its cells, or a function that hears of its long work.
    ``on_note`` hears in words of each stage of that.
    """
    logging.getLogger("papermill.translators").setLevel(logging.ERROR)  # warns without black
    source = read_notebook(notebook) if isinstance(notebook, Path) else copy.deepcopy(notebook)
    source.metadata.kernelspec = dict(_KERNEL_SPEC)
    source = parameterize_notebook(source, _plain(parameters)) if parameters else source
    source = prepare_notebook_metadata(source, None, None)
    environment = _FOR_SPEED | {key: os.environ[key] for key in os.environ if key != "MPLBACKEND"}
    environment |= {OUTPUT_VARIABLE: str(folder.absolute()), "MGKIT_PROGRESS": "0"}
    environment |= {writes.LOG_VARIABLE: "", **(variables or {})}
    done, problem = threading.Event(), None
    with scratch_folder() as sockets:
        kernel = _Kernel(environment, cwd, str(sockets))
        threading.Thread(target=kernel.watch, args=(done, stop, timeout_s), daemon=True).start()
        environment[PROGRESS_FILE] = str(news := Path(sockets, "progress"))
        relay = threading.Thread(target=_relay, args=(news, progress, on_note, done), daemon=True)
        relay.start()
        try:
            NBClientEngine.execute_notebook(
                source,
                "python3",
                kernel_manager_class=kernel.manager,
                progress_bar={"leave": False} if progress is True else False,
                start_timeout=300,
            )
        except (DeadKernelError, RuntimeError) as error:
            problem = ("Timeout", kernel.ended) if kernel.ended else ("KernelDied", str(error))
        except KeyboardInterrupt:  # on Windows the kernel does not get the console's Ctrl-C
            kernel.kill()
            raise
        finally:
            done.set()
            relay.join()
    for cell in source.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error" and cell.metadata.papermill.get("exception"):
                is_clean_exit = output.ename == "SystemExit" and output.evalue in ("", "0")
                problem = problem or (None if is_clean_exit else (output.ename, output.evalue))
    if problem:
        raise Failure(*problem, source)
    return source
