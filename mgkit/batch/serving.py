"""Serve the panels through Voila."""

import json
import os
import sys
import tempfile
from pathlib import Path

import nbformat

from mgkit.base.errors import InputError
from mgkit.base.hosting import token_for
from mgkit.scenario.site import Scenario

APP_VARIABLE = "MGKIT_APP"  # the scenario to open; while it is set, panels read no user's path
# The browser may fetch nothing from elsewhere, so the page is the same without the internet.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' data: blob: "
    "ws: wss:; frame-ancestors 'self'"
)
_CELL = f"import os\nimport mgkit as mg\nmg.panels.App(os.environ[{APP_VARIABLE!r}])"


def serve(scenario: str, *, host: str, port: int, browser: bool) -> None:
    """Serve until interrupted. Beyond this machine, visitors need a token."""
    from voila.app import Voila

    Scenario.load(scenario)  # so that a bad one is an error here, not a blank page
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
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
        paths = os.pathsep.join(filter(None, (scratch, os.environ.get("JUPYTER_PATH"))))
        os.environ.update({APP_VARIABLE: scenario, "JUPYTER_PATH": paths})
        settings = {"headers": {"Content-Security-Policy": _POLICY}}
        arguments = [str(folder / "app/mgkit.ipynb"), f"--Voila.ip={host}", f"--port={port}"]
        arguments += ["--MappingKernelManager.cull_idle_timeout=3600"]  # of pages that were closed
        arguments += [] if browser else ["--no-browser"]
        if token := token_for(host):
            arguments.append(f"--token={token}")
        try:
            Voila.launch_instance(arguments, tornado_settings=settings)
        except OSError as error:
            raise InputError(f"Cannot serve on {host}, port {port}: {error.strerror}.") from None
