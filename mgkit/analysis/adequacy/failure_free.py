"""A simulated site's failure-free period, and a test of extrapolating from a short trace."""

import warnings

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.margins import margin_reliability
from mgkit.analysis.adequacy.reliability import GROUPS, Counts, reliability_from
from mgkit.base.errors import InputError, InputWarning, expect, number, whole
from mgkit.base.estimates import Estimate, with_ends
from mgkit.base.workers import worker_count
from mgkit.engine.metrics import as_table
from mgkit.engine.plan import plan_for
from mgkit.engine.runs import replay, run_shortfalls
from mgkit.engine.shortfalls import merged
from mgkit.engine.summary import estimate
from mgkit.learning.fit import fit_model
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.wiring import has_thermal_parts

_COMPARED = ("failures", "unserved_h", "failure_free_h")


def period_from(
    shortfalls: np.ndarray, runs: int, horizon_h: float, probability: float
) -> Estimate:
    """Return the failure-free period of runs, to the minute, from their loads' shortfalls."""
    run, begin, end = merged(shortfalls["run"], shortfalls["begin"], shortfalls["end"])
    is_last = np.append(run[1:] != run[:-1], True)[: len(run)]
    minutes = np.where(is_last, 60 * horizon_h, np.roll(begin, -1)) - end
    counts = [np.bincount(run, weights, runs) for weights in (None, begin > 0, end - begin)]
    totals = np.array([*counts, np.zeros(runs), np.zeros(runs)]).T
    kept = minutes > 1e-6
    found = Counts(totals, np.ceil(minutes[kept] - 1e-6), is_last[kept], run[kept] % GROUPS)
    by_minute = reliability_from([found], round(60 * horizon_h), 1, 0)
    return by_minute.failure_free_h(probability=probability)


def failure_free_period(
    scenario: Scenario,
    *,
    probability: float = 0.8,
    runs: int = 200,
    seed: int = 1,
    workers: int | None = None,
) -> Estimate:
    """Return how long all electric loads stay served after a shortfall event ends.

    It is a quantile of the failure-free intervals; see `Reliability.failure_free_h`.

    Parameters
    ----------
    scenario
        The site.
    probability
        The probability that service lasts at least this long.
    runs
        Number of Monte Carlo runs.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Estimate
        The period [h], to the minute, with a 95 % interval. It is infinite if too few failure-free
        intervals end within the horizon; ``ci_low`` is then a lower bound.
    """
    expect(scenario, Scenario)
    runs = whole("runs", runs, 1)
    _, shortfalls = run_shortfalls(plan_for(scenario, seed), runs, worker_count(workers))
    of_power = shortfalls[shortfalls["load"] < len(scenario.loads)]
    return period_from(of_power, runs, scenario.horizon_h, probability)


def extrapolation(
    scenario: Scenario,
    *,
    days: float = 14,
    windows: int = 8,
    runs: int = 200,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Compare what a model learned from a few days predicts with simulating the whole horizon.

    Each of several short runs gives a trace of the demand and of the supply on line. A model of the
    two is learned from the trace, and sampled over the horizon.

    Parameters
    ----------
    scenario
        The site: one island without lines, a utility, heat loads or disturbances.
    days
        Length of each short run [d], at least 3.
    windows
        Number of short runs, spread evenly over the horizon.
    runs
        Number of Monte Carlo runs of the site, and of each learned model.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        ``failures``, ``unserved_h`` and ``failure_free_h`` (at probability 0.8), by ``method`` and
        ``window``. The methods are ``simulated`` (one row) and ``learned``, with 95 % intervals
        ``_low`` to ``_high`` for Monte Carlo error alone; and ``scaled``, the short run's own
        counts times the ratio of the lengths.
    """
    expect(scenario, Scenario)
    horizon_h = scenario.horizon_h
    short_h = 24 * number("days", days, 3, horizon_h / 24)
    if (
        utility_of(scenario)
        or scenario.disturbances
        or scenario.lines
        or has_thermal_parts(scenario)
    ):
        raise InputError("Extrapolation needs one island, without a utility, heat or disturbances.")
    plan = plan_for(scenario, seed)
    metrics, shortfalls = run_shortfalls(plan, whole("runs", runs, 2), worker_count(workers))
    found = {name: estimate(as_table(metrics)[name]) for name in _COMPARED[:2]}
    found["failure_free_h"] = period_from(shortfalls, runs, horizon_h, 0.8)
    rows = {("simulated", 0): with_ends(found)}
    starts = np.linspace(0, horizon_h - short_h, whole("windows", windows, 1, 1000)) // 24 * 24
    for window, start in enumerate(starts):
        if isinstance(scenario.start, pd.Timestamp):
            begin = scenario.start + pd.Timedelta(hours=start)
        else:
            begin = start + (0 if scenario.start in YEAR_ROUND else scenario.start)
        short = scenario.replace({"horizon_h": short_h, "start": begin, "start_months": None})
        trace, counts = _trace_of(short, seed, window)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the trace is short on purpose
            summary = margin_reliability(
                fit_model(trace, kind="plain"),
                runs=runs,
                horizon_h=horizon_h,
                seed=seed,
                workers=workers,
            ).summary()
        learned = {name: Estimate(*summary.loc[name]) for name in _COMPARED}
        rows["learned", window] = with_ends(learned)
        rows["scaled", window] = {name: n * horizon_h / short_h for name, n in counts.items()}
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows)))
    return table.rename_axis(["method", "window"]).sort_index()


def _trace_of(site: Scenario, seed: int, run: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return a run's highest demand and lowest supply in each step, and its shortfall counts."""
    plan = plan_for(site, seed)
    rows, step_min = replay(plan, run), plan.timing.calendar.step_min
    steps = rows.groupby((60 * rows.index + 1e-6) // step_min)
    trace = pd.DataFrame({"load": steps["demand_kw"].max(), "supply": steps["supply_kw"].min()})
    first = plan.starts(run, 1)[0]
    trace.index = pd.date_range(first, periods=len(trace), freq=f"{step_min}min")
    is_short = (rows["unserved_kw"] > 0).to_numpy()
    onsets = int((np.diff(is_short.astype(int), prepend=0) == 1).sum())
    return trace, {"failures": onsets, "unserved_h": rows["duration_h"] @ is_short}
