"""A metric's mean over runs, with an interval that holds also when few or no losses were seen."""

import math

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mgkit.base.estimates import Estimate, chance_of, mean_of, tail_of
from mgkit.engine.metrics import of_kind

SHARES = (*of_kind("share"), "availability")
UP_TO_ONE = (*of_kind("chance"), *SHARES)
LOSSES = of_kind("loss")


def estimate(values: pd.Series, confidence: float = 0.95) -> Estimate:
    """Return the estimate for a column of `Result.runs`, by the rule that suits the metric."""
    if values.dtype == bool:
        return chance_of(int(values.sum()), len(values), confidence)
    found = mean_of(values, confidence, low=-math.inf if values.name == "bill" else 0)
    if values.name in SHARES:
        low, high = loss_interval(1 - values.to_numpy(), found.se, confidence, 1.0)
        return found._replace(ci_low=min(1 - high, found.mean), ci_high=max(1 - low, found.mean))
    if values.name in LOSSES:
        low, high = loss_interval(values.to_numpy(), found.se, confidence, math.inf)
        return found._replace(ci_low=min(low, found.mean), ci_high=max(high, found.mean))
    return found


def loss_interval(
    losses: np.ndarray, se: float, confidence: float, worst: float
) -> tuple[float, float]:
    """Return an interval for the mean of losses that are zero in most runs.

    Student's interval ends too low when a few runs carry the mean. The gamma interval of Fay and
    Feuer allows for one more loss as large as the largest, and nears Student's with many.
    The largest of a handful says little about the next, so with few that allowance is widened.
    """
    mean, tail = float(losses.mean()), tail_of(confidence)
    none_seen = worst * chance_of(0, len(losses), confidence).ci_high
    if mean == 0:
        return 0.0, none_seen
    if not se > 0:
        return (mean, mean) if se == 0 else (math.nan, math.nan)
    unseen = float(np.ptp(losses)) * (1 + 6 / np.count_nonzero(losses))
    extra = min(unseen, worst) / len(losses)
    spread = se**2 + extra**2
    low = gammaincinv((mean / se) ** 2, tail) * se**2 / mean
    high = gammaincinv((mean + extra) ** 2 / spread, 1 - tail) * spread / (mean + extra)
    # Small losses that were seen do not rule out a total one, any more than none would.
    least = none_seen if worst < math.inf else 0
    return float(low), min(max(float(high), least), worst)
