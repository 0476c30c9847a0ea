"""Estimates with their uncertainty, printed to the digits that it justifies."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mgkit.base.display import told
from mgkit.base.errors import inner_chance

# The suffix of each of a metric's columns in a table, and the field of Estimate that it holds.
ENDS = {"": "mean", "_low": "ci_low", "_high": "ci_high"}
ROUNDING = 1e-12  # what is smaller is the arithmetic's own error, and prints as 0


class Estimate(NamedTuple):
    """A Monte Carlo estimate with its confidence interval.

    Attributes
    ----------
    mean
        The point estimate: usually a mean over runs, else a quantile or other statistic.
    std
        Standard deviation of the runs; NaN if only the interval is known.
    se
        Standard error of the estimate; NaN if only the interval is known.
    ci_low, ci_high
        Confidence limits, at 95 % unless another level was asked for.
    """

    mean: float
    std: float
    se: float
    ci_low: float
    ci_high: float

    def text(self, unit: str = "") -> str:
        """Return the estimate and its interval as text.

        Parameters
        ----------
        unit
            Written after the estimate.

        Returns
        -------
        str
            Such as ``0.912 (0.908 to 0.916)``, rounded to the precision of the interval.
        """
        return told("numbers.with_interval", self, unit)

    def percent(self) -> str:
        """Return a probability and its interval in per cent.

        Returns
        -------
        str
            Such as ``91.2 % (90.8 to 91.6 %)``. An estimate of exactly 0 or 1 gives its confidence
            limit instead, such as ``at least 99.95 %``.
        """
        return told("numbers.per_cent", self)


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
    """Return the mean of the values that are not NaN, with a t interval clipped to bounds."""
    tail = tail_of(confidence)
    data = np.asarray(values, dtype=float)
    data = data[~np.isnan(data)]
    if len(data) < 2:
        return Estimate(float(data[0]) if len(data) else math.nan, *[math.nan] * 4)
    if data.min() == data.max():  # avoid rounding error when all values are equal
        return Estimate(float(data[0]), 0.0, 0.0, float(data[0]), float(data[0]))
    mean, std = float(data.mean()), float(data.std(ddof=1))
    se = std / math.sqrt(len(data))
    half = float(special.stdtrit(len(data) - 1, 1 - tail)) * se
    return Estimate(mean, std, se, max(mean - half, low), min(mean + half, high))


def chance_of(events: int, runs: int, confidence: float = 0.95) -> Estimate:
    """Return a binomial proportion with its exact (Clopper-Pearson) interval."""
    tail = tail_of(confidence)
    share = events / runs
    low = special.betaincinv(events, runs - events + 1, tail) if events > 0 else 0.0
    high = special.betaincinv(events + 1, runs - events, 1 - tail) if events < runs else 1.0
    std = math.sqrt(share * (1 - share) * runs / (runs - 1)) if runs > 1 else math.nan
    return Estimate(share, std, std / math.sqrt(runs), float(low), float(high))


def quantile_of(values: ArrayLike, share: float, confidence: float = 0.95) -> Estimate:
    """Return a quantile, with a distribution-free interval from the order statistics.

    A confidence limit is infinite if there are too few values to give it.
    """
    ordered = np.concatenate([[-np.inf], np.sort(np.asarray(values, dtype=float)), [np.inf]])
    count, tail = len(ordered) - 2, tail_of(confidence)
    at_most = special.bdtr(np.arange(count + 1), count, share)
    low, high = np.searchsorted(at_most, tail, "right"), np.searchsorted(at_most, 1 - tail) + 1
    middle = min(max(math.ceil(share * count - 1e-9), 1), count)
    return between(*(float(ordered[i]) for i in (middle, int(low), int(high))))


def runs_to_show(share: float) -> float:
    """Return how many runs, all successful, put the 95 % interval above a probability."""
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
    """Return a value rounded to the first significant digit of its error."""
    decimals = -math.floor(math.log10(error))
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def figure(value: float, digits: int = 3) -> str:
    """Return a value to a few significant digits, without an exponent or trailing zeros."""
    if abs(value) < ROUNDING:
        return "0"
    if not math.isfinite(value):
        return f"{value:g}"
    text = rounded(value, abs(value) / 10 ** (digits - 1))
    return text.rstrip("0").rstrip(".") if "." in text else text
