"""What a short trace cannot show of a building: other seasons, closed days, and years to come.

The sizes of these terms follow from a few features of the trace and its totals, by constants that
datasets/scripts/priors.py fits to the measured years of several hundred buildings.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mgkit.base.files import shipped
from mgkit.learning.arma import square_root
from mgkit.learning.process import Process
from mgkit.learning.season import LONG_DAYS, on_dates
from mgkit.learning.terms import DAY_GRID, Slow, Unseen, Walk

WEEK = np.repeat([5, 2], 24) / 168  # the share of a week that each hour of the two kinds of day has
_MOST_RATIO = 0.7  # of the log of a month's level over the trace's; beyond it, little was seen
_QUIET = 0.8  # a trace below this share of a busy month's level gets a warning
_WITH_PEAKS = 0.5  # what is left of the doubt in the pattern where monthly peaks are given
_CLOSING = 0.25  # the width, in normal scores, of the step from an open day to a closed one
_APART = np.abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6)


@cache
def priors() -> dict[str, Any]:
    """Return the constants by kind of series: building, solar and wind; and of the walk."""
    files = (
        shipped("datasets") / name for name in ("priors.json", "supply_priors.json", "drift.json")
    )
    return {key: x for each in files for key, x in json.loads(each.read_bytes()).items()}


@dataclass(frozen=True)
class Evidence:
    """What a trace says about how far it can be trusted."""

    days_of_month: np.ndarray
    known_days: tuple[float, float]
    quietness: float  # the log of what the totals give for the trace's dates, over its own mean

    @classmethod
    def of(cls, process: Process, daily_kw: pd.Series) -> "Evidence":
        dates = daily_kw.dropna().index
        first, last = dates.to_numpy()[[0, -1]].astype("datetime64[D]").astype(float)
        quietness = 0.0
        if process.season == "bills":
            first = min(first, last - 365)  # bills are those of the year before
            quietness = np.log(on_dates(process.monthly_kw, dates).mean() / process.mean_kw)
        return cls(np.bincount(dates.month - 1, minlength=12), (first, last), float(quietness))


def hourly_days(pattern: np.ndarray) -> np.ndarray:
    """Return the mean workday and weekend of patterns, as 48 hours."""
    hours = pattern.reshape(-1, 7, 24, pattern.shape[2] // 24).mean(axis=(0, 3))
    return np.concatenate([hours[:5].mean(axis=0), hours[5:].mean(axis=0)])


def relative_spread(process: Process) -> float:
    """Return the size of the trace's remainder, where 1 is a usual building's: a tenth."""
    return float(np.clip(np.sqrt(np.mean(process.spread**2)), 0.005, 0.6) / 0.1)


def as_building(
    process: Process, seen: Evidence, has_peaks: bool, prior: Mapping[str, Any] | None = None
) -> Process:
    """Return a fitted process with the terms that real buildings show outside a short trace."""
    k = prior or priors()["building"]
    typical_day = np.array(k["typical_day"])
    own = hourly_days(process.pattern)
    own = own - own @ WEEK
    swing = np.sqrt(own**2 @ WEEK)
    # A site whose day is unlike a building's, such as a town's, borrows nothing of its shape.
    likeness = np.clip(2 * (own * typical_day) @ WEEK / max(swing, 1e-9), 0, 1)
    spread = relative_spread(process)
    unseen = np.sqrt(np.clip(1 - seen.days_of_month / 28, 0, 1))
    levels = np.maximum(process.monthly_kw, 0.05 * process.monthly_kw.max()) / process.mean_kw
    ratio = np.clip(np.log(levels), -_MOST_RATIO, _MOST_RATIO)
    higher, lower = ratio.clip(0), -ratio.clip(None, 0)

    season_sd = k["season"] * spread ** k["season_by_spread"]
    season_sd *= (min(swing + 0.1, 1) / 0.4) ** k["season_by_swing"]
    is_guessed = process.season in ("none", "trace")
    seasons = np.log(levels).std()
    if process.season != "bills":
        seasons = np.hypot(seasons, k["seasons_unknown"] * season_sd * unseen.mean())
    # Sites whose months differ much, and months far from the trace's level, vary more by day too.
    change = np.minimum(np.hypot(seasons, k["by_ratio"] * ratio), 1) / 0.15
    size = unseen * change ** k["by_change"] * spread ** k["by_spread"]
    doubt = _WITH_PEAKS if has_peaks else 1.0
    to_pattern = levels ** (1 - process.exponent)  # from a share of the month's level

    typical = k["typical_higher"] * higher + k["typical_spread"] * spread * np.minimum(change, 1)
    typical = likeness * unseen * (typical + k["typical_quiet"] * np.clip(seen.quietness, 0, 0.5))
    factor = np.exp(-likeness * unseen * (k["swing_lower"] * lower + k["swing_higher"] * higher))
    closed = unseen * likeness * (k["closed"] * change ** k["closed_by_change"])
    closed = np.minimum(closed + unseen * likeness * k["closed_lower"] * lower, 0.6)
    slow = Slow(
        memory=np.array([k["level_memory"], k["use_memory"]]),
        level=k["level"] * size * to_pattern / factor,
        use=_use(k["use"] * unseen * change ** k["by_change"], closed, k["closed_depth"]),
        quiet=float(np.quantile(process.pattern, 0.15)),
        noise=(k["noise"] * spread ** -k["noise_by_spread"]) ** (unseen * np.minimum(change, 1)),
    )
    season_error = _season_error(seen, season_sd, k["season_memory"]) * is_guessed
    walk = priors()["walk"]
    restless = spread ** k["drift_by_spread"]
    terms = Unseen(
        typical=typical * to_pattern / factor,
        typical_day=typical_day.reshape(2, 24),
        shape_error=doubt * k["shape"] * size * to_pattern / factor,
        typical_error=k["shape_typical"],
        season_error=season_error,
        drift=np.array([0, k["drift_month"] * restless, priors()["months_between_sites"]]),
        known_days=np.array(seen.known_days),
        doubt_error=k["doubt"],
    )
    return replace(
        process,
        slow=slow,
        unseen=terms,
        walk=Walk(walk["step"] * restless, walk["between_sites"], walk["between_years"]),
        swing=factor,
        swing_error=doubt * k["swing"] * unseen * change ** k["by_change"],
    )


def _use(sd: np.ndarray, closed: np.ndarray, depth: float) -> np.ndarray:
    """Return by month and normal score how a day's use differs from the mean: a few are closed."""
    is_closed = ndtr((ndtri(closed.clip(1e-12))[:, None] - DAY_GRID) / _CLOSING)
    use = np.maximum(1 + sd[:, None] * DAY_GRID, 0) * (1 - depth * is_closed)
    weights = np.exp(-(DAY_GRID**2) / 2)
    return (use / np.average(use, 1, weights)[:, None] - 1).round(6)


def _season_error(seen: Evidence, sd: float, memory: float) -> np.ndarray:
    """Return the root of the covariance of each month's log level, given the months seen."""
    share = np.minimum(seen.days_of_month / 28, 1)
    known = np.flatnonzero(share >= min(0.5, share.max()))
    # A month is taken from those seen around it, so its error is its difference from them.
    taken = np.array(
        [np.interp(np.arange(12), known, row, period=12) for row in np.eye(12)[:, known]]
    )
    difference = np.eye(12) - taken.T
    covariance = difference @ memory**_APART @ difference.T
    covariance += np.diag((1 - memory) * (1 - share))
    return sd * square_root(covariance)


def quiet_warning(process: Process, seen: Evidence) -> list[str]:
    """Return a warning if the totals show that the trace is from a quiet time."""
    usual = np.quantile(process.monthly_kw, 0.75)
    is_quiet = process.mean_kw < _QUIET * usual or seen.quietness > -np.log(_QUIET) / 2
    if process.season != "bills" or not is_quiet or seen.days_of_month.sum() >= LONG_DAYS:
        return []
    return [
        "The trace is from a quiet time, such as a holiday: its mean is "
        f"{process.mean_kw / usual:.0%} of a busy month's. The busy hours are partly guessed. A "
        "trace from a busy month, or the monthly peaks (monthly_peak_kw), would show them."
    ]
