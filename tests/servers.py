"""A real `mgkit serve` on loopback, and a client of it."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil


@contextmanager
def server(folder, *flags, environment=None, program=("-m", "mgkit")):
    """Yield a client, with the server's ``process`` and what it ``printed``."""
    command = [sys.executable, *program, "serve", "--port", "0", "--cache", "cache", *flags]
    environment = os.environ | (environment or {})
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
    try:
        printed = ""
        while "described" not in printed:
            line = process.stdout.readline()
            assert line, "the server ended"
            printed += line
        address = "http://127.0.0.1:" + re.search(r":(\d+)", printed)[1]
        many = httpx.Limits(max_connections=None)
        with httpx.Client(base_url=address, timeout=300, limits=many, trust_env=False) as client:
            client.process, client.printed = process, printed
            yield client
    finally:
        with suppress(psutil.Error):
            for each in (*process.children(recursive=True), process):
                each.kill()
        process.communicate()


def until(client, job, is_reached):
    """Watch a job until something holds of it."""
    for _ in range(6000):
        status = client.get(f"/v1/jobs/{job['id']}").json()
        if is_reached(status):
            return status
        assert status["status"] in ("queued", "running"), status
        time.sleep(0.05)
    raise AssertionError(status)


def finished(client, job):
    return until(client, job, lambda status: status["status"] == "done")


def under_way(client, job):
    return until(client, job, lambda status: 0 < status["progress"] < 1)
