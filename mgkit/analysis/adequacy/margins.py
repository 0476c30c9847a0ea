"""How much spare supply to keep, as a fixed margin or in proportion to the load's trend.

Failures (shortfall events) are counted here and not by the engine, because the question is only
where one sampled series falls below another: there is no equipment, storage or event to simulate.
The supply may be negative, or carry a margin in proportion to the load's trend, and many margins
are evaluated on one set of samples.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, owens_t

from mgkit.analysis.adequacy.reliability import (
    Counts,
    Reliability,
    count_failures,
    reliability_from,
)
from mgkit.base.draws import key_of, seed_key
from mgkit.base.errors import InputError, as_list, number, one_of, shown, whole
from mgkit.base.estimates import Estimate, with_ends
from mgkit.base.pareto import non_dominated
from mgkit.base.workers import Task, in_chunks, worker_count
from mgkit.learning.arma import stacked, state_covariance
from mgkit.learning.model import Model, course_of, sampler_for, steps_of
from mgkit.learning.parametric import correlation_matrix

_IN_TABLE = ("excess_cost", "failures", "failure_free_h", "availability", "mtbf_h", "excess_kwh")
_MOST_VALUES = 2e11
_LOAD, _SUPPLY = "load|demand|consum", "supply|solar|wind|pv|generat|capacity"


def _select_series(model: Model, correlation: float | None) -> Model:
    """Return the model of only the load and the supply, in that order; a lone load is both."""
    if len(model.processes) == 1 and correlation is None:
        raise InputError(
            "correlation: the model has only a load, so say how closely supply follows it, "
            "from -1 to 1. Or learn load and supply together."
        )
    names = [name.casefold() for name in model.names]
    if {"load", "supply"} <= set(names):
        chosen = [names.index("load"), names.index("supply")]
    elif len(names) <= 2:
        first, last = (
            bool(re.search(_LOAD, name)) - bool(re.search(_SUPPLY, name))
            for name in (names[0], names[-1])
        )
        chosen = [-1, 0] if last > first else [0, -1]
    else:
        raise InputError(f"Of the series {model.names}, name one load and one supply.")
    pair = replace(model, processes=tuple(model.processes[i] for i in chosen))
    if len(model.processes) == 1 and model.processes[0].kind == "load":
        # Such a supply is planned for the day, so only the AR process sets the two apart.
        pair = replace(pair, processes=(replace(model.processes[0], slow=None),) * 2)
    if correlation is None:
        matrix = model.innovation_correlation[np.ix_(chosen, chosen)]
        return replace(pair, innovation_correlation=matrix)
    matrix = correlation_matrix(number("correlation", correlation, -1, 1), 2)
    return replace(pair, innovation_correlation=matrix, independent_pairs=0.0)


class _LoadAndSupply:
    """A model whose first series is the load and whose second is the supply, over a horizon."""

    def __init__(
        self, model: Model, correlation: float | None, start: Any, horizon_h: float
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"Found {shown(model)} where a Model belongs; see mg.learn.")
        self.model = _select_series(model, correlation)
        clock = steps_of(self.model, start, horizon_h).tz_localize(None)
        self.course = course_of(self.model, clock)  # the deterministic terms of each series

    def trend_kw(self, series: int) -> np.ndarray:
        return self.model.processes[series].trend_kw(self.course[series])

    def margin_kw(self, fixed_kw: float, share: float) -> np.ndarray:
        return number("fixed_kw", fixed_kw) + number("proportional", share, -1) * self.trend_kw(0)

    def count(
        self, margins: Sequence[np.ndarray], runs: int, seed: int, price: float, workers: int | None
    ) -> list[Reliability]:
        """Evaluate every margin on the same samples, which are generated in chunks."""
        steps, key = self.course.shape[1], seed_key(seed)
        whole("runs", runs, 1, int(_MOST_VALUES / steps))
        chunk = max(250_000 // steps, 1)
        parts: dict[int, list[Counts]] = {}

        def make_task() -> Task:
            sampler = sampler_for(self.model, self.course, key_of("model"))
            out = np.empty((chunk, 2, steps))

            def task(first: int, count: int) -> None:
                sampler.fill(key, first, np.zeros(count, np.int64), out[:count])
                gap = out[:count, 1] - out[:count, 0]
                parts[first] = [count_failures(gap + margin, first) for margin in margins]

            return task

        in_chunks(make_task, runs, chunk=chunk, workers=worker_count(workers), progress=None)
        by_margin = zip(*(parts[first] for first in sorted(parts)), strict=True)
        return [reliability_from(each, steps, self.model.step_min, price) for each in by_margin]


def margin_reliability(
    model: Model,
    *,
    fixed_kw: float = 0.0,
    proportional: float = 0.0,
    correlation: float | None = None,
    runs: int = 1000,
    start: Any = None,
    horizon_h: float = 8760,
    seed: int = 1,
    price_per_kwh: float = 0.10,
    workers: int | None = None,
) -> Reliability:
    """Sample load and supply, add a margin to the supply, and count the failures.

    The samples are generated in chunks and not kept, so thousands of years fit in memory.

    Parameters
    ----------
    model
        A model of load and supply, which are told apart by their names or else taken in that order.
        With a load alone, the supply is a second series of the same form, and ``correlation`` is
        required.
    fixed_kw, proportional
        The margin: a constant [kW], plus a share of the load's trend.
    correlation
        Correlation of the innovations of load and supply, in place of the model's own.
    runs
        Number of Monte Carlo runs.
    start
        Date and time of the first step, as for `Model.sample`.
    horizon_h
        Length of each run [h].
    seed
        Seed of the random streams.
    price_per_kwh
        Cost of excess energy [$/kWh].
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Reliability
        Each run's failures, availability and excess energy.
    """
    pair = _LoadAndSupply(model, correlation, start, horizon_h)
    margin = pair.margin_kw(fixed_kw, proportional)
    return pair.count([margin], runs, seed, price_per_kwh, workers)[0]


def margin_study(
    model: Model,
    *,
    fixed_kw: Iterable[float] = (),
    proportional: Iterable[float] = (),
    correlation: float | Iterable[float] | None = None,
    probability: float = 0.8,
    runs: int = 1000,
    start: Any = None,
    horizon_h: float = 8760,
    seed: int = 1,
    price_per_kwh: float = 0.10,
    workers: int | None = None,
) -> pd.DataFrame:
    """Evaluate each margin at each correlation, with common random numbers.

    Parameters
    ----------
    model
        A model of load and supply; see `margin_reliability`.
    fixed_kw, proportional
        The margins to try, one at a time: constants [kW], and shares of the load's trend.
    correlation
        One or more correlations of the innovations of load and supply; by default the model's own.
    probability
        The probability at which the failure-free period is read.
    runs
        Number of Monte Carlo runs.
    start
        Date and time of the first step, as for `Model.sample`.
    horizon_h
        Length of each run [h].
    seed
        Seed of the random streams.
    price_per_kwh
        Cost of excess energy [$/kWh].
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        A row for each ``correlation``, ``strategy`` and ``margin``: ``excess_cost`` [$],
        ``failures``, ``failure_free_h``, ``availability``, ``mtbf_h`` and ``excess_kwh``, each with
        a 95 % interval ``_low`` to ``_high``. ``pareto`` marks the Pareto front of the first three,
        at each correlation.
    """
    cases = [("fixed", number("fixed_kw", each)) for each in as_list(fixed_kw)]
    cases += [("proportional", number("proportional", each)) for each in as_list(proportional)]
    if not cases:
        raise InputError("Give the margins to try: fixed_kw, proportional or both.")
    tables = []
    for each in as_list(correlation) or [None]:
        pair = _LoadAndSupply(model, each, start, horizon_h)
        margins = [_margin(pair, *case) for case in cases]
        found = pair.count(margins, runs, seed, price_per_kwh, workers)
        rows = [_row(pair, *case, one, probability) for case, one in zip(cases, found, strict=True)]
        table = pd.DataFrame(rows)
        table["pareto"] = non_dominated(table[list(_IN_TABLE[:3])] * [1, 1, -1])
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _margin(pair: _LoadAndSupply, strategy: str, size: float) -> np.ndarray:
    return pair.margin_kw(size, 0) if strategy == "fixed" else pair.margin_kw(0, size)


def _row(
    pair: _LoadAndSupply, strategy: str, size: float, found: Reliability, probability: float
) -> dict:
    summary = found.summary(probability=probability)
    correlation = pair.model.innovation_correlation[0, 1]
    row = {"correlation": correlation, "strategy": strategy, "margin": size}
    return row | with_ends({name: Estimate(*summary.loc[name]) for name in _IN_TABLE})


def smallest_margin(
    model: Model,
    *,
    strategy: str = "fixed",
    failures: float | None = None,
    availability: float | None = None,
    failure_free_h: float | None = None,
    probability: float = 0.8,
    correlation: float | None = None,
    runs: int = 1000,
    start: Any = None,
    horizon_h: float = 8760,
    seed: int = 1,
    price_per_kwh: float = 0.10,
    workers: int | None = None,
) -> pd.Series:
    """Find the smallest margin whose estimates meet every target, to about one part in 1,000.

    Parameters
    ----------
    model
        A model of load and supply; see `margin_reliability`.
    strategy
        ``fixed`` for a constant [kW], or ``proportional`` for a share of the load's trend.
    failures
        Target: the highest mean number of failures over the horizon.
    availability
        Target: the lowest mean availability; 0.5 if only other targets are given.
    failure_free_h, probability
        Target: the shortest failure-free period [h], and the probability at which it is read.
    correlation
        Correlation of the innovations of load and supply, in place of the model's own.
    runs
        Number of Monte Carlo runs.
    start
        Date and time of the first step, as for `Model.sample`.
    horizon_h
        Length of each run [h].
    seed
        Seed of the random streams.
    price_per_kwh
        Cost of excess energy [$/kWh].
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Series
        That margin's row of `margin_study`, without ``pareto``.
    """
    one_of("strategy", strategy, ("fixed", "proportional"))
    if (failures, availability, failure_free_h) == (None, None, None):
        raise InputError("Give a target: failures, availability or failure_free_h.")
    most = math.inf if failures is None else number("failures", failures, 0)
    # A supply that is nearly always short has few failures too, so require some availability.
    least = 0.5 if availability is None else number("availability", availability, 0, 1)
    free_h = 0 if failure_free_h is None else number("failure_free_h", failure_free_h, 0)
    pair = _LoadAndSupply(model, correlation, start, horizon_h)

    def first_that_meets(sizes: np.ndarray) -> tuple[int, Reliability]:
        margins = [_margin(pair, strategy, size) for size in sizes]
        for i, each in enumerate(pair.count(margins, runs, seed, price_per_kwh, workers)):
            means = each.runs.mean()
            is_enough = means["failures"] <= most and means["availability"] >= least
            if is_enough and each.failure_free_h(probability=probability).mean >= free_h:
                return i, each
        raise InputError(f"No {strategy} margin up to {sizes[-1]:g} meets the target.")

    unit = pair.trend_kw(0).mean() if strategy == "fixed" else 1.0
    sizes = np.append(0, unit * 4.0 ** np.arange(-5, 4))
    for _ in range(5):
        index, found = first_that_meets(sizes)
        size = float(sizes[index])
        if index == 0:
            break
        sizes = np.linspace(sizes[index - 1], size, 8)
    return pd.Series(_row(pair, strategy, size, found, probability), name="smallest margin")


def expected_failures(
    model: Model,
    *,
    fixed_kw: float = 0.0,
    proportional: float = 0.0,
    correlation: float | None = None,
    start: Any = None,
    horizon_h: float = 8760,
) -> float:
    """Return the exact mean number of failures of a Gaussian model, with no sampling.

    A failure begins where supply less load turns negative, which for two neighbouring steps is a
    bivariate normal probability. Unlike `margin_reliability`, this takes the fitted parameters as
    known, leaves out a load's slow process, and does not clip power at zero or at ``max_kw``.

    Parameters
    ----------
    model
        As for `margin_reliability`, with Gaussian tails and without monthly peaks.
    fixed_kw, proportional
        The margin: a constant [kW], plus a share of the load's trend.
    correlation
        Correlation of the innovations of load and supply, in place of the model's own.
    start
        Date and time of the first step, as for `Model.sample`.
    horizon_h
        Length of the period [h].

    Returns
    -------
    float
        The expected number of failures, counting one that is under way at the start.
    """
    pair = _LoadAndSupply(model, correlation, start, horizon_h)
    processes = pair.model.processes
    if not all(each.has_gaussian_tails and (each.stretch == 1).all() for each in processes):
        raise InputError(
            "The exact count needs a Gaussian model: learn with tails='gaussian' and without "
            "monthly peaks, or sample with margin_reliability."
        )
    ar, ma = stacked([each.ar for each in processes], 2), stacked([each.ma for each in processes])
    state = state_covariance(ar, ma, pair.model.innovation_correlation)
    size = len(state) // 2
    spreads = [each.spread_kw(course) for each, course in zip(processes, pair.course, strict=True)]
    weights = np.array(spreads).T * [-1, 1]
    mean = pair.trend_kw(1) - pair.trend_kw(0) + pair.margin_kw(fixed_kw, proportional)
    variance = np.einsum("ti,ij,tj->t", weights, state[::size, ::size], weights)
    lagged = np.einsum("ti,ij,tj->t", weights[1:], state[::size, 1::size], weights[:-1])
    sd = np.sqrt(np.maximum(variance, 1e-24))
    level = np.clip(-(mean + 1e-9) / sd, -40, 40)
    level[level == 0] = 1e-12
    rho = np.clip(lagged / (sd[1:] * sd[:-1]), -1 + 1e-12, 1 - 1e-12)
    both = _bivariate_normal_cdf(level[1:], level[:-1], rho)
    return float(max(ndtr(level).sum() - both.sum(), 0.0))


def _bivariate_normal_cdf(h: np.ndarray, k: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Return the standard bivariate normal distribution function, by Owen's T function."""
    root = np.sqrt(1 - rho**2)
    owens = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - owens
