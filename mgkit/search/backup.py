"""The base case of Jeffers et al. (2020): local backup, added until the gap closes."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import pandas as pd

from mgkit.analysis.planning.function_outages import Threats, chosen_threats
from mgkit.analysis.planning.gap import Gap
from mgkit.base.display import Showable, told
from mgkit.base.errors import InputError, by_name, one_of, whole
from mgkit.base.workers import worker_count
from mgkit.economics.prices import assets_of
from mgkit.scenario.components import Load
from mgkit.scenario.profile import power_in
from mgkit.scenario.queries import buses_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.wiring import electric_loads
from mgkit.search.evaluator import Evaluator, confirm
from mgkit.search.greedy import (
    Candidate,
    Evaluate,
    Units,
    add_units,
    consolidate,
    remove_spare_units,
)
from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import HEADROOM, Role, place_on

_KINDS = {kind.backup[0]: kind for kind in TECHNOLOGIES.values() if kind.backup}
_BURNERS = (Role.GENERATOR, Role.HEAT)
_ROUNDS = 3  # of checking on independent runs, with more units added in between


@dataclass(frozen=True, repr=False)
class BaseCase(Showable):
    """The outcome of `base_case`.

    Attributes
    ----------
    scenario
        The site with its backup.
    added
        A row for each added component: ``count``, ``size`` of a unit in words, and ``capital`` [$].
    capital
        The capital cost of all additions [$].
    gap
        The gap that remains, estimated on runs that played no part in choosing the units.
    """

    _topic: ClassVar[str] = "planning.base_case_summary"

    scenario: Scenario
    added: pd.DataFrame
    capital: float
    gap: Gap


@dataclass(frozen=True)
class _Builder:
    """Turns counts of backup units, sized to their bus's critical peak, into a scenario."""

    site: Scenario
    options: Mapping[str, Mapping[str, Any]]

    def _peak_kw(self, loads: Iterable[Load], bus: str) -> float:
        peak = sum(
            each.count
            * each.critical_fraction
            * each.profile.factor
            * power_in(each.profile).typical_high_kw
            for each in loads
            if each.bus == bus
        )
        return 5.0 * math.ceil(HEADROOM * peak / 5)

    def fields(self, bus: str, kind: str) -> dict[str, Any]:
        power = self._peak_kw(electric_loads(self.site), bus)
        heat = self._peak_kw(self.site.heat_loads, bus)
        technology = _KINDS[kind]
        assert technology.backup is not None
        fields = {"kind": technology.backup[1]} | place_on(bus, technology.list_name)
        if technology.role in _BURNERS:
            fields["tank"] = self.name(bus, "tank")
        return fields | technology.backup_size(power, heat) | dict(self.options.get(kind, {}))

    def name(self, bus: str, kind: str) -> str:
        return f"backup {kind} {bus}"

    def build(self, added: Units) -> Scenario:
        changes = {}
        for bus in dict.fromkeys(bus for bus, _ in +added):
            counts = {kind: added[bus, kind] for kind in _KINDS}
            if any(counts[kind] for kind in _KINDS if _KINDS[kind].role in _BURNERS):
                counts["tank"] += 1  # they come with one
            for kind, count in counts.items():
                if count:
                    path = f"{_KINDS[kind].list_name}.{self.name(bus, kind)}"
                    changes[path] = self.fields(bus, kind) | {"count": count}
        return self.site.replace(changes)


def base_case(
    scenario: Scenario,
    *,
    threats: Threats = None,
    percentile: float = 0.99,
    equipment: Mapping[str, Mapping[str, Any]] | None = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> BaseCase:
    """Add generators, UPS, boilers and fuel at the buildings until every requirement is met.

    A greedy search adds the most effective unit for its price until the gap closes or nothing
    helps. It then repeats that on five times the runs, and removes units that are not needed. The
    result is a benchmark for other designs, not the cheapest possible one.

    Parameters
    ----------
    scenario
        The site, with ``functions`` and ``threats``.
    threats, percentile
        As for `mgkit.analysis.resilience_gap`.
    equipment
        Fields such as prices for ``generator``, ``ups``, ``boiler`` and ``tank``, which override
        those of the catalog's backup units.
    runs
        Number of Monte Carlo runs of each threat in the first pass.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    BaseCase
        The site with its backup, what was added at what cost, and the gap that remains.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities".
    """
    chosen, runs = chosen_threats(scenario, threats), whole("runs", runs, 2)
    options = by_name("equipment", equipment or {}, dict)
    builder = _Builder(scenario, {one_of("equipment", k, _KINDS): v for k, v in options.items()})
    names = {builder.name(bus, kind): (bus, kind) for bus in buses_of(scenario) for kind in _KINDS}
    for each in scenario.components():
        if each.name in names:
            raise InputError(f"{scenario.name} has backup already ({each.name}). Start without it.")
    with warnings.catch_warnings(action="ignore"):  # this trial only looks for a bad field
        builder.build(Counter((scenario.loads[0].bus, kind) for kind in _KINDS))

    @cache
    def candidate(sample: Evaluator, units: tuple[tuple[str, str], ...]) -> Candidate:
        site = builder.build(Counter(units))
        simulated = {threat.name: sample.threat(site, threat) for threat in chosen}
        return Candidate.of(site, simulated, percentile)

    def on(sample: Evaluator) -> Evaluate:
        return lambda added: candidate(sample, tuple(sorted(added.elements())))

    coarse = Evaluator(runs, seed, worker_count(workers))
    fine = replace(coarse, runs=5 * runs)
    added: Units = Counter()
    for sample in (coarse, fine):
        added = remove_spare_units(add_units(scenario, added, on(sample)), on(sample))
    last = confirm(
        consolidate(scenario, added, on(fine)),
        map(fine.fresh, range(1, _ROUNDS + 1)),
        is_met=lambda added, sample: on(sample)(added).gap.is_closed,
        next_design=lambda added, sample: add_units(scenario, added, on(sample)),
    )
    assert last is not None
    added, gap = last.design, on(last.sample)(last.design).gap
    site = builder.build(added)
    prices = {asset.name: asset.capital for asset in assets_of(site)}
    rows = {
        each.name: (each.count, told("site.size_of", each), prices.get(each.name, 0.0))
        for each in site.components()
        if each.name in names
    }
    found = pd.DataFrame.from_dict(rows, "index", columns=["count", "size", "capital"])
    return BaseCase(site, found.sort_index(), float(found["capital"].sum()), gap)
