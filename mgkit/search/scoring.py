"""The metrics that a search asks of its designs: the engine's, costs, and the user's own."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mgkit.analysis.adequacy.disturbances import groups_of, under_each
from mgkit.analysis.adequacy.failure_free import period_from
from mgkit.analysis.mission.eedmi import eedmi
from mgkit.base.errors import InputError, check_call, number, one_of, shown
from mgkit.base.estimates import Estimate, between
from mgkit.base.workers import Progress
from mgkit.doe.running import evaluated
from mgkit.economics.life_cycle import TOTALS, cost
from mgkit.engine.metrics import METRICS, as_table
from mgkit.engine.runs import run_shortfalls
from mgkit.engine.summary import estimate
from mgkit.scenario.site import Scenario
from mgkit.search.evaluator import Evaluator
from mgkit.search.goals import Goals, Scores

Measure = Callable[[Scenario, int, int], Mapping[str, Estimate | float]]
SIMULATED = (*METRICS, "failure_free_h")
MORE_RUNS = 10  # times as many, for a design whose verdict is undecided
BUILT_IN = (*SIMULATED, *TOTALS, "eedmi")


def _exact(value: Estimate | float) -> Estimate:
    return value if isinstance(value, Estimate) else Estimate(value, 0.0, 0.0, value, value)


@dataclass(frozen=True)
class Scoring:
    """Which metrics to estimate, and under which disturbances."""

    names: tuple[str, ...]
    disturbances: Any = None
    measure: Measure | None = None
    goals: Goals | None = None  # its limits have to hold under each of the disturbances

    @classmethod
    def of(
        cls, names: Iterable[str], disturbances: Any, measure: Any, goals: Goals | None
    ) -> "Scoring":
        """Check a user's arguments."""
        if isinstance(disturbances, Iterator):
            disturbances = list(disturbances)
        if measure is not None:
            if not callable(measure):
                raise InputError(f"measure: found {shown(measure)}, but it must be a function.")
            check_call("measure: a scenario, runs and a seed", measure, None, 2, 1)
        names = tuple(names)
        if disturbances is not None and not set(names) & set(SIMULATED):
            raise InputError(
                "disturbances: apply only to simulated metrics, and none is asked for."
            )
        return cls(names, disturbances, measure, goals)

    def check_varied(self, site: Scenario, paths: Iterable[str]) -> None:
        """Refuse to vary the site's own disturbances where others take their place."""
        own = [each.name for each in site.disturbances]
        named = (each for group in groups_of(self.disturbances) for each in group)
        if self.disturbances is not None and not any(name in own for name in named):
            for path in (each for each in paths if each.partition(".")[0] == "disturbances"):
                raise InputError(
                    f"{path}: has no effect, as disturbances= replaces the site's own."
                )

    def cases(self, site: Scenario) -> list[Scenario]:
        """Return a design under each of the disturbances."""
        return [site] if self.disturbances is None else under_each(site, self.disturbances)

    def all(
        self,
        sample: Evaluator,
        sites: Sequence[Scenario],
        workers: int | None,
        scheduler: Any,
        progress: Progress = False,
    ) -> list[Scores]:
        return evaluated(partial(self.one, sample), sites, workers, scheduler, progress)

    def settled(
        self,
        sample: Evaluator,
        sites: Sequence[Scenario],
        scores: list[Scores],
        workers: int | None,
        scheduler: Any,
    ) -> tuple[list[Scores], int]:
        """Give more runs to the undecided designs that could win; return the scores and how many.

        A design whose true value is just beyond a limit has a mean within it half of the time.
        """
        if (goals := self.goals) is None:
            return scores, 0
        verdicts = [goals.verdict(design) for design in scores]
        met = [
            goals.objectives(design)
            for design, verdict in zip(scores, verdicts, strict=True)
            if verdict == "met"
        ]
        rows = [
            row
            for row, design in enumerate(scores)
            if verdicts[row] == "undecided"
            and not any((rival <= goals.objectives(design)).all() for rival in met)
        ]
        limited = tuple(goals.at_least | goals.at_most)
        larger = sample.fresh(runs=MORE_RUNS * sample.runs)
        again = (
            replace(self, names=limited).all(
                larger, [sites[row] for row in rows], workers, scheduler
            )
            if rows
            else []
        )
        scores = list(scores)
        for row, finer in zip(rows, again, strict=True):
            scores[row] = scores[row] | {name: finer[name] for name in limited}
        return scores, len(rows)

    def one(self, sample: Evaluator, site: Scenario) -> Scores:
        own = self.measure(site, sample.runs, sample.seed) if self.measure else {}
        if not isinstance(own, Mapping):
            raise InputError(f"measure: returned {shown(own)}, not a dict of name and value.")
        found = {name: _exact(value) for name, value in own.items()}
        wanted = [name for name in self.names if name not in found]
        for name in wanted:
            if "." in name:
                found[name] = _exact(number(name, site.get(name)))
            else:
                one_of("metric", name, (*BUILT_IN, *own))
        if totals := [name for name in wanted if name in TOTALS]:
            years = int(np.clip(sample.runs // 100, 10 if site.horizon_h < 8760 else 20, 100))
            priced = cost(site, runs=years, seed=sample.seed)
            found |= {name: priced.estimate(name) for name in totals}
        if "eedmi" in wanted:
            found["eedmi"] = eedmi(site, runs=sample.runs, seed=sample.seed, workers=1).total
        if simulated := [name for name in wanted if name in SIMULATED]:
            found |= self._simulated(sample, site, simulated)
        return {name: found[name] for name in (*self.names, *own)}

    def _simulated(self, sample: Evaluator, site: Scenario, names: list[str]) -> Scores:
        """Pool equally many runs under each disturbance, each with its own random streams.

        A metric with a limit is not pooled, but taken under the disturbance that is worst for it.
        """
        metrics, shortfalls = [], []
        for i, case in enumerate(self.cases(site)):
            if "failure_free_h" in names:
                rows, short = run_shortfalls(sample.plan(case, i), sample.runs, 1)
                short["run"] += i * sample.runs
                shortfalls.append(short[short["load"] < len(site.loads)])
            else:
                rows = sample.metrics(case, i)
            metrics.append(rows)
        table = as_table(*metrics)
        # A run without a shortfall counts as lasting the whole horizon.
        table["first_shortfall_h"] = table["first_shortfall_h"].fillna(site.horizon_h)

        def over(name: str, first: int, end: int) -> Estimate:
            runs = slice(first * sample.runs, end * sample.runs)
            if name != "failure_free_h":
                return estimate(table[name][runs]) if name in table else _exact(0.0)
            short = np.concatenate(shortfalls[first:end])
            short["run"] -= runs.start
            period = period_from(short, runs.stop - runs.start, site.horizon_h, 0.8)
            ends = period.mean, period.ci_low, period.ci_high
            return between(*(min(x, site.horizon_h) for x in ends))

        found, cases = {}, len(metrics)
        for name in names:
            if self.goals and (name in self.goals.at_least or name in self.goals.at_most):
                found[name] = self.goals.worst(name, [over(name, i, i + 1) for i in range(cases)])
            else:
                found[name] = over(name, 0, cases)
        return found
