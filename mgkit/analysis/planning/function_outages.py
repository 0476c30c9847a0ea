"""How long each critical function goes without energy under each threat."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mgkit.base.errors import InputError, as_list, expect, one_of, whole
from mgkit.base.workers import worker_count
from mgkit.engine.plan import Plan, plan_for
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.runs import run_shortfalls
from mgkit.engine.shortfalls import merged
from mgkit.scenario.components import Load
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.functions import Function
from mgkit.scenario.queries import all_of
from mgkit.scenario.site import Scenario

Threats = str | Iterable[str] | None


def chosen_threats(site: Scenario, names: Threats) -> list[Disturbance]:
    """Return some of a site's threats by name, or all."""
    expect(site, Scenario)
    if not site.functions or not site.threats:
        raise InputError(f"{site.name}: master planning needs both functions and threats.")
    known = {each.name: each for each in site.threats}
    chosen = list(known) if names is None else as_list(names)
    if not all(isinstance(name, str) for name in chosen):
        raise InputError("threats: takes names. To change a threat, replace it in the scenario.")
    threats = [known[one_of("threats", name, known)] for name in chosen]
    if not any(each.annual_probability for each in threats):
        raise InputError("threats: at least one with an annual_probability above 0 is needed.")
    return threats


def required_loads(site: Scenario, function: Function, asset: str) -> list[str]:
    """Return the loads that must be served for an asset to provide a function."""
    own = [each for each in all_of(site, Load) if each.name == asset]
    needed = site.heat_loads * function.needs_heat + site.cooling_loads * function.needs_cooling
    own += [each for each in needed if own and each.bus == own[0].bus]
    return list(dict.fromkeys(each.name for each in own))


@dataclass(frozen=True)
class ThreatRuns:
    """The loads' shortfall events in all runs of one threat, from its onset. Times in minutes."""

    site: Scenario
    runs: int
    minutes: float  # from the onset to the horizon
    shortfalls: np.ndarray
    loads: list[str]

    @classmethod
    def of(
        cls,
        site: Scenario,
        threat: Disturbance,
        runs: int,
        seed: int,
        workers: int | None,
        reuse: Reuse = NO_REUSE,
    ) -> "ThreatRuns":
        plan = plan_for(site.under(threat), seed, reuse)
        _, shortfalls = run_shortfalls(plan, whole("runs", runs, 2), worker_count(workers))
        return cls.from_shortfalls(site, threat, plan, runs, shortfalls)

    @classmethod
    def from_shortfalls(
        cls, site: Scenario, threat: Disturbance, plan: Plan, runs: int, shortfalls: np.ndarray
    ) -> "ThreatRuns":
        begin = round(60 * threat.at_h, 9)
        shortfalls = shortfalls[shortfalls["end"] > begin]
        shortfalls["begin"] = shortfalls["begin"].clip(begin)
        return cls(site, runs, 60 * site.horizon_h - begin, shortfalls, plan.loads)

    def load_outages(self, loads: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return run, begin and end of each period in which any of some loads has a shortfall."""
        positions = [self.loads.index(name) for name in loads]
        own = self.shortfalls[np.isin(self.shortfalls["load"], positions)]
        return merged(own["run"], own["begin"], own["end"])

    def _assets_out(self, function: Function) -> tuple[np.ndarray, ...]:
        """Return run, begin, end and share for each period in which one of its assets is out."""
        needed = (required_loads(self.site, function, asset) for asset in function.assets)
        lost = [self.load_outages(loads) for loads in needed]
        shares = np.repeat(list(function.assets.values()), [len(each[0]) for each in lost])
        return *(np.concatenate(column) for column in zip(*lost, strict=True)), shares

    def lost_hours(self, function: Function) -> np.ndarray:
        """Return by run the integral of the share of a function that is lost [h]."""
        run, begin, end, shares = self._assets_out(function)
        total = sum(function.assets.values())
        target = function.needs_share or min(total, 1)
        order = np.lexsort((times := np.concatenate([begin, end]), runs := np.tile(run, 2)))
        out = np.concatenate([shares, -shares])[order].cumsum()  # it is back at 0 after each run
        lost = ((out - (total - target)).round(9).clip(0) / target)[:-1] * np.diff(times[order])
        return np.bincount(runs[order][:-1], lost / 60, self.runs)

    def outages(self, function: Function) -> tuple[np.ndarray, np.ndarray]:
        """Return a function's availability and its longest outage [min] in each run."""
        run, begin, end, shares = self._assets_out(function)
        spare = max(sum(function.assets.values()) - (function.needs_share or 1), 0.0)
        run, begin, end = merged(run, begin, end, shares, spare)
        longest = np.zeros(self.runs)
        np.maximum.at(longest, run, end - begin)
        down = np.bincount(run, end - begin, self.runs) / self.minutes
        return 1 - down.clip(None, 1), longest.round(6)
