"""The one evaluator of designs, and the one loop that confirms a design on fresh runs."""

import bisect
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mgkit.analysis.adequacy.disturbances import in_outage
from mgkit.analysis.by_year import lives_on_batteries, safe_hours
from mgkit.analysis.planning.function_outages import ThreatRuns
from mgkit.base.errors import whole
from mgkit.base.estimates import Estimate, chance_of
from mgkit.economics.ledger import Ledger, gains_of, ledger_of
from mgkit.economics.year import Sample
from mgkit.engine.metrics import is_served
from mgkit.engine.plan import Plan, plan_for
from mgkit.engine.reuse import Reuse
from mgkit.engine.runs import Detailed, run_by_component, run_many
from mgkit.engine.timing import timing_of
from mgkit.scenario.components import Generator
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.site import Scenario
from mgkit.scenario.wiring import joined_to

INDEPENDENT_SEED = 10**9  # added to a seed, it gives random streams that a search has not used
_STREAM_SEED = 10**12  # between the disturbances that one design is tried under
_ISLAND_YEARS, _HOURLY_ISLAND_YEARS = 400, 40
_KEPT_RUNS, _HEAVY = 2000, 0.95
Design = TypeVar("Design")


class Outages(NamedTuple):
    """Runs through an outage."""

    survived: np.ndarray
    lasted_h: float  # until the first shortfall, on average
    diesel_gal: dict[str, np.ndarray]  # by bus, in the first runs
    # By bus, the sets' mean load over the outage as a share of their rating: on average, and in a
    # heavy outage. Sets that lines join share the load by their ratings.
    mean_loads: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, site: Scenario, hours: float, plan: Plan, runs: Detailed) -> "Outages":
        diesel_gal, mean_loads = {}, {}

        def total(item: str, units: Iterable[Generator]) -> np.ndarray:
            return runs.states[item][:, [plan.components.index(x.name) for x in units]].sum(axis=1)

        for unit in {x.bus: x for x in site.generators if x.count * x.rated_kw}.values():
            fed = (x for x in site.generators if x.bus == unit.bus and x.tank)
            diesel_gal[unit.bus] = total("fuel_burned", fed)[:_KEPT_RUNS].copy()
            joined = joined_to(site, unit, site.generators)
            load = total("generated_kwh", joined) / (
                hours * sum(x.count * x.rated_kw for x in joined)
            )
            mean_loads[unit.bus] = float(load.mean()), float(np.quantile(load, _HEAVY))
        lasted_h = float(np.nan_to_num(runs.metrics["first_shortfall_h"], nan=hours).mean())
        return cls(runs.metrics["survived"].copy(), lasted_h, diesel_gal, mean_loads)


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A Monte Carlo sample on which designs are compared, with common random numbers.

    It keeps what designs have in common, such as their load draws. The methods that a search calls
    again and again for one design also keep their answer, by the identity of its scenario.
    """

    runs: int
    seed: int
    workers: int = 1  # threads for the runs of one design
    years: int = 0  # simulated for a ledger
    outages_a_year: int = 0  # runs of each rare class of outage; with 0 they come at random
    is_hourly: bool = False  # coarser and quicker, to screen many designs
    is_rough: bool = False  # one typical year stands for each span of the horizon
    tunes_quickly: bool = False  # the schedule by which a battery lowers the bill
    on_work: Callable[[], None] | None = None  # called before each answer that is kept
    reuse: Reuse = field(default_factory=Reuse)
    _answers: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, runs: int, seed: int) -> "Evaluator":
        """Return an evaluator for a user's arguments."""
        return cls(whole("runs", runs, 2), whole("seed", seed))

    def fresh(self, attempt: int = 1, runs: int | None = None) -> "Evaluator":
        """Return an independent sample, which is free of the search's selection bias."""
        return replace(self, runs=runs or self.runs, seed=self.seed + attempt * INDEPENDENT_SEED)

    @cached_property
    def glance(self) -> "Evaluator":
        """The first tenth of the runs, which settles what is not close."""
        return replace(self, runs=self.runs // 10)

    def plan(self, site: Scenario, stream: int = 0) -> Plan:
        seed = self.seed + stream * _STREAM_SEED
        return plan_for(site, seed, self.reuse, tunes_quickly=self.tunes_quickly)

    def metrics(self, site: Scenario, stream: int = 0) -> np.ndarray:
        """Return a record of the metrics for each run."""
        return run_many(self.plan(site, stream), 0, self.runs, self.workers, False)[0]

    def carries(self, allowed: int, site: Scenario) -> bool:
        """Return whether few enough runs lack any carrier, and stop as soon as too many have."""
        plan, done, lost = self.plan(site), 0, 0
        while done < self.runs and lost <= allowed:
            count = min(max(done, 2 * allowed + 2), self.runs - done)
            metrics, by_load = run_many(plan, done, count, self.workers, False)
            is_warm = is_served(
                site, by_load["longest_outage_h"][:, plan.site.settings["electric_loads"][0] :]
            ).all(axis=1)
            done, lost = done + count, lost + count - int((metrics["survived"] & is_warm).sum())
        return lost <= allowed

    def threat(self, site: Scenario, threat: Disturbance) -> ThreatRuns:
        return ThreatRuns.of(site, threat, self.runs, self.seed, self.workers, self.reuse)

    def outages(self, site: Scenario, hours: float) -> Outages:
        """Return what happens in outages of the site's first year."""

        def simulated(site: Scenario) -> Outages:
            plan = replace(self.plan(in_outage(site, hours)), is_billed=False)
            return Outages.of(site, hours, plan, run_by_component(plan, self.runs, self.workers))

        return self._once(("outages", hours), site, simulated)

    def survival(self, site: Scenario, hours: float) -> Estimate:
        """Return the chance of lasting an outage, or `year_round` if that is lower."""
        chance = chance_of(int(self.outages(site, hours).survived.sum()), self.runs)
        year_round = self.year_round(site, hours)
        return year_round if year_round and year_round.mean < chance.mean else chance

    def year_round(self, site: Scenario, hours: float) -> Estimate | None:
        """Return an island's chance of lasting from an hour of its ordinary years, if it differs.

        An outage begins with the batteries full. An island's are as the days before left them.
        """
        if not lives_on_batteries(site):
            return None
        years = _HOURLY_ISLAND_YEARS if self.is_hourly else _ISLAND_YEARS
        sample = Sample(years, self.seed, self.workers, self.reuse)
        return self._once(
            ("year round", hours), site, partial(safe_hours, hours=hours, sample=sample)
        )

    def ledger(self, site: Scenario) -> Ledger:
        """Return what a site pays over its planning horizon."""
        sample = Sample(
            self.years, self.seed, self.workers, self.reuse, self.outages_a_year, self.tunes_quickly
        )
        return self._once("ledger", site, partial(ledger_of, sample=sample, is_rough=self.is_rough))

    def life_cycle_cost(self, site: Scenario) -> float:
        return float(sum(cost.mean() for cost in self.ledger(site).present().values()))

    def npv(self, site: Scenario, against: Scenario, *, cash_only: bool = False) -> float:
        """Return a design's net present value, with or without the outage costs that it avoids."""
        gains = gains_of(self.ledger(site), self.ledger(against))
        total = float(sum(gain.mean() for gain in gains.values()))
        return total - float(gains["outage cost"].mean()) if cash_only else total

    def _once(self, question: Hashable, site: Scenario, answer: Callable[[Scenario], Any]) -> Any:
        key = question, id(site)
        if key not in self._answers:
            if self.on_work:
                self.on_work()
            # The scenario is kept too, so that no other gets its id.
            self._answers[key] = site, answer(hourly(site) if self.is_hourly else site)
        return self._answers[key][1]


class Trial(NamedTuple, Generic[Design]):
    """A design, the fresh sample that it was tried on, and whether it met its requirement there."""

    design: Design
    sample: Evaluator
    is_met: bool


def confirm(
    design: Design | None,
    samples: Iterable[Evaluator],
    is_met: Callable[[Design, Evaluator], bool],
    next_design: Callable[[Design, Evaluator], Design | None],
) -> Trial[Design] | None:
    """Try a design on a fresh sample, and while it fails there, its successor on the next one.

    It returns the last trial, or None if there was no design to try.
    """
    trial = None
    for sample in samples:
        if trial is not None:
            design = next_design(trial.design, trial.sample)
        if design is None:
            break
        trial = Trial(design, sample, is_met(design, sample))
        if trial.is_met:
            break
    return trial


def successes_needed(runs: int, probability: float) -> int:
    """Return the fewest successes that put the 95 % interval above a probability."""
    return bisect.bisect_left(
        range(runs), probability, key=lambda count: chance_of(count, runs).ci_low
    )


def hourly(site: Scenario) -> Scenario:
    """Return a site in steps of an hour, where that is coarser and its start allows it."""
    timing = timing_of(site)
    return site.replace({"step_min": 60}) if timing.per_hour > 1 and not timing.lead else site
