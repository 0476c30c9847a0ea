"""The trade space: resilience against cost for a given set of designs."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mgkit.base.display import told
from mgkit.base.errors import about, expect
from mgkit.base.workers import Progress
from mgkit.doe.running import cells_of, labels_of, scenarios_of
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs, designs_from
from mgkit.search.evaluator import Evaluator
from mgkit.search.expansion import check_purchases
from mgkit.search.goals import Goals, Names
from mgkit.search.scoring import Measure, Scoring


def _scenario_for(site: Scenario, name: str, design: Any) -> Scenario:
    """Return a design's scenario: given whole, or as changes to a site."""
    with about(name):
        return design if isinstance(design, Scenario) else site.replace(design)


def trade_space(
    scenario: Scenario,
    designs: pd.DataFrame | Mapping[str, Any],
    *,
    minimize: Names = "lcoed",
    maximize: Names = "resilience",
    also: Names = (),
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
    disturbances: Any = None,
    measure: Measure | None = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> Designs:
    """Evaluate a set of designs with common random numbers, and mark the Pareto front.

    Parameters
    ----------
    scenario
        The site that the designs change.
    designs
        A design from `mgkit.doe`, or a dict of name and either changes or a whole scenario.
    minimize, maximize, also
        Metrics to trade, and others to report: columns of `Result.runs`; ``lcoed``, ``npc``,
        ``capital``, ``capital_and_repairs``, ``co2_kg``; ``eedmi``; ``failure_free_h``; or a dotted
        path.
    at_least, at_most
        Limits by metric. The front holds the designs whose whole interval keeps them; one that is
        undecided gets ten times the runs first. Only if none is shown to keep them do means count.
    disturbances
        Dicts, or names from the scenario or else the catalog. Each in turn replaces the scenario's
        own, and their runs are pooled. Those in a nested list occur in the same run.
    measure
        A function of a scenario, runs and a seed that returns a dict of further metrics.
    runs
        Number of Monte Carlo runs of each design, under each of ``disturbances``.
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
        Every design with its metrics, and the Pareto front.

    References
    ----------
    Giachetti, Van Bossuyt, Anderson and Oriti (2022), "Resilience and Cost Trade Space for
    Microgrids on Islands", IEEE Systems Journal.

    Examples
    --------
    A 250 kW load, and generators of 100 kW that cost $50,000 each:

    >>> prices = {"capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    >>> site = mg.Scenario(
    ...     horizon_h=24,
    ...     loads=[{"name": "clinic", "profile": 250}],
    ...     generators=[{"name": "diesel", "rated_kw": 100} | prices],
    ... )
    >>> designs = {f"{n} units": {"generators.diesel.count": n} for n in (2, 3, 4)}
    >>> space = mg.search.trade_space(site, designs, minimize="capital", runs=10)
    >>> space.front[["capital", "resilience"]].round(3)
              capital  resilience
    design
    2 units  100000.0         0.8
    3 units  150000.0         1.0
    """
    site, goals = expect(scenario, Scenario), Goals.of(minimize, maximize, at_least, at_most)
    if isinstance(designs, Mapping) and designs:
        sites = [_scenario_for(site, name, each) for name, each in designs.items()]
        variables = pd.DataFrame(index=list(designs))
        varied = [path for each in designs.values() if isinstance(each, Mapping) for path in each]
    else:
        sites = scenarios_of(site, cells_of(designs))
        variables = labels_of(designs).reset_index(drop=True)
        varied = list(variables)
    scoring = Scoring.of(goals.metric_names(also), disturbances, measure, goals)
    sample = Evaluator.of(runs, seed)
    scoring.check_varied(site, varied)
    free = check_purchases(site, varied)
    scores = scoring.all(sample, sites, workers, scheduler, progress)
    scores, undecided = scoring.settled(sample, sites, scores, workers, scheduler)
    message = told("designs.of_trade_space", scoring, sites, free, runs, undecided)
    return designs_from(variables, sites, scores, goals, message)
