"""`optimize`: search for the Pareto front, then confirm it on independent runs."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.cluster import connected
from mgkit.base.display import told
from mgkit.base.errors import InputError, InputWarning, expect, whole
from mgkit.base.pareto import non_dominated
from mgkit.base.workers import Bar, Progress
from mgkit.doe.factors import Factors, Span, checked, value_of
from mgkit.doe.running import labels_of, scenarios_of
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs, designs_from
from mgkit.search.evaluator import Evaluator
from mgkit.search.expansion import check_purchases
from mgkit.search.goals import Goals, Names, Scores
from mgkit.search.scoring import Measure, Scoring


@dataclass
class _Archive:
    """Every design evaluated so far: its variables, scenario and metrics."""

    goals: Goals
    rows: list[tuple[dict[str, Any], Scenario, Scores]] = field(default_factory=list)

    def contenders(self) -> np.ndarray:
        """Return the first two non-dominated fronts, as Monte Carlo error may have swapped them.

        Designs that may yet meet the limits count too; if none may, the five nearest do.
        """
        scores = [row[2] for row in self.rows]
        values = np.array([self.goals.objectives(each) for each in scores])
        violations = np.array([self.goals.violation(each) for each in scores])
        verdicts = np.array([self.goals.verdict(each) for each in scores])
        chosen = np.zeros(len(scores), bool)
        for pool in (verdicts != "not met", verdicts == "met"):
            left = np.flatnonzero(pool)
            for _ in range(2):
                if len(left):
                    best = non_dominated(values[left])
                    chosen[left[best]], left = True, left[~best]
        return np.flatnonzero(chosen) if chosen.any() else np.argsort(violations, kind="stable")[:5]

    def designs(self, message: str, confirmed: np.ndarray | None) -> Designs:
        levels, sites, scores = zip(*self.rows, strict=True)
        is_confirmed = np.isin(np.arange(len(sites)), [] if confirmed is None else confirmed)
        variables = labels_of(pd.DataFrame(list(levels), dtype=object)).infer_objects()
        eligible = True if confirmed is None else is_confirmed
        found = designs_from(variables, sites, scores, self.goals, message, eligible)
        return replace(found, table=found.table.assign(confirmed=is_confirmed))


def optimize(
    scenario: Scenario,
    variables: Factors,
    *,
    minimize: Names = "lcoed",
    maximize: Names = "resilience",
    also: Names = (),
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
    disturbances: Any = None,
    measure: Measure | None = None,
    evaluations: int = 600,
    population: int = 40,
    runs: int = 500,
    confirm_runs: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> Designs:
    """Search for the Pareto front with NSGA-II. An interrupt keeps what was found so far.

    Parameters
    ----------
    scenario
        The site that the variables change.
    variables
        For each dotted path a range, such as ``(0, 6)`` for whole numbers or ``(50.0, 400.0)``, or
        a list of levels of any kind.
    minimize, maximize, also, at_least, at_most, disturbances, measure
        As for `trade_space`.
    evaluations
        The most designs to evaluate. The search evaluates none twice.
    population
        Number of designs in a generation.
    runs
        Number of Monte Carlo runs of each design in the search, with common random numbers.
    confirm_runs
        Number of independent runs on which the best designs are evaluated again; by default 5 times
        ``runs``. Only these count for the front, which guards against selection bias.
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
        Every design that was evaluated. ``confirmed`` marks those that were evaluated again.

    References
    ----------
    Deb, Pratap, Agarwal and Meyarivan (2002), "A Fast and Elitist Multiobjective Genetic Algorithm:
    NSGA-II", IEEE Transactions on Evolutionary Computation 6(2), 182-197.
    """
    try:
        from mgkit.search.genetic import Genes, evolve
    except ImportError:
        raise InputError('optimize needs pymoo. In the clone: pip install ".[search]"') from None
    site, goals = expect(scenario, Scenario), Goals.of(minimize, maximize, at_least, at_most)
    spans = {path: Span.of(path, given) for path, given in checked(variables).items()}
    scoring = Scoring.of(goals.metric_names(also), disturbances, measure, goals)
    sample = Evaluator.of(runs, seed)
    scoring.check_varied(site, spans)
    free = check_purchases(site, spans)
    confirm_runs = whole("confirm_runs", 5 * runs if confirm_runs is None else confirm_runs, 2)
    evaluations = whole("evaluations", evaluations, 2)
    population = whole("population", population, 4)
    for path, span in spans.items():  # a bad level is found now, not an hour into the search
        for gene in range(len(span.levels)) if span.levels else (span.low, span.high):
            scenarios_of(site, [{path: value_of(_level(span, gene))}])
    archive = _Archive(goals)

    def evaluate(generation: list[Genes]) -> tuple[np.ndarray, np.ndarray]:
        levels = [
            {path: _level(spans[path], gene) for path, gene in zip(spans, genes, strict=True)}
            for genes in generation
        ]
        sites = scenarios_of(site, [{k: value_of(v) for k, v in each.items()} for each in levels])
        scores = scoring.all(sample, sites, workers, client)
        archive.rows += zip(levels, sites, scores, strict=True)
        bar.done = len(archive.rows)
        bar.show()
        violations = [goals.violation(each) for each in scores]
        return np.array([goals.objectives(each) for each in scores]), np.array(violations)

    try:
        with connected(scheduler) as client, Bar(evaluations, progress, "designs") as bar:
            evolve(list(spans.values()), len(goals.senses), evaluate, evaluations, population, seed)
            best = archive.contenders()
            contenders = [archive.rows[i][1] for i in best]
            fresh = sample.fresh(runs=confirm_runs)
            scores = scoring.all(fresh, contenders, workers, client)
            scores, undecided = scoring.settled(fresh, contenders, scores, workers, client)
    except KeyboardInterrupt:
        if not archive.rows:
            raise
        message = f"Interrupted after {len(archive.rows):,} designs. The front is not confirmed."
        warnings.warn(message, InputWarning, stacklevel=2)
        return archive.designs(message, None)
    for i, confirmed in zip(best, scores, strict=True):
        archive.rows[i] = archive.rows[i][0], archive.rows[i][1], confirmed
    tried = [row[1] for row in archive.rows]
    message = told(
        "designs.of_optimize", scoring, tried, free, runs, len(best), confirm_runs, undecided
    )
    return archive.designs(message, best)


def _level(span: Span, gene: float) -> Any:
    if span.levels is not None:
        return span.levels[int(gene)]
    return int(gene) if span.is_whole else float(gene)
