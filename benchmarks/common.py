"""The jobs and the measuring that the benchmarks share."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import microgrids
import numpy as np

import mgkit as mg

RELEASE = "9699477"  # version 0.2.0
ROOT = Path(__file__).resolve().parents[1]
HOURS = 336
LOAD_KW = mg.Scenario.load("island_base").loads[0].profile.trace.to_numpy()
SUN = mg.read_weather("ouessant")["solar_kw_per_kw"]["2016-04-04":"2016-04-17"].to_numpy()


class Row(NamedTuple):
    """A figure, and the bound that it must keep if it has one."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None


def seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each job's best time. They take turns, so that a busy moment hits all alike."""
    best = [np.inf] * len(jobs)
    for job in jobs:
        job()
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def released() -> Path:
    """Return a checkout of the last release. It is kept, with its compiled engine."""
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", RELEASE], check=True)
    for code in (folder, ROOT):  # as an install does
        compileall.compile_dir(code / "mgkit", quiet=1)
    return folder


def in_new_process(code: str, mgkit: Path | None = None) -> list[float]:
    """Return the numbers that some code prints, and last the most memory [GB] it took (Linux)."""
    report = "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024e-9)"
    command = [sys.executable, "-c", f"{code}\n{report}"]
    environment = os.environ | {"PYTHONPATH": str(mgkit or ROOT)}
    printed = subprocess.check_output(command, cwd=ROOT / "benchmarks", env=environment)
    return [float(x) for x in printed.split()]


def peak_gb(code: str) -> float:
    return in_new_process(code)[-1]


def one_bus(dispatch: str = "generator_first") -> mg.Scenario:
    """Two weeks of measured load, 3 generators, 5 arrays, 5 batteries and a hurricane."""
    return mg.Scenario(
        horizon_h=HOURS,
        dispatch=dispatch,
        loads=[{"name": "town", "profile": LOAD_KW}],
        generators=[{"name": "diesel", "count": 3, "rated_kw": 750, "idle_gal_per_kw_h": 0.005}],
        solar=[{"name": "arrays", "count": 5, "rated_kw": 200, "profile": SUN}],
        batteries=[{"name": "racks", "count": 5, "capacity_kwh": 400, "power_kw": 100}],
        disturbances=[{"kind": "hurricane", "at_h": 24}],
    )


def against_microgrids(job: Callable[[], object], hours: float) -> float:
    """Return a job's simulated hours a second over those of `microgrids` on the one-bus site."""
    grid = microgrids.Microgrid(
        microgrids.Project(),
        LOAD_KW,
        microgrids.DispatchableGenerator(2250, 0.005, 0.076, 1, 1, 1, 1),
        microgrids.Battery(2000, 1, 1, 1, 1, 0.25, 0.25, 0.05, 0.2, 1),
        {"solar": microgrids.Photovoltaic(1000, SUN, 1, 1, 1, derating_factor=1)},
    )
    ours, theirs = seconds(job, lambda: [microgrids.sim_operation(grid) for _ in range(300)])
    return (hours / ours) / (300 * HOURS / theirs)
