"""Serve pages on loopback, and use them in Chromium."""

import os
import socket
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
from playwright.sync_api import expect

from helpers import ar_trace

expect.set_options(timeout=60_000)
SHOTS = os.environ.get("MGKIT_SCREENSHOTS")  # a folder, to look at the pages


@contextmanager
def served(*command, port=None):
    """Run Python with these arguments, and yield the server's address, port and process."""
    if port is None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    own = {f"JUPYTER_{name}_DIR": str(Path(name).absolute()) for name in ("CONFIG", "RUNTIME")}
    own["JUPYTERLAB_WORKSPACES_DIR"] = own["JUPYTERLAB_SETTINGS_DIR"] = str(Path("lab").absolute())
    with Path("server.log").open("w") as log:
        server = psutil.Popen(
            [sys.executable, *command, "--no-browser", f"--port={port}"],
            env=os.environ | own,
            stdout=log,
            stderr=log,
        )
    try:
        for _ in range(600):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                break
            assert server.poll() is None, Path("server.log").read_text()
            time.sleep(0.1)
        yield SimpleNamespace(address=f"http://127.0.0.1:{port}", port=port, process=server)
    finally:
        for each in (*server.children(recursive=True), server):
            with suppress(psutil.Error):
                each.kill()
        server.wait()


def shot(page, name):
    if SHOTS:
        time.sleep(0.6)
        page.screenshot(path=f"{SHOTS}/{name}.png")


def export(path, days, unit="kWh"):
    """A meter file as a utility writes it: a preamble, date and time apart, and energy."""
    kw = 6 * ar_trace(days=days, step_min=15)
    rows = (f"Electric,{at:%Y-%m-%d,%H:%M},{x / 4:.2f},{unit}" for at, x in kw.items())
    head = "Name,A. Customer\nAccount Number,12345\n\nTYPE,DATE,START TIME,USAGE,UNITS\n"
    Path(path).write_text(head + "\n".join(rows))
    return path


def click(page, name):
    page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true").first


def enter(page, label, text):
    field(page, label).fill(text)
    field(page, label).blur()


def sees(page, text, **options):
    expect(page.get_by_text(text).locator("visible=true").first).to_be_visible(**options)


def unnamed_controls(page):
    """Return the controls that have no name, or that the keyboard cannot reach."""
    return page.evaluate(
        """() => [...document.querySelectorAll('.mg-panel :is(input, select, textarea, button)')]
            .filter(e => !(e.labels.length || e.ariaLabel || e.tagName == 'BUTTON' && e.textContent)
                         || e.tabIndex < 0)
            .map(e => e.outerHTML)"""
    )
