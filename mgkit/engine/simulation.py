"""`simulate`: many runs of a scenario on a pool of threads."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import mgkit
from mgkit.base.errors import InputWarning, number, one_of, warn, whole
from mgkit.base.workers import Progress, worker_count
from mgkit.engine.metrics import as_table
from mgkit.engine.plan import plan_for
from mgkit.engine.result import Result
from mgkit.engine.runs import run_many
from mgkit.engine.summary import UP_TO_ONE
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import is_fixed_within_runs

_RUNS, _FIRST_RUNS, _MOST_RUNS = 7500, 1000, 2_000_000


def simulate(
    scenario: Scenario,
    *,
    runs: int | None = None,
    seed: int = 1,
    precision: float | Mapping[str, float] | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Result:
    """Run a Monte Carlo simulation of a scenario, and keep each run's metrics.

    Parameters
    ----------
    scenario
        The site and its disturbances.
    runs
        How many: 7,500 by default. With ``precision`` it is the most, by default 2 million. The
        first runs of a larger study are those of a smaller one.
    seed
        The same seed gives the same table on any number of workers. Components of the same name
        in another scenario get the same random draws (common random numbers).
    precision
        Go on until the chance of a shortfall is known to this share of itself: 0.1 is ± 10 %, at
        95 % confidence. A dict sets it by metric; for ``survived`` and the resilience metrics it
        is a share of their distance from 1. It warns if the runs do not suffice.
    workers
        Threads; one for each core by default.
    progress
        Whether to show a bar; by default for long work in a terminal or a notebook. Or a
        function of the runs done and their total; if that raises an exception, the work stops.

    Returns
    -------
    Result

    References
    ----------
    Giachetti, Van Bossuyt, Anderson and Oriti (2022), "Resilience and Cost Trade Space for
    Microgrids on Islands", IEEE Systems Journal: the resilience metrics.

    Examples
    --------
    A storm damages each of two generators with a chance of 0.3, and one is enough:

    >>> site = mg.Scenario(
    ...     loads=[{"name": "clinic", "profile": 80}],
    ...     generators=[{"name": "diesel", "count": 2, "rated_kw": 100}],
    ...     disturbances=[{"name": "storm", "damage": {"diesel": 0.3}}],
    ... )
    >>> round(mg.simulate(site, runs=100_000).estimate("survived").mean, 2)  # 1 - 0.3 ** 2
    0.91
    """
    plan, threads = plan_for(scenario, seed), worker_count(workers)
    if scenario.horizon_h > 8784 and is_fixed_within_runs(scenario):
        warn(
            "Each run keeps the site as it is in year 1: growth, fade, from_year, until_year and "
            "the life left do not act within a run. See Scenario.in_year and "
            "mgkit.analysis.outlook."
        )
    wanted: Mapping[str, float] = {}
    if precision is not None:
        wanted = precision if isinstance(precision, Mapping) else {"survived": precision}
    for metric, share in wanted.items():
        one_of("precision", metric, plan.metrics)
        number("precision", share, 1e-6, 1)
    most = (_MOST_RUNS if wanted else _RUNS) if runs is None else whole("runs", runs, 1)
    metrics, by_load = run_many(
        plan, 0, min(most, _FIRST_RUNS) if wanted else most, threads, progress
    )
    while True:
        about: Any = {"scenario": scenario, "seed": int(seed), "version": mgkit.__version__}
        result = Result(runs=as_table(metrics), _by_load=by_load, _load_names=plan.loads, **about)
        done = len(metrics)
        too_wide = max(
            (_width(result, metric) / share for metric, share in wanted.items()), default=0
        )
        if too_wide <= 1:
            return result
        if done == most:
            warnings.warn(
                f"{done:,} runs do not reach the precision. For a rare shortfall, see "
                "mgkit.analysis.rare_shortfall.",
                InputWarning,
                stacklevel=2,
            )
            return result
        # Few and large steps, so that the stopping rule hardly biases the estimate.
        more = min(math.ceil(done * min(max(1.1 * too_wide**2 - 1, 0.25), 7)), most - done)
        extra = run_many(plan, done, more, threads, progress)
        metrics, by_load = np.concatenate([metrics, extra[0]]), np.concatenate([by_load, extra[1]])


def _width(result: Result, metric: str) -> float:
    """Return half an interval's width as a share of what it measures."""
    found = result.estimate(metric)
    size = 1 - found.mean if metric in UP_TO_ONE else abs(found.mean)
    half = (found.ci_high - found.ci_low) / 2
    if half == 0:
        return 0.0
    return half / size if size > 0 and half > 0 else math.inf
