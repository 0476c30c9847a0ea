"""One case as a self-contained job that runs on any machine and returns its output files."""

import json
import os
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import nbformat
from nbformat import NotebookNode

from mgkit.base.scratch import scratch_folder
from mgkit.batch.inputs import place_of
from mgkit.batch.notebook import Failure, execute
from mgkit.batch.page import report_of
from mgkit.batch.writes import LOG_VARIABLE


@dataclass(frozen=True)
class Job:
    """A case to run. ``input_files`` holds contents by original path, for a remote worker."""

    name: str
    notebook: NotebookNode
    parameters: dict[str, Any]
    folder: PurePath
    timeout_s: float | None
    input_files: dict[PurePath, bytes] | None = None
    catalogs: tuple[PurePath, ...] = ()


@dataclass(frozen=True)
class Outcome:
    status: str
    error: str
    seconds: float
    files: dict[str, bytes]
    written: list[str]  # by the notebook itself, outside its case's folder


def run_job(job: Job, stop: threading.Event | None = None) -> Outcome:
    """Execute a case in a scratch folder. A notebook that fails is reported, not raised."""
    began = time.monotonic()
    with scratch_folder() as scratch:
        out, cwd, parameters, variables = Path(scratch, "out"), Path(job.folder), job.parameters, {}
        out.mkdir()
        (log := Path(scratch, "written")).touch()
        if job.input_files is not None:

            def here(path: PurePath) -> Path:
                return Path(scratch, "in", *path.parts[1:])

            for path, content in job.input_files.items():
                here(path).parent.mkdir(parents=True, exist_ok=True)
                here(path).write_bytes(content)
            cwd = here(job.folder)
            cwd.mkdir(parents=True, exist_ok=True)
            parameters = _with_paths(parameters, {str(x): str(here(x)) for x in job.input_files})
            variables = {"MGKIT_CATALOG": os.pathsep.join(str(here(each)) for each in job.catalogs)}
        try:
            notebook = execute(
                job.notebook,
                parameters,
                out,
                cwd=cwd,
                variables=variables | {LOG_VARIABLE: str(log)},
                timeout_s=job.timeout_s,
                stop=stop,
            )
            status, error = "done", ""
        except Failure as failure:
            notebook, error = failure.notebook, str(failure)
            status = "timed out" if failure.kind == "Timeout" else "failed"
        files = {each.name: each.read_bytes() for each in out.iterdir() if each.is_file()}
        paths = (Path(json.loads(line)) for line in log.read_bytes().split(b"\n")[:-1])
        # The kernel knows its folder by the real path, without links.
        written = [
            place_of(x, cwd.resolve()) for x in paths if x.is_file() and out not in x.parents
        ]
    files["notebook.ipynb"] = nbformat.writes(notebook).encode()
    files["report.html"] = report_of(notebook, job.name).encode()
    return Outcome(status, error, time.monotonic() - began, files, written)


def _with_paths(value: Any, paths: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_paths(each, paths) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_paths(each, paths) for each in value]
    return paths.get(value, value) if isinstance(value, str) else value
