"""Intervals of marginal means that hold for chances and for losses that are mostly zero."""

import math

import numpy as np
from scipy import special

from mgkit.base.estimates import tail_of
from mgkit.doe.terms import Cells
from mgkit.engine.summary import LOSSES, UP_TO_ONE, loss_interval


def bounds_of(cells: Cells, response: str) -> tuple[float, float]:
    """Return the least and the most that a response's mean can be."""
    if response in UP_TO_ONE or is_binary(cells):
        return 0.0, 1.0
    return (0.0 if response in LOSSES else -math.inf), math.inf


def is_binary(cells: Cells) -> bool:
    return bool(np.isin(cells.values + cells.offset, (0, 1)).all())


def of_cells(cells: Cells, chosen: np.ndarray, confidence: float) -> tuple[float, float, float]:
    """Return the standard error and the interval of the mean of some equally large cells."""
    everything, counts = cells.values + cells.offset, cells.count[chosen]
    if cells.runs is None:
        values, df = everything[chosen[cells.of_row]], (counts - 1).sum()
        se = math.sqrt(cells.within[chosen].sum() / df / len(values))
    else:
        values, df = cells.by_run()[:, chosen].mean(axis=1) + cells.offset, counts[0] - 1
        se = float(values.std(ddof=1)) / math.sqrt(len(values))
    least, most = everything.min(), everything.max()
    if is_binary(cells) and cells.runs is None:
        return se, *_of_chances(cells.mean[chosen] + cells.offset, counts, confidence)
    at_an_end = (np.mean(some == end) for some in (values, everything) for end in (least, most))
    if is_binary(cells) or max(at_an_end) > 0.5:
        if values.mean() - least <= most - values.mean():
            low, high = loss_interval(values - least, se, confidence, most - least)
            return se, least + low, least + high
        low, high = loss_interval(most - values, se, confidence, most - least)
        return se, most - high, most - low
    half = se * special.stdtrit(df, 1 - tail_of(confidence))
    return se, values.mean() - half, values.mean() + half


def _of_chances(shares: np.ndarray, counts: np.ndarray, confidence: float) -> tuple[float, float]:
    """Return the adjusted Wald interval of a mean of proportions (Price and Bonett, 2004)."""
    z = special.ndtri(1 - tail_of(confidence))
    added = z**2 / len(shares)  # observations, of which half are successes
    adjusted = (shares * counts + added / 2) / (counts + added)
    half = z * math.sqrt((adjusted * (1 - adjusted) / (counts + added)).sum()) / len(shares)
    return adjusted.mean() - half, adjusted.mean() + half


def of_skewed(values: np.ndarray, tail: float) -> tuple[float, float]:
    """Return how far the interval of a mean reaches below and above it, if a few runs carry it.

    Heavy tails lower the degrees of freedom, and skewness lengthens its own side (Johnson, 1978).
    """
    count, std = len(values), values.std(ddof=1)
    if not std > 1e-12 * np.abs(values).max():
        return 0.0, 0.0
    scores = (values - values.mean()) / std
    t = -special.stdtrit(min(count - 1, 2 * count / max(np.mean(scores**4) - 1, 2)), tail)
    shift = np.mean(scores**3) * (2 * special.ndtri(tail) ** 2 + 1) / (6 * math.sqrt(count))
    se = std / math.sqrt(count)
    return se * (t + max(-shift, 0)), se * (t + max(shift, 0))
