"""Fit the yearly walk of a building's level, and measure its intervals on other buildings.

    python datasets/scripts/drift.py FILE

FILE is a Parquet table of many hourly years of each of many buildings: site, time, kw. Half of
the buildings, by a hash of the name, are fitted to. It writes datasets/drift.json.
"""

import json
import sys
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import mgkit as mg
from mgkit.learning import buildings
from mgkit.learning.terms import Walk

OUT = Path(__file__).parents[1] / "drift.json"
LEADS = (1, 3, 5, 10)
SHARES = np.array([0.025, 0.05, 0.25, 0.75, 0.95, 0.975])
HELD = 0.92  # by the 90 % intervals of the fitted buildings: a margin for those of other estates
# The spread between sites, as a log, of the size of each month's own drift. Most buildings repeat
# their months closely, and a smaller value draws their worst days too high.
MONTHS_BETWEEN_SITES = 0.85


def ratios_of(traces: list[pd.Series]) -> dict[int, np.ndarray]:
    """Return each year's energy over that of an earlier one, by lead, without the common trend."""
    by_year = [kw.groupby(kw.index.year).agg(["mean", "count"]) for kw in traces]
    means = pd.concat(
        [year["mean"].where(year["count"] > 8300) for year in by_year], axis=1, ignore_index=True
    )
    means = means.reindex(range(means.index.min(), means.index.max() + 1))
    ratios = {lead: (means.shift(-lead) / means).stack().dropna().to_numpy() for lead in LEADS}
    return {lead: values / np.median(values) for lead, values in ratios.items()}


def fitted(ratios: dict[int, np.ndarray]) -> dict[str, float]:
    """Return the walk whose quantiles have the least pinball loss, over all leads."""
    random = np.random.default_rng(0)
    normals = random.standard_normal(20_000), *random.standard_normal((2, 20_000, max(LEADS)))

    def loss(values: np.ndarray) -> float:
        levels, total = Walk(*np.abs(values)).levels(*normals), 0.0
        for lead, true in ratios.items():
            errors = true[:, None] - np.quantile(levels[:, lead - 1], SHARES)
            total += np.maximum(SHARES * errors, (SHARES - 1) * errors).mean() / np.sqrt(lead)
        return total

    best = np.abs(minimize(loss, [0.15, 0.4, 0.4], method="Nelder-Mead", options={"xatol": 1e-3}).x)
    return dict(
        zip(("step", "between_sites", "between_years"), best.round(3).tolist(), strict=True)
    )


def backtests(traces: list[pd.Series]) -> pd.DataFrame:
    tests = [mg.learning.backtest_years(kw, runs=100, seed=i) for i, kw in enumerate(traces)]
    return pd.concat(tests, keys=range(len(traces)))


def shortfall(traces: list[pd.Series]) -> float:
    """Return how much wider the intervals of the whole model must be to hold enough years.

    The model scales the step by a building's noise, and blurs it over the end of its bills.
    """
    tests = backtests(traces).query("statistic != 'peak_kw' and lead in @LEADS")
    miss = tests["true"] - tests["median"]
    reach = (tests["high"].where(miss > 0, tests["low"]) - tests["median"]).abs()
    return float((miss.abs() / reach).groupby(["statistic", "lead"]).quantile(HELD).mean())


def measured(traces: list[pd.Series]) -> list[dict[str, float]]:
    """Return by lead how often the 90 % intervals hold, and how wide they are and need to be."""
    tests = backtests(traces)
    tests["width"] = (tests["high"] - tests["low"]) / tests["median"]
    tests["ratio"] = tests["true"] / tests["median"]
    rows = []
    for (statistic, lead), own in tests.groupby(["statistic", "lead"]):
        if lead in LEADS:
            needed = own["ratio"].quantile(0.95) - own["ratio"].quantile(0.05)
            figures = {"held": own["held"].mean(), "width": own["width"].median(), "needed": needed}
            about = {"statistic": statistic, "lead": int(lead), "cases": len(own)}
            rows.append(about | {key: round(value, 2) for key, value in figures.items()})
    return rows


def main(path: str) -> None:
    halves: tuple[list[pd.Series], list[pd.Series]] = [], []
    for site, rows in pd.read_parquet(path).groupby("site", observed=True):
        trace = rows.set_index("time")["kw"].astype(float).sort_index().asfreq("h")
        if (trace.groupby(trace.index.year).count() > 8400).sum() > 1:
            halves[zlib.crc32(site.encode()) % 2].append(trace)
    constants = {"months_between_sites": MONTHS_BETWEEN_SITES}
    buildings.priors().update(constants)
    walk = buildings.priors()["walk"] = fitted(ratios_of(halves[0]))
    walk["step"] = round(walk["step"] * shortfall(halves[0]), 3)
    table = measured(halves[1])
    print(walk, [len(half) for half in halves], pd.DataFrame(table), sep="\n")
    OUT.write_text(json.dumps(constants | {"walk": walk, "walk_measured": table}, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
