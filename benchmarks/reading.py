"""Reading meter files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mgkit as mg

from common import Row, in_new_process, seconds


def write(path: Path, years: int) -> Path:
    index = pd.date_range("2010", periods=years * 525_600, freq="min", name="time")
    values = np.random.default_rng(1).uniform(100, 900, len(index)).round(2)
    pd.Series(values, index, name="kW").to_csv(path)
    return path


def first_reading(path: Path) -> list[float]:
    """Return time and memory in a new process; in an old one, small files reuse freed memory."""
    ready = (
        "import time, mgkit as mg; mg.read_trace('ouessant_14_days'); start = time.perf_counter()"
    )
    before = in_new_process(f"{ready}; print(0)")[1]
    taken, after = in_new_process(
        f"{ready}; mg.read_trace({str(path)!r}); print(time.perf_counter() - start)"
    )
    return [taken, after - before]


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        one, ten = (write(Path(folder, f"{years}.csv"), years) for years in (1, 10))
        plain, ours = seconds(
            lambda: pd.read_csv(one, index_col=0, parse_dates=True), lambda: mg.read_trace(one)
        )
        yield Row("a year at one minute: time over pandas.read_csv", ours / plain, at_most=3)
        year, decade = (
            np.min([first_reading(path) for _ in range(3)], axis=0) for path in (one, ten)
        )
        yield Row(
            "ten years over one, each in a new process: time", decade[0] / year[0], at_most=12
        )
        yield Row("the same: memory above that of the imports", decade[1] / year[1], at_most=12)
