"""Check a result against requirements on a metric's mean and standard deviation."""

import math
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from scipy.special import ndtri

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, expect, number
from mgkit.base.estimates import chance_of, tail_of, verdict_of, worst_verdict
from mgkit.engine.result import Result
from mgkit.engine.summary import UP_TO_ONE


@dataclass(frozen=True, repr=False)
class Check(Showable):
    """The outcome of `check`. It is true only if every requirement is shown to be met.

    Attributes
    ----------
    verdict
        ``met``, ``not met``, or ``undecided`` when an interval straddles its limit.
    table
        A row for each requirement: value, ci_low, ci_high and verdict.
    """

    _topic: ClassVar[str] = "adequacy.check_summary"

    verdict: str
    table: pd.DataFrame

    def __bool__(self) -> bool:
        return self.verdict == "met"


def check(
    result: Result,
    *,
    metric: str = "resilience",
    mean_at_least: float | None = None,
    mean_at_most: float | None = None,
    std_at_most: float | None = None,
    confidence: float = 0.95,
) -> Check:
    """Check requirements such as "mean at least 0.97, standard deviation at most 0.02".

    A requirement is met, or not met, only if the whole confidence interval lies on one side of its
    limit. Otherwise it is undecided.

    Parameters
    ----------
    result
        A result of `mgkit.simulate`.
    metric
        A column of ``result.runs``.
    mean_at_least, mean_at_most, std_at_most
        Limits on the metric's mean and standard deviation, in its unit. Give one or more.
    confidence
        Confidence level of the intervals.

    Returns
    -------
    Check
        The verdict on each requirement and on all together.
    """
    expect(result, Result)
    mean = result.estimate(metric, confidence=confidence)
    spread = _std_with_interval(result.runs[metric], confidence)
    rows, most = {}, 1 if metric in UP_TO_ONE else math.inf
    for option, limit, (value, low, high) in (
        ("mean_at_least", mean_at_least, (mean.mean, mean.ci_low, mean.ci_high)),
        ("mean_at_most", mean_at_most, (mean.mean, mean.ci_low, mean.ci_high)),
        ("std_at_most", std_at_most, spread),
    ):
        if limit is not None:
            side = option.partition("_")[2]
            verdict = verdict_of(low, high, **{side: number(option, limit, high=most)})
            rows[f"{metric}: {option.replace('_', ' ')} {limit:g}"] = value, low, high, verdict
    if not rows:
        raise InputError("Give a requirement: mean_at_least, mean_at_most or std_at_most.")
    found = pd.DataFrame.from_dict(rows, "index", columns=["value", "ci_low", "ci_high", "verdict"])
    return Check(worst_verdict(found["verdict"]), found)


def _std_with_interval(column: pd.Series, confidence: float) -> tuple[float, float, float]:
    """Return the standard deviation with an interval that does not assume normal runs."""
    values = column.dropna().to_numpy(dtype=float)
    if len(values) < 2:
        return math.nan, math.nan, math.nan
    if values.min() == values.max():
        unseen = chance_of(0, len(values), confidence).ci_high
        return 0.0, 0.0, math.sqrt(unseen) if column.name in UP_TO_ONE else math.inf
    std, squares = float(values.std(ddof=1)), (values - values.mean()) ** 2
    # The delta method on the log of the variance, which uses the runs' own kurtosis.
    se = squares.std(ddof=1) / squares.mean() / len(values) ** 0.5 / 2
    half = -ndtri(tail_of(confidence)) * se
    return std, std * math.exp(-half), std * math.exp(half)
