"""Rightsizing, after Reich and Oriti (2021), and the cheapest design that meets a requirement."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import under_each
from mgkit.analysis.mission.failure_cases import minimum_set
from mgkit.base.cluster import connected
from mgkit.base.display import told
from mgkit.base.errors import InputError, expect, inner_chance, number, one_of, whole
from mgkit.base.estimates import chance_of, runs_to_show
from mgkit.base.workers import Bar, Progress
from mgkit.doe.designs import full_factorial
from mgkit.doe.factors import Factors, Span, checked
from mgkit.doe.running import cells_of, evaluated, labels_of, scenarios_of
from mgkit.economics.life_cycle import TOTALS
from mgkit.economics.prices import missing_prices
from mgkit.scenario.layout import MAX_HOURS
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs, designs_from
from mgkit.search.evaluator import Evaluator, confirm, successes_needed
from mgkit.search.expansion import check_purchases
from mgkit.search.goals import Goals, Scores
from mgkit.search.scoring import Scoring

_BATCH = 32  # designs screened at a time


def _grid(sizes: Factors) -> pd.DataFrame:
    levels = {}
    for path, given in checked(sizes).items():
        span = Span.of(path, given)
        if span.levels is None and not span.is_whole:
            raise InputError(f"{path}: list the sizes to try, or give a range of whole numbers.")
        levels[path] = given if span.levels else range(int(span.low), int(span.high) + 1)
    return full_factorial(levels)


def _shortfalls_allowed(survival: float, runs: int) -> int:
    """Return the most runs with a shortfall at which the interval stays above ``survival``."""
    if chance_of(runs, runs).ci_low < survival:
        needed = runs_to_show(survival)
        raise InputError(f"runs: a survival of {survival:g} takes at least {needed:,} to show.")
    return runs - successes_needed(runs, survival)


def rightsize(
    scenario: Scenario,
    sizes: Factors,
    *,
    survival: float | None = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> Designs:
    """Find every design that carries the load with nothing to spare.

    A design has nothing to spare if no other that carries the load is as small in every size. Heat
    loads must be carried too.

    Parameters
    ----------
    scenario
        The site that the sizes change.
    sizes
        For each dotted path a list of numbers, or a range of whole ones such as ``(0, 6)``.
    survival
        The probability of no shortfall, under the scenario's disturbances and failures, that the
        runs must show with 95 % confidence. By default there is no disturbance, failure or utility,
        and no run may have a shortfall.
    runs
        Number of Monte Carlo runs of each design.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.
    scheduler
        A Dask client or address, to use in place of this machine's ``workers``.
    progress
        Whether to show a progress bar, or a callback; as for `mgkit.doe.run`.

    Returns
    -------
    Designs
        Those designs, with ``survived`` and, if the site has prices, ``capital`` [$] and ``lcoed``
        [$/kWh]. If none carries the load, it holds the largest as ``nearest``.

    References
    ----------
    Reich and Oriti (2021), "Rightsizing the Design of a Hybrid Microgrid", Energies 14(14), 4273.
    """
    site, grid = expect(scenario, Scenario), _grid(sizes)
    for path in grid:
        if not pd.api.types.is_numeric_dtype(grid[path]):
            raise InputError(f"{path}: sizes must be numbers, so that one is smaller than another.")
    sample = Evaluator.of(runs, seed)
    free = check_purchases(site, grid)
    allowed = (
        0 if survival is None else _shortfalls_allowed(inner_chance("survival", survival), runs)
    )
    tried = minimum_set(site)["island mode"] if survival is None else site
    ranks, cells = grid.rank(method="dense").to_numpy(), cells_of(grid)
    layers, kept = ranks.sum(axis=1), []
    is_open = np.ones(len(grid), bool)
    with connected(scheduler) as client, Bar(len(grid), progress, "designs") as bar:
        # Small designs first: what is larger than one that carries the load needs no trial.
        for layer in np.unique(layers):
            rows = np.flatnonzero(is_open & (layers == layer))
            sites = scenarios_of(tried, [cells[row] for row in rows])
            carry = evaluated(partial(sample.carries, allowed), sites, workers, client, False)
            for row in rows[np.array(carry, bool)]:
                kept.append(row)
                is_open &= (ranks < ranks[row]).any(axis=1)
            bar.done = int((layers <= layer).sum())
            bar.show()
        rows = np.array(kept or [layers.argmax()])
        chosen = [cells[row] for row in rows]
        sites = scenarios_of(site, chosen)
        scoring = Scoring((*grid, "survived"))
        scores = scoring.all(sample, scenarios_of(tried, chosen), workers, client)
        if not any(any(missing_prices(design)) for design in sites):
            costs = Scoring(("capital", "lcoed")).all(sample, sites, workers, client)
            scores = [one | other for one, other in zip(scores, costs, strict=True)]
    message = told("designs.of_rightsize", site, free, survival, len(kept), len(grid))
    goals = Goals.of(list(grid), (), None if kept else {"survived": survival or 1})
    return designs_from(grid.iloc[rows], sites, scores, goals, message, bool(kept))


def cheapest(
    scenario: Scenario,
    sizes: Factors,
    *,
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
    days: float | None = None,
    disturbances: Any = None,
    cost: str = "npc",
    runs: int = 1000,
    confirm_runs: int = 10_000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> Designs:
    """Find the cheapest design that is shown to meet a requirement.

    Designs are screened in order of cost. One that may meet the requirement is evaluated again on
    independent runs, and wins if the whole 95 % interval keeps every limit.

    Parameters
    ----------
    scenario
        The site that the sizes change.
    sizes
        For each dotted path a list of levels, or a range of whole numbers such as ``(0, 6)``.
    at_least, at_most
        The requirement, as limits by metric. "14 days at 95 % through a hurricane" is
        ``at_least={"survived": 0.95}, days=14, disturbances="hurricane"``.
    days
        How long a run lasts after the first onset [d], in place of the scenario's horizon. They are
        days without the utility only if the disturbance keeps it out; the result says.
    disturbances
        As for `trade_space`.
    cost
        What to minimize: ``npc``, ``lcoed``, ``capital``, ``capital_and_repairs`` or ``co2_kg``.
    runs, confirm_runs
        Number of Monte Carlo runs to screen a design, and to confirm one.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.
    scheduler
        A Dask client or address, to use in place of this machine's ``workers``.
    progress
        Whether to show a progress bar, or a callback; as for `mgkit.doe.run`.

    Returns
    -------
    Designs
        The designs that were tried, in order of cost. ``scenario()`` is the winner; without one,
        see ``nearest``.

    Examples
    --------
    A 250 kW load, and generators of 100 kW that cost $50,000 each:

    >>> prices = {"capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    >>> site = mg.Scenario(
    ...     horizon_h=24,
    ...     loads=[{"name": "clinic", "profile": 250}],
    ...     generators=[{"name": "diesel", "rated_kw": 100} | prices],
    ... )
    >>> sizes, required = {"generators.diesel.count": (1, 5)}, {"survived": 0.95}
    >>> found = mg.search.cheapest(site, sizes, at_least=required, runs=20, confirm_runs=100)
    >>> found.scenario().generators[0].count
    3
    """
    site, grid = expect(scenario, Scenario), _grid(sizes)
    goals = Goals.of(one_of("cost", cost, TOTALS), (), at_least, at_most)
    if not goals.requirement:
        raise InputError('Give a requirement, such as at_least={"survived": 0.95}.')
    if days is not None:
        site, disturbances = _with_horizon(site, disturbances, number("days", days, 1e-3))
    sites = scenarios_of(site, cells_of(grid))
    scoring = Scoring.of({**goals.at_least, **goals.at_most}, disturbances, None, goals)
    sample = Evaluator.of(runs, seed)
    scoring.check_varied(site, grid)
    free = check_purchases(site, grid)
    fresh = sample.fresh(runs=whole("confirm_runs", confirm_runs, 2))
    scoring.one(sample, sites[0])  # so that a misspelt metric is found before the work begins
    tried: dict[int, Scores] = {}
    with connected(scheduler) as client:
        prices = replace(scoring, names=(cost,)).all(sample, sites, workers, client, progress)
        order = np.argsort([price[cost].mean for price in prices], kind="stable").tolist()

        def screened() -> Iterator[int]:
            """Yield the designs that may meet the requirement, the cheapest first."""
            for first in range(0, len(order), _BATCH):
                rows = order[first : first + _BATCH]
                batch = scoring.all(sample, [sites[row] for row in rows], workers, client)
                for row, scores in zip(rows, batch, strict=True):
                    tried[row] = scores | prices[row]
                    if goals.verdict(scores) != "not met":
                        yield row

        def is_met(row: int, sample: Evaluator) -> bool:
            tried[row] = scoring.all(sample, [sites[row]], workers, client)[0] | prices[row]
            return goals.verdict(tried[row]) == "met"

        hopeful = screened()
        last = confirm(
            next(hopeful, None), itertools.repeat(fresh), is_met, lambda *_: next(hopeful, None)
        )
    winner = last.design if last and last.is_met else None
    rows, verdicts = list(tried), [goals.verdict(scores) for scores in tried.values()]
    message = told("designs.of_cheapest", scoring, sites, free, verdicts, confirm_runs)
    variables, chosen = labels_of(grid).iloc[rows], [sites[row] for row in rows]
    is_winner = np.array(rows) == winner
    return designs_from(variables, chosen, list(tried.values()), goals, message, is_winner)


def _with_horizon(site: Scenario, disturbances: Any, days: float) -> tuple[Scenario, Any]:
    """Return a site whose runs end some days after the onset, and the disturbances to try."""
    if disturbances is not None:
        site = site.replace({"horizon_h": MAX_HOURS})  # so that any onset fits, for now
        disturbances = [each.disturbances for each in under_each(site, disturbances)]
        if len({min(each.at_h for each in group) for group in disturbances}) > 1:
            raise InputError("days: the disturbances must all begin at the same hour.")
    applied = site.disturbances if disturbances is None else disturbances[0]
    at_h = min((each.at_h for each in applied), default=0.0)
    end_h = at_h + 24 * days
    kept = {key: [x for x in getattr(site, key) if x.at_h < end_h] for key in ("cases", "threats")}
    return site.replace({"horizon_h": end_h, "disturbances": applied} | kept), disturbances
