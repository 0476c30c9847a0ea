"""One case as a parcel that can run anywhere, and returns its files."""

import os
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import nbformat
from nbformat import NotebookNode

from mgkit.batch.notebook import Failure, execute
from mgkit.batch.page import report_of


@dataclass(frozen=True)
class Job:
    """``carried`` has the input files by their paths at home, for a worker without that disk."""

    name: str
    notebook: NotebookNode
    parameters: dict[str, Any]
    folder: PurePath
    timeout_s: float | None
    carried: dict[PurePath, bytes] | None = None
    catalogs: tuple[PurePath, ...] = ()


@dataclass(frozen=True)
class Outcome:
    status: str
    error: str
    seconds: float
    files: dict[str, bytes]


def run_job(job: Job, stop: threading.Event | None = None) -> Outcome:
    """Execute a case in a scratch folder. A failure is an outcome like any other."""
    began = time.monotonic()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        out, cwd, parameters, variables = Path(scratch, "out"), Path(job.folder), job.parameters, {}
        out.mkdir()
        if job.carried is not None:

            def here(path: PurePath) -> Path:
                return Path(scratch, "in", *path.parts[1:])

            for path, content in job.carried.items():
                here(path).parent.mkdir(parents=True, exist_ok=True)
                here(path).write_bytes(content)
            cwd = here(job.folder)
            cwd.mkdir(parents=True, exist_ok=True)
            parameters = _moved(parameters, {str(path): str(here(path)) for path in job.carried})
            variables = {"MGKIT_CATALOG": os.pathsep.join(str(here(each)) for each in job.catalogs)}
        try:
            notebook = execute(
                job.notebook,
                parameters,
                out,
                cwd=cwd,
                variables=variables,
                timeout_s=job.timeout_s,
                stop=stop,
            )
            status, error = "done", ""
        except Failure as failure:
            notebook, error = failure.notebook, str(failure)
            status = "timed out" if failure.kind == "Timeout" else "failed"
        files = {each.name: each.read_bytes() for each in out.iterdir() if each.is_file()}
    files["notebook.ipynb"] = nbformat.writes(notebook).encode()
    files["report.html"] = report_of(notebook, job.name).encode()
    return Outcome(status, error, time.monotonic() - began, files)


def _moved(value: Any, paths: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _moved(each, paths) for key, each in value.items()}
    if isinstance(value, list):
        return [_moved(each, paths) for each in value]
    return paths.get(value, value) if isinstance(value, str) else value
