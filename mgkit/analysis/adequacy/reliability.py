"""Reliability from Monte Carlo samples of load and supply: failures and the time between them.

Here a failure is a shortfall event: consecutive steps in which supply is below load.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, inner_chance, number
from mgkit.base.estimates import Estimate, between, mean_of, tail_of
from mgkit.data.series import regular, step_of
from mgkit.engine.summary import estimate

GROUPS = 20  # groups of runs in the jackknife for the error of the failure-free period


class Counts(NamedTuple):
    """Some runs' totals, and each failure-free interval that began with a recovery."""

    # A row for each run: shortfall events, those that begin after the first step, steps with a
    # shortfall, and the sums over steps of net surplus and of unserved power [kW].
    totals: np.ndarray
    # For each interval: its length, whether the horizon cut it off, and its jackknife group.
    steps: np.ndarray
    is_censored: np.ndarray
    group: np.ndarray


def count_failures(gap_kw: np.ndarray, first_run: int = 0) -> Counts:
    """Count the shortfall events in supply less load, given with a row for each run."""
    runs, steps = gap_kw.shape
    short = gap_kw < -1e-9
    run, at = np.divmod(np.flatnonzero(short[:, 1:] != short[:, :-1]), max(steps - 1, 1))
    fails = short[run, at + 1]
    onsets = np.bincount(run[fails], minlength=runs)
    is_last = np.append(run[1:] != run[:-1], True)[: len(run)]
    ends = np.where(is_last, steps - 1, np.roll(at, -1))
    rows, columns = np.divmod(np.flatnonzero(short), steps)
    totals = [
        onsets + short[:, 0],
        onsets,
        np.bincount(rows, minlength=runs),
        gap_kw.sum(axis=1),
        np.bincount(rows, -gap_kw[rows, columns], minlength=runs),
    ]
    group = ((first_run + run[~fails]) % GROUPS).astype(np.int8)
    return Counts(np.array(totals).T, (ends - at)[~fails].astype(np.int32), is_last[~fails], group)


@dataclass(frozen=True, repr=False)
class Reliability(Showable):
    """Failures of supply to meet load over a horizon. A failure is one shortfall event.

    Attributes
    ----------
    runs
        A row for each run: ``failures``, ``availability``, ``unserved_h``, ``unserved_kwh``,
        ``excess_kwh`` (supply less load, net of shortfalls) and ``excess_cost`` [$].
    horizon_h
        Length of each run [h].
    """

    _topic: ClassVar[str] = "adequacy.reliability_summary"

    runs: pd.DataFrame
    horizon_h: float
    _step_h: float
    _counts: Counts

    def mtbf_h(self, *, confidence: float = 0.95) -> Estimate:
        """Return the mean time between failures (MTBF): time in service over number of failures.

        All time in service counts, also in runs without a failure. A shortfall under way at the
        start of a run is not counted as a failure.

        Parameters
        ----------
        confidence
            Confidence level of the interval.

        Returns
        -------
        Estimate
            The MTBF [h]. With no failure at all it is infinite, and ``ci_low`` is a lower bound.
        """
        up_h, onsets = self.runs["availability"] * self.horizon_h, self._counts.totals[:, 1]
        count, tail = onsets.sum(), tail_of(confidence)
        if count == 0:
            mean = math.inf if up_h.any() else 0.0
            return between(mean, -up_h.sum() / math.log(tail), mean)
        mean = up_h.sum() / count
        # Failures come in clusters; the variance between runs gives their effective number.
        scatter = len(up_h) * np.var(onsets - up_h / mean, ddof=1) if len(up_h) > 1 else 0
        effective = count / max(scatter / count, 1)
        low, high = mean * effective / gammaincinv([effective + 1, effective], [1 - tail, tail])
        return Estimate(mean, math.nan, mean / math.sqrt(effective), low, high)

    def failure_free_h(self, *, probability: float = 0.8, confidence: float = 0.95) -> Estimate:
        """Return the minimum failure-free period: how long service lasts after a recovery.

        It is read off the Kaplan-Meier curve of the failure-free intervals. A run's last interval
        is censored at the horizon. Its first is left out, as its start is not known.

        Parameters
        ----------
        probability
            The probability that service lasts at least this long.
        confidence
            Confidence level of the interval.

        Returns
        -------
        Estimate
            The period [h]. It is infinite if too few intervals end within the horizon.

        References
        ----------
        Kaplan and Meier (1958), "Nonparametric Estimation from Incomplete Observations", Journal of
        the American Statistical Association 53, 457-481.
        """
        inner_chance("probability", probability)
        found, z = self._counts, -ndtri(tail_of(confidence))
        if not len(found.steps):  # never a recovery: either no failure, or no service
            if self.runs["failures"].any() and self.runs["availability"].mean() < 0.5:
                return between(0.0, 0.0, 0.0)
            bound = 0.0 if self.runs["failures"].any() else self.horizon_h
            return between(math.inf, bound, math.inf)
        steps, kind = np.unique(found.steps, return_inverse=True)
        counts = np.zeros((2, GROUPS, len(steps)))
        np.add.at(counts, (found.is_censored.astype(int), found.group, kind), 1)
        survival, variance = _kaplan_meier(counts.sum(axis=1))
        groups = min(len(self.runs), GROUPS)
        if groups >= 5:
            others = _kaplan_meier(counts.sum(axis=1, keepdims=True) - counts[:, :groups])[0]
            variance = np.maximum(variance, (groups - 1) * others.var(axis=0))
        # Wilson's score interval, which keeps a width where the curve is at 1 or at 0.
        spread = survival * (1 - survival)
        size = np.full(len(steps), float(len(kind)))
        np.divide(spread, variance, out=size, where=spread > 0)
        half = z * np.sqrt(probability * (1 - probability) / size)

        def crossing(curve: np.ndarray) -> float:
            below = np.flatnonzero(curve < probability - 1e-12)
            return float(steps[below[0]] * self._step_h) if len(below) else math.inf

        low = min(crossing(survival - half), float(steps[-1] * self._step_h))
        low = 0.0 if 1 - half[0] < probability else low
        return between(crossing(survival), low, crossing(survival + half))

    def summary(self, *, probability: float = 0.8, confidence: float = 0.95) -> pd.DataFrame:
        """Return an estimate of each reliability metric.

        Parameters
        ----------
        probability
            As for `failure_free_h`.
        confidence
            Confidence level of the intervals.

        Returns
        -------
        DataFrame
            A row for each column of ``runs``, and for ``mtbf_h`` and ``failure_free_h``: mean, std,
            se, ci_low and ci_high.
        """
        rows = {
            name: mean_of(values, confidence) if "excess" in name else estimate(values, confidence)
            for name, values in self.runs.items()
        }
        rows["mtbf_h"] = self.mtbf_h(confidence=confidence)
        rows["failure_free_h"] = self.failure_free_h(probability=probability, confidence=confidence)
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="metric"))


def reliability_from(
    parts: Sequence[Counts], steps: int, step_min: int, price: float
) -> Reliability:
    """Join the counts of several chunks of runs, where each run has ``steps`` steps."""
    joined = Counts(*(np.concatenate(each) for each in zip(*parts, strict=True)))
    failures, _, short_steps, net, short = joined.totals.T
    step_h = step_min / 60
    runs = {
        "failures": failures.astype(int),
        "availability": 1 - short_steps / steps,
        "unserved_h": short_steps * step_h,
        "unserved_kwh": short * step_h,
        "excess_kwh": net * step_h,
        "excess_cost": net * step_h * number("price_per_kwh", price, 0),
    }
    return Reliability(pd.DataFrame(runs).rename_axis("run"), steps * step_h, step_h, joined)


def _kaplan_meier(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Kaplan-Meier survival curve at each length, and Greenwood's variance of it.

    An interval of length n ends with a failure at step n + 1. One that is censored after n steps
    was not observed at that step, so it is not in the risk set for length n.
    """
    ended, censored = counts
    at_risk = np.cumsum((ended + censored)[..., ::-1], axis=-1)[..., ::-1] - censored
    survival = np.cumprod(1 - ended / np.maximum(at_risk, 1), axis=-1)
    terms = ended / np.maximum(at_risk * (at_risk - ended), 1)
    return survival, survival**2 * np.cumsum(terms, axis=-1)


def reliability(load_kw: Any, supply_kw: Any, *, price_per_kwh: float = 0.10) -> Reliability:
    """Count the failures of supply to meet load, in samples that you already have.

    Parameters
    ----------
    load_kw, supply_kw
        Power [kW] with a row for each time and a column for each run, as `Model.sample` gives.
        Either may be one Series for all runs, and the supply may be a number.
    price_per_kwh
        Cost of excess energy [$/kWh].

    Returns
    -------
    Reliability
        Each run's failures, availability and excess energy.
    """
    if not isinstance(load_kw, pd.Series | pd.DataFrame):
        raise InputError("load_kw: must be a table of time by run, as Model.sample returns.")
    load = pd.DataFrame(load_kw)
    index = regular(load.iloc[:, 0], "load_kw").index
    if isinstance(supply_kw, pd.Series | pd.DataFrame):
        supply = pd.DataFrame(supply_kw)
    else:
        supply = pd.DataFrame(number("supply_kw", supply_kw), load.index, [0])
    widths = {load.shape[1], supply.shape[1]} - {1}
    if not (index.equals(load.index) and index.equals(supply.index)) or len(widths) > 1:
        raise InputError(
            f"load_kw and supply_kw must have the same regular times and the same runs, but they "
            f"have {load.shape[0]} x {load.shape[1]} and {supply.shape[0]} x {supply.shape[1]}."
        )
    loads, supplies = np.broadcast_arrays(load.to_numpy(float).T, supply.to_numpy(float).T)
    chunk = max(1_000_000 // len(index), 1)
    parts = [
        count_failures(supplies[i : i + chunk] - loads[i : i + chunk], i)
        for i in range(0, len(loads), chunk)
    ]
    if not all(np.isfinite(each.totals).all() for each in parts):
        raise InputError("load_kw and supply_kw must have a finite value in every step.")
    return reliability_from(parts, len(index), step_of(load), price_per_kwh)
