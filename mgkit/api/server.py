"""Start the server."""

import signal
import threading
import warnings
from contextlib import closing, suppress
from pathlib import Path

import uvicorn

import mgkit as mg
from mgkit.api.guard import PAGE
from mgkit.api.jobs import Jobs
from mgkit.api.routes import app_for
from mgkit.base.cache import Cache, cache_home, key_for
from mgkit.base.cluster import connected
from mgkit.base.errors import InputError, InputWarning
from mgkit.base.hosting import listening_on, token_for
from mgkit.base.scratch import clear_abandoned


def serve(
    host: str, port: int, scheduler: str | None, folder: Path | None, limit_mb: float
) -> None:
    """Serve until interrupted."""
    clear_abandoned()
    cache = Cache(folder or cache_home() / "api", limit_mb)
    if not cache.put(key_for("a trial"), b""):
        raise InputError(f"--cache: {cache.folder} cannot be written. Name another folder.")
    listener = listening_on(host, port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that jobs are stopped too
    warnings.simplefilter("ignore", InputWarning)  # each answer holds those that concern it
    with listener, connected(scheduler) as client, closing(Jobs(cache, client)) as jobs:
        app = app_for(jobs, token_for(host))
        config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=3)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        print(f"Serving on {address}\nThe routes are described at {address}{PAGE}", flush=True)
        threading.Thread(target=_load_engine, daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _load_engine() -> None:
    """After an install this compiles it, which the first request would else wait for in full."""
    mg.simulate(mg.Scenario.from_dict({"loads": [{"name": "a", "profile": 1}]}), runs=1)
