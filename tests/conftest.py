import gc
import os
import subprocess
import sys
import tempfile

import matplotlib
import matplotlib.pyplot
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
gc.set_threshold(50_000, 20, 20)  # with all libraries loaded, each full collection is slow
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for workers, whose idle threads would spin
_CACHE = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # never the developer's own
os.environ["MGKIT_CACHE"] = _CACHE.name
settings.register_profile(
    "ci", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", settings.get_profile("ci"), derandomize=False, max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Run each test in an empty folder, away from any catalog of the developer's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MGKIT_CATALOG", raising=False)


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    matplotlib.pyplot.close("all")


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, on loopback."""
    from distributed import Client

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        return subprocess.Popen(
            [*command, "--scheduler-file", str(tmp_path / "dask.json")], cwd="/", **quiet
        )

    processes = [start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")]
    processes += [
        start("worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        for _ in range(2)
    ]
    try:
        with Client(scheduler_file=str(tmp_path / "dask.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1]
    finally:
        for each in processes:
            each.kill()
            each.wait()
