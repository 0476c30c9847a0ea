"""A result over time: survival, the resilience curve, and the runs worth a closer look."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mgkit.base.errors import InputError, expect, number, one_of, whole
from mgkit.base.estimates import chance_of
from mgkit.engine.result import Result, plan_of
from mgkit.engine.runs import replay_all

_POINTS = 337  # hourly over two weeks


def survival(
    result: Result, *, hours: ArrayLike | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """Return the survival curve: the probability of no shortfall up to each time.

    Parameters
    ----------
    result
        A result of `mgkit.simulate`.
    hours
        Times from the start of a run, within its horizon [h]; by default 337 evenly spaced ones.
    confidence
        Confidence level of the intervals.

    Returns
    -------
    DataFrame
        Indexed by ``time_h``: ``survival``, and its Clopper-Pearson interval ``ci_low`` to
        ``ci_high``.
    """
    expect(result, Result)
    horizon = result.scenario.horizon_h
    times = np.linspace(0, horizon, _POINTS)
    if hours is not None:
        times = np.array([number("hours", each) for each in np.ravel(hours).tolist()])
    if not ((times >= 0) & (times <= horizon)).all():
        raise InputError(f"hours: each must lie between 0 and the horizon, {horizon:g} h.")
    failed = np.searchsorted(np.sort(result.runs["first_shortfall_h"].dropna()), times - 1e-9)
    runs = len(result.runs)
    chances = [chance_of(runs - count, runs, confidence) for count in failed]
    rows = [(each.mean, each.ci_low, each.ci_high) for each in chances]
    return pd.DataFrame(rows, pd.Index(times, name="time_h"), ["survival", "ci_low", "ci_high"])


def resilience_curve(result: Result, *, replays: int = 500) -> pd.DataFrame:
    """Return the share of demand served over time, from replays of the runs with a shortfall.

    Parameters
    ----------
    result
        A result of `mgkit.simulate`.
    replays
        The most runs to replay. The first ones with a shortfall are a sample of the rest.

    Returns
    -------
    DataFrame
        A row for each of 336 equal intervals, indexed by its start ``time_h``. ``mean`` is over all
        runs. ``short_mean``, ``short_p10`` and ``short_p90`` are the mean and the 10th and 90th
        percentiles over the replayed runs.
    """
    expect(result, Result)
    short = result.runs.index[~result.runs["survived"]]
    edges = np.linspace(0, result.scenario.horizon_h, _POINTS)
    plan, shares = plan_of(result), []
    for rows in replay_all(plan, short[: whole("replays", replays, 1)]):
        rows = rows[rows["island"] < plan.site.settings[0]["power_buses"]]
        # Each island has a row at each time, so the last of those rows holds the running total.
        is_last = np.diff(rows["time"], append=np.inf) > 0
        ends = np.append(rows["time"][is_last] / 60, edges[-1])
        totals = [
            (rows[x] * rows["duration_h"]).cumsum()[is_last] for x in ("demand_kw", "unserved_kw")
        ]
        demand, unserved = (np.diff(np.interp(edges, ends, np.append(0, x))) for x in totals)
        shares.append(1 - unserved / np.maximum(demand, 1e-12))
    served = np.array(shares or [np.ones(_POINTS - 1)])
    curve = {
        "mean": 1 - (1 - served.mean(axis=0)) * len(short) / len(result.runs),
        "short_mean": served.mean(axis=0),
        "short_p10": np.quantile(served, 0.1, axis=0),
        "short_p90": np.quantile(served, 0.9, axis=0),
    }
    return pd.DataFrame(curve, pd.Index(edges[:-1], name="time_h"))


def example_runs(result: Result) -> dict[str, int]:
    """Pick a typical run and a bad one, to replay or plot.

    Runs are ranked by unserved energy, then by generator energy.

    Parameters
    ----------
    result
        A result of `mgkit.simulate`.

    Returns
    -------
    dict
        Run numbers: ``typical`` is the median run, and ``bad`` the 90th percentile of the runs with
        a shortfall. If there are none, ``bad`` is left out.
    """
    expect(result, Result)
    ranked = result.runs.sort_values(["unserved_kwh", "generator_kwh"], kind="stable")
    short = ranked.index[~ranked["survived"]]
    found = {"typical": int(ranked.index[len(ranked) // 2])}
    return found | ({"bad": int(short[len(short) * 9 // 10])} if len(short) else {})


def survival_by_start(
    result: Result, *, by: str = "month", hours: float | None = None
) -> pd.DataFrame:
    """Return the probability of no shortfall, grouped by when the runs start.

    Parameters
    ----------
    result
        A result of a scenario with ``start: random``.
    by
        ``month``, ``hour`` or ``weekday`` (Monday is 0).
    hours
        How long a run must go without a shortfall [h]; by default the horizon.

    Returns
    -------
    DataFrame
        A row for each group: ``survival``, its 95 % interval ``ci_low`` to ``ci_high``, and the
        number of ``runs``.
    """
    expect(result, Result)
    if result.scenario.start != "random":
        raise InputError("Every run starts at the same time. Simulate with start: random.")
    horizon = result.scenario.horizon_h
    hours = horizon if hours is None else number("hours", hours, 0, horizon)
    part = {"month": "month", "hour": "hour", "weekday": "day_of_week"}
    keys = getattr(result.starts.dt, part[one_of("by", by, part)]).rename(by)
    has_failed = result.runs["first_shortfall_h"] < hours - 1e-9
    counts = (~has_failed).groupby(keys).agg(["sum", "count"])
    chances = pd.DataFrame([chance_of(*row) for row in counts.to_numpy()], counts.index)
    chances = chances.rename(columns={"mean": "survival"})
    return chances[["survival", "ci_low", "ci_high"]].assign(runs=counts["count"])
