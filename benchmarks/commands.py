"""Whole commands from a new process, beside those of release 0.2.0.

`python benchmarks/commands.py METER RATE WEATHER` measures one more site from your own files.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import mgkit as mg
from mgkit.search.decision.purchase import AS_IT_IS
from mgkit.search.decision.recommendation import checked

from common import RELEASE, ROOT, Row, released

EVENING = {"days": "weekdays", "hours": [16, 21], "energy_per_kwh": 0.34}
RATES = {
    "peaks.json": {
        "energy_per_kwh": 0.16,
        "demand_per_kw_month": 24,
        "periods": [EVENING | {"demand_per_kw_month": 20}],
    },
    "demand.json": {"energy_per_kwh": 0.07, "demand_per_kw_month": 35},
}
SITES = {  # the load, a factor on it, its tariff and its weather
    "office": ("office_14_days", 1, "time_of_use_demand", "miami"),
    "large office": ("large_office", 900, "peaks.json", "greensboro"),
    "warehouse": ("warehouse", 120, "flat_demand", "miami"),
    "town": ("ouessant_14_days", 1, "demand.json", "ouessant"),
}


class Run(NamedTuple):
    seconds: float
    peak_gb: float  # of the command and its notebook together


def run(code: Path, folder: Path, *arguments: str) -> Run:
    """Run a command of the mgkit in ``code``."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "mgkit", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdout=subprocess.DEVNULL,
    )
    while True:
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.2):
                raise RuntimeError(f"mgkit {' '.join(arguments)} failed.")
            return Run(time.perf_counter() - start, peak / 1e9)
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))


def write_meter(load: str, factor: float, path: Path) -> None:
    """Write two weeks of a catalog load as a meter file of 15 minutes."""
    site = mg.Scenario(loads=[{"name": "load", "profile": load}], utility=True)
    hourly = factor * site.loads[0].profile.trace[: 14 * 24]
    times = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min")
    noise = np.random.default_rng(1).normal(1, 0.02, len(times))
    (hourly.reindex(times).interpolate() * noise).rename("kW").to_csv(path)


def npv_gain(folder: Path) -> float:
    """Return the new design's NPV less the old one's, as a share of the old one's capital.

    Both are priced as this version prices what it offers, on the same years.
    """
    today, new = (mg.Scenario.load(folder / f"new/{name}.yaml") for name in ("today", "design"))
    row = pd.read_excel(folder / "old/options.xlsx", index_col=0).loc["recommended"]
    columns = ("generators", "generator_kw", "tank_gal", "solar_kw", "battery_kw", "battery_kwh")
    bought = {column: round(row[column]) for column in columns}
    old = at_todays_prices(today, bought | {"reserve_soc": row["reserve_soc"]})
    worths = [mg.analysis.worth(design, against=today, runs=100) for design in (new, old)]
    return (worths[0].cash_npv - worths[1].cash_npv) / worths[1].capital


def at_todays_prices(today: mg.Scenario, sizes: dict[str, float]) -> mg.Scenario:
    asked = {"days": 3, "probability": 0.95, "without": (), "prices": None, "runs": 2, "seed": 1}
    offer, _ = checked(today, **asked)
    sizes = {column: size for column, size in sizes.items() if size > 0}
    return offer.scenario(AS_IT_IS.changed(offer.here, sizes))


def compared(name: str, folder: Path, meter: str, tariff: str, weather: str) -> Iterator[Row]:
    line = ["recommend", meter, "--tariff", tariff, "--weather", weather, "--critical", "0.4"]
    old = run(released(), folder, *line, "--out", "old")
    new = run(ROOT, folder, *line, "--out", "new")
    grown = run(ROOT, folder, *line, "--growth", "0.02", "--out", "grown")
    yield Row(f"`recommend`, {name}: seconds", new.seconds)
    yield Row(f"`recommend`, {name}: times as fast as {RELEASE}", old.seconds / new.seconds, 2)
    yield Row("the same with growth, against no growth there", old.seconds / grown.seconds, 1)
    yield Row("its peak memory [GB]", max(new.peak_gb, grown.peak_gb), at_most=1)
    yield Row("its gain in cash NPV, as a share of the capital", npv_gain(folder))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for code in (released(), ROOT):  # compiles every part of each engine
            run(code, folder, "recommend", "office_today", "--runs", "2", "--roof-kw", "0")
        for command in ("simulate", "assess"):
            old, new = (
                min(run(code, folder, command, "island_base").seconds for _ in range(3))
                for code in (released(), ROOT)
            )
            yield Row(f"`{command} island_base`: times as fast as {RELEASE}", old / new, 1)
        for file, rate in RATES.items():
            (folder / file).write_text(json.dumps(rate))
        for site, (load, factor, tariff, weather) in SITES.items():
            write_meter(load, factor, folder / "meter.csv")
            yield from compared(site, folder, "meter.csv", tariff, weather)


if __name__ == "__main__":
    files = [str(Path(x).resolve()) if Path(x).is_file() else x for x in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        for what, value, *_ in compared(Path(files[0]).name, Path(scratch), *files):
            print(f"{what}: {value:.3g}", flush=True)
