"""Fit the priors of learning to measured buildings: python datasets/scripts/priors.py FILE [SWEEPS]

FILE is Parquet with the columns site, year, time and kw: hourly years, some with the next one. A
third of the sites, chosen by a hash of the name, is left out for benchmarks/buildings.py to judge.

The search begins at the constants in priors.json. It learns from 14 days, draws years, and changes
one constant at a time to lower proper scores of the true year: its hours, its daily peaks, its
three-day and weekly energies, its peak and its worst three days. The drift is fitted apart, by the
likelihood of the change in each month's energy from one year to the next.
"""

import json
import sys
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import mgkit as mg
from mgkit.learning import ensemble
from mgkit.learning.buildings import WEEK, Evidence, as_building, relative_spread
from mgkit.learning.process import Process
from mgkit.learning.sampler import Sampler

PRIORS = Path(__file__).parents[1] / "priors.json"
RUNS, MEMBERS = 20, 64
DRIFT = ("drift_month", "drift_by_spread")
BELOW_ONE = ("level_memory", "use_memory", "season_memory", "closed_depth")


@dataclass
class Case:
    process: Process
    seen: Evidence
    clock: pd.DatetimeIndex
    true: np.ndarray  # by day and hour
    judged: np.ndarray  # by day


def is_held_out(site: str) -> bool:
    return zlib.crc32(site.encode()) % 3 == 0


def buildings(path: str) -> Iterator[tuple[str, list[pd.Series]]]:
    """Yield each site's years, with gaps filled from the week before or after."""
    for site, rows in pd.read_parquet(path).groupby("site", observed=True):
        years = (x.set_index("time")["kw"].astype(float) for _, x in rows.groupby("year"))
        filled = (x.fillna(x.shift(168)).fillna(x.shift(-168)) for x in years)
        yield site, [each.interpolate(limit_direction="both") for each in filled]


def cases_of(site: str, year: pd.Series) -> Iterator[tuple[str, Case]]:
    totals, truth = mg.learning.monthly_bills(year)["kwh"].tolist(), year.iloc[: 364 * 24]
    random = np.random.default_rng(zlib.crc32(site.encode()))
    for mode in ("totals", "totals", "trace"):
        trace = year.iloc[24 * random.integers(350) :][:336]
        model = mg.learn(trace, monthly_kwh=None if mode == "trace" else totals, kind="plain")
        seen = Evidence.of(model.processes[0], trace.resample("D").mean())
        seen = replace(seen, known_days=(-1e6, 1e6))  # the totals are this year's, so no drift
        judged = ~truth.index[::24].isin(trace.index)
        true = truth.to_numpy().reshape(-1, 24)
        yield mode, Case(model.processes[0], seen, truth.index, true, judged)


def drift(pairs: list[list[pd.Series]], spreads: np.ndarray) -> dict[str, float]:
    """Fit a change of the year and one of each month, both times a lognormal factor of the site."""
    months = np.log([[x.groupby(x.index.month).mean() + x.mean() / 20 for x in y] for y in pairs])
    change = months[:, 1] - months[:, 0]
    mean, squares = change.mean(axis=1)[:, None], 12 * change.var(axis=1)[:, None]
    normal = special.ndtri((np.arange(200) + 0.5) / 200)

    def surprise(constants: np.ndarray) -> float:
        year, month, by_spread, doubt = constants
        factor = (spreads[:, None] ** by_spread * np.exp(doubt * normal - doubt**2)) ** 2
        of_mean, of_month = factor * (year**2 + month**2 / 12), factor * month**2
        each = mean**2 / of_mean + np.log(of_mean) + squares / of_month + 11 * np.log(of_month)
        return -special.logsumexp(-each / 2, axis=1).sum()

    best = optimize.minimize(surprise, [0.1, 0.1, 0, 0.5], method="Nelder-Mead").x
    # The other two are fitted to longer histories by drift.py.
    return dict(zip(DRIFT, best[1:3].round(4).tolist(), strict=True))


def typical_day(years: list[pd.Series]) -> list[float]:
    """Return the mean workday and weekend of all buildings, with mean 0 and variance 1."""
    days = (x.groupby([x.index.day_of_week > 4, x.index.hour]).mean() / x.mean() for x in years)
    day = np.mean(list(days), axis=0)
    day -= day @ WEEK
    return (day / np.sqrt(day**2 @ WEEK)).round(2).tolist()


def features(kw: np.ndarray, judged: np.ndarray) -> list[np.ndarray]:
    """Return what is scored of years, by run: hours, peaks and energies."""
    daily, peaks = kw.mean(axis=2)[:, judged], kw.max(axis=2)[:, judged]
    total = daily.cumsum(axis=1)
    three, week = ((total[:, n:] - total[:, :-n]) / n for n in (3, 7))
    hours = kw[:, judged].reshape(len(kw), -1)[:, ::11]
    return [hours, peaks, three[:, ::3], week[:, ::7], peaks.max(1)[:, None], three.max(1)[:, None]]


WEIGHTS = (3, 1, 0.5, 1, 0.25, 0.5)


def loss(case: Case, prior: dict[str, float], number: int) -> float:
    """Return the scaled CRPS (Bolin and Wallin, 2023), which weighs steady and wild sites alike."""
    process = as_building(case.process, case.seen, False, prior)
    process = replace(process, stretch_error=np.zeros(12))
    members = ensemble.build([process], np.ones((1, 1)), 0, members=MEMBERS)
    out = np.empty((RUNS, 1, len(case.clock)))
    course = process.course(case.clock, is_planned=False)
    sampler = Sampler(members, course[None], np.uint64(number))
    sampler.fill(np.uint64(1), 0, np.zeros(RUNS, np.int64), out)
    mean = case.true.mean()
    drawn = features(out.reshape(RUNS, -1, 24) / mean, case.judged)
    total, ranks = 0.0, 2 * (2 * np.arange(RUNS) - RUNS + 1) / (RUNS * (RUNS - 1))
    true = features(case.true[None] / mean, case.judged)
    for weight, x, y in zip(WEIGHTS, drawn, true, strict=True):
        miss, width = np.abs(x - y).mean(axis=0), ranks @ np.sort(x, axis=0) + 0.005
        total += weight * np.mean(np.minimum(miss / width, 20) + np.log(width) / 2)
        if x is drawn[0]:  # and the plain CRPS, as errors in kW are what cost money
            total += 10 * np.mean(miss - width / 2)
    return total


CASES: dict[str, list[Case]] = {"totals": [], "trace": []}


def mean_loss(mode: str, prior: dict[str, float], half: int) -> float:
    cases = list(enumerate(CASES[mode]))[half::2]
    return float(np.mean([loss(each, prior, i) for i, each in cases]))


def moved(prior: dict[str, float], key: str, step: float) -> dict[str, float]:
    """Return the constants with one changed: a size by a factor, and others by an amount."""
    value = prior[key]
    if key in BELOW_ONE:
        value = np.clip(1 - (1 - value) * np.exp(-step), 0, 0.9)  # a longer memory is a season
    elif "by_" in key or key.startswith("swing_"):
        value += step / 3
    else:
        value *= np.exp(step)
    return prior | {key: round(float(value), 4)}


def main() -> None:
    warnings.simplefilter("ignore", mg.InputWarning)
    content = json.loads(PRIORS.read_text())
    sites = {site: years for site, years in buildings(sys.argv[1]) if not is_held_out(site)}
    prior = content["building"] | {"typical_day": typical_day([x[0] for x in sites.values()])}
    for site, years in sites.items():
        for mode, case in cases_of(site, years[0]):
            CASES[mode].append(case)
    spreads = np.array([relative_spread(each.process) for each in CASES["trace"]])
    has_two = np.array([len(each) > 1 for each in sites.values()])
    prior |= drift([x[:2] for x in sites.values() if len(x) > 1], spreads[has_two])
    with Pool(2) as pool:  # forked, so each worker has the cases
        for sweep in range(int(sys.argv[2]) if sys.argv[2:] else 3):
            step = 0.35 * 0.7**sweep
            for key in (each for each in prior if each not in ("typical_day", *DRIFT)):
                mode = "trace" if key.startswith("season") else "totals"
                tried = [moved(prior, key, x) for x in (-step, 0, step)]
                halves = [(mode, each, half) for each in tried for half in (0, 1)]
                down, now, up = np.reshape(pool.starmap(mean_loss, halves, 1), (3, 2)).mean(axis=1)
                # Go to the lowest point of the parabola through the three, or two steps towards it.
                curve = max(down + up - 2 * now, abs(down - up) / 4, 1e-9)
                prior = moved(prior, key, step * (down - up) / curve / 2)
                print(sweep, key, prior[key], f"{now:.4f}", flush=True)
    PRIORS.write_text(json.dumps(content | {"building": prior}, indent=1) + "\n")


if __name__ == "__main__":
    main()
