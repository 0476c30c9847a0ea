"""Execute a notebook through papermill, in this Python."""

import logging
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbformat import NotebookNode

from mgkit.base.errors import InputError
from mgkit.batch.outputs import OUTPUT_VARIABLE
from mgkit.scenario.part import Form, plain


class _ThisPython(AsyncKernelManager):
    """Starts the running interpreter; the kernel named python3 may be another, without mgkit."""

    @property
    def kernel_spec(self) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(
            argv=[*argv, "--log-level=CRITICAL"], language="python", display_name="Python"
        )


def execute(
    notebook: Path, parameters: Mapping[str, Any], folder: Path, *, progress: bool = False
) -> NotebookNode:
    """Run a notebook whose files go to ``folder``. Its InputError is raised here as one."""
    environment = {OUTPUT_VARIABLE: str(folder), "MGKIT_PROGRESS": "0"}
    inherited = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}

    class Manager(_ThisPython):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"env": inherited | environment})

    logging.getLogger("papermill.translators").setLevel(logging.ERROR)  # it would like black
    try:
        return papermill.execute_notebook(
            str(notebook),
            None,
            plain(parameters, Form()),
            kernel_name="python3",
            kernel_manager_class=Manager,
            progress_bar={"leave": False, "desc": notebook.stem} if progress else False,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError":
            raise InputError(error.evalue) from None
        raise
