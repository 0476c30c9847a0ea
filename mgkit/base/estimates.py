"""Estimates with their uncertainty, and how to print them to the digits they deserve."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mgkit.base.errors import inner_chance

# What tables add to a metric's name, and the field of its estimate that goes there.
ENDS = {"": "mean", "_low": "ci_low", "_high": "ci_high"}


class Estimate(NamedTuple):
    """A mean over runs, the spread of the runs, and the mean's standard error and interval."""

    mean: float
    std: float
    se: float
    ci_low: float
    ci_high: float

    def text(self, unit: str = "") -> str:
        """Return the mean and its interval, such as ``0.912 (0.908 to 0.916)``."""
        unit = f" {unit}" if unit else ""
        if math.isnan(self.mean):
            return "none"
        width = self.ci_high - self.ci_low
        if not math.isfinite(width) or width <= 1e-9 * abs(self.mean):
            return f"{figure(self.mean, 6)}{unit}"
        mean, low, high = (rounded(x, width / 2) for x in (self.mean, self.ci_low, self.ci_high))
        return f"{mean}{unit} ({low} to {high})"

    def percent(self) -> str:
        """Return a chance with its interval. All or none of the runs gives a bound, not 100 %."""
        if self.mean == 1:
            return f"at least {_outward(100 * self.ci_low, 100 * (1 - self.ci_low), -1)} %"
        if self.mean == 0:
            return f"at most {_outward(100 * self.ci_high, 100 * self.ci_high, 1)} %"
        error = 100 * min((self.ci_high - self.ci_low) / 2, self.ci_low, 1 - self.ci_high)
        if not error > 0:
            return f"{figure(100 * self.mean, 6)} %"
        mean, low, high = (
            rounded(100 * x, min(error, 9)) for x in (self.mean, self.ci_low, self.ci_high)
        )
        return f"{mean} % ({low} to {high} %)"


def between(mean: float, low: float, high: float) -> Estimate:
    """Return an estimate of which only the interval is known."""
    return Estimate(mean, math.nan, math.nan, low, high)


def with_ends(found: Mapping[str, Estimate]) -> dict[str, float]:
    """Return estimates by name as a table's row, with three columns for each."""
    return {name + end: getattr(found[name], key) for name in found for end, key in ENDS.items()}


def from_ends(row: Any, name: str) -> Estimate:
    """Return the estimate that `with_ends` put into a row."""
    return between(*(row[name + end] for end in ENDS))


def tail_of(confidence: float) -> float:
    """Return the probability that a two-sided interval leaves out on each side."""
    return (1 - inner_chance("confidence", confidence)) / 2


def mean_of(
    values: ArrayLike, confidence: float = 0.95, low: float = -math.inf, high: float = math.inf
) -> Estimate:
    """Return the mean of the values that are not NaN, with Student's interval cut to bounds."""
    tail = tail_of(confidence)
    data = np.asarray(values, dtype=float)
    data = data[~np.isnan(data)]
    if len(data) < 2:
        return Estimate(float(data[0]) if len(data) else math.nan, *[math.nan] * 4)
    if data.min() == data.max():  # spare equal values the rounding of a long sum
        return Estimate(float(data[0]), 0.0, 0.0, float(data[0]), float(data[0]))
    mean, std = float(data.mean()), float(data.std(ddof=1))
    se = std / math.sqrt(len(data))
    half = float(special.stdtrit(len(data) - 1, 1 - tail)) * se
    return Estimate(mean, std, se, max(mean - half, low), min(mean + half, high))


def chance_of(events: int, runs: int, confidence: float = 0.95) -> Estimate:
    """Return a share of runs with the exact interval of Clopper and Pearson."""
    tail = tail_of(confidence)
    share = events / runs
    low = special.betaincinv(events, runs - events + 1, tail) if events > 0 else 0.0
    high = special.betaincinv(events + 1, runs - events, 1 - tail) if events < runs else 1.0
    std = math.sqrt(share * (1 - share) * runs / (runs - 1)) if runs > 1 else math.nan
    return Estimate(share, std, std / math.sqrt(runs), float(low), float(high))


def quantile_of(values: ArrayLike, share: float, confidence: float = 0.95) -> Estimate:
    """Return a quantile, with an interval from the order statistics that assumes no distribution.

    An end that the runs are too few to give is infinite.
    """
    ordered = np.concatenate([[-np.inf], np.sort(np.asarray(values, dtype=float)), [np.inf]])
    count, tail = len(ordered) - 2, tail_of(confidence)
    at_most = special.bdtr(np.arange(count + 1), count, share)
    low, high = np.searchsorted(at_most, tail, "right"), np.searchsorted(at_most, 1 - tail) + 1
    middle = min(max(math.ceil(share * count - 1e-9), 1), count)
    return between(*(float(ordered[i]) for i in (middle, int(low), int(high))))


def runs_to_show(share: float) -> float:
    """Return the runs that confirm a share at 95 % if none of them falls short."""
    return math.ceil(math.log(0.025) / math.log(share)) if 0 < share < 1 else math.inf


def verdict_of(
    low: float, high: float, *, at_least: float = -math.inf, at_most: float = math.inf
) -> str:
    """Return whether an interval lies within limits: met, not met, or undecided."""
    if at_least <= low and high <= at_most:
        return "met"
    return "not met" if high < at_least or low > at_most else "undecided"


def worst_verdict(verdicts: Iterable[str]) -> str:
    """Return the verdict on several requirements together."""
    return max(verdicts, key=("met", "undecided", "not met").index, default="met")


def rounded(value: float, error: float) -> str:
    """Return a value down to the first digit of its error."""
    decimals = -math.floor(math.log10(error))
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def figure(value: float, digits: int = 3) -> str:
    """Return a value to a few significant digits, without an exponent or trailing zeros."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    text = rounded(value, abs(value) / 10 ** (digits - 1))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _outward(bound: float, gap: float, direction: int) -> str:
    """Round a bound away from certainty, so that what is printed still holds."""
    decimals = max(1 - math.floor(math.log10(gap)), 0)
    value = direction * math.ceil(direction * bound * 10**decimals) / 10**decimals
    return f"{value + 0.0:.{decimals}f}"
