"""Whole commands from a new process, against those of the first release."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mgkit as mg

from common import RELEASE, ROOT, Row, released, seconds


def command(code: Path, folder: str, line: str) -> Callable[[], object]:
    """Return a job that runs a command of the mgkit in ``code``."""
    arguments = [sys.executable, "-m", "mgkit", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(code)}
    return lambda: subprocess.run(
        arguments, cwd=folder, env=environment, check=True, capture_output=True
    )


def quarter_hours(path: Path) -> None:
    """Write the example office's meter file as one of 15 minutes, which is slower to work on."""
    hourly = mg.read_trace("office_14_days")
    times = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min")
    noise = np.random.default_rng(1).normal(1, 0.02, len(times))
    (hourly.reindex(times).interpolate() * noise).rename("kW").to_csv(path)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        quarter_hours(Path(folder, "meter.csv"))
        meter = "meter.csv --tariff time_of_use_demand --weather miami --critical 0.4"
        old, new = seconds(
            *(command(x, folder, "simulate island_base") for x in (released(), ROOT))
        )
        yield Row(f"`simulate island_base`: times as fast as at {RELEASE}", old / new, 2)
        before, now, office, quarters, island = seconds(
            command(released(), folder, "assess island_base"),
            command(ROOT, folder, "assess island_base"),
            command(ROOT, folder, "recommend office_today"),
            command(ROOT, folder, f"recommend {meter}"),
            command(ROOT, folder, "recommend island_base"),
            repeats=2,
        )
    yield Row(f"`assess island_base`: times as fast as at {RELEASE}", before / now, 1.5)
    against = f"over `assess island_base` at {RELEASE}"
    yield Row(f"`recommend office_today` {against}", office / before, at_most=4)
    yield Row(f"`recommend` on 15-minute meter data {against}", quarters / before, at_most=4)
    yield Row(f"`recommend island_base` {against}", island / before, at_most=4)
