"""Greedy search for backup units that close the resilience gap: add units, then remove spares."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgkit.analysis.planning.function_outages import ThreatRuns, required_loads
from mgkit.analysis.planning.gap import Gap, gap_of, unmet_functions
from mgkit.economics.prices import assets_of
from mgkit.scenario.components import Load
from mgkit.scenario.queries import all_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import Role

_MOST_UNITS = 8  # of one kind on one bus
Units = Counter[tuple[str, str]]  # units, by bus and kind


@dataclass(frozen=True)
class Candidate:
    """The resilience gap and capital cost of a site with some backup units added."""

    gap: Gap
    unmet: set[str]  # the functions that still need backup
    capital: float
    downtime: dict[str, float]  # by load: its unavailability, averaged over the threats

    @classmethod
    def of(cls, site: Scenario, simulated: dict[str, ThreatRuns], percentile: float) -> "Candidate":
        shares = []
        for threat in simulated.values():
            events = threat.shortfalls
            lengths = events["end"] - events["begin"]
            minutes = np.bincount(events["load"], lengths, len(threat.loads))
            shares.append(minutes / (threat.runs * threat.minutes))
        downtime = dict(zip(threat.loads, np.mean(shares, axis=0), strict=True))
        capital = sum(each.capital for each in assets_of(site))
        gap = gap_of(site, simulated, percentile)
        return cls(gap, unmet_functions(gap), capital, downtime)

    def is_as_good_as(self, other: "Candidate") -> bool:
        """Return whether no gap is wider than the other's, and no further function is unmet."""
        gaps = [each.gap.table[["availability_gap", "outage_min_gap"]] for each in (self, other)]
        return bool((gaps[0] <= gaps[1]).all(axis=None)) and self.unmet <= other.unmet

    def limiting_loads(self, site: Scenario) -> list[Load]:
        """Return the loads that the unmet functions need, the most weighted downtime first."""
        weight: dict[str, float] = {}
        for function in (each for each in site.functions if each.name in self.unmet):
            for asset, share in function.assets.items():
                for load in required_loads(site, function, asset):
                    weight[load] = weight.get(load, 0) + share * self.downtime[load]
        loads = [each for each in all_of(site, Load) if weight.get(each.name)]
        return sorted(loads, key=lambda each: -weight[each.name])


Evaluate = Callable[[Units], Candidate]


def _kinds(*roles: Role) -> list[str]:
    return [kind.backup[0] for kind in TECHNOLOGIES.values() if kind.backup and kind.role in roles]


def add_units(site: Scenario, added: Units, evaluate: Evaluate, skip: str | None = None) -> Units:
    """Add one unit at a time, whichever saves the most downtime for its capital cost.

    No unit is added on the bus ``skip``.
    """
    skipped = {each.name for each in all_of(site, Load) if each.bus == skip}
    while loads := [x for x in evaluate(added).limiting_loads(site) if x.name not in skipped]:
        load, now = loads[0], evaluate(added)
        is_heat = load.list_name == "heat_loads"  # cooling needs power, like an electric load
        kinds = _kinds(Role.HEAT) if is_heat else _kinds(Role.GENERATOR, Role.STORAGE)
        options = []
        for kind in (*kinds, "tank"):
            has_use = kind != "tank" or added[load.bus, kinds[0]]
            if has_use and added[load.bus, kind] < _MOST_UNITS:
                more = added + Counter([(load.bus, kind)])
                gain = now.downtime[load.name] - evaluate(more).downtime[load.name]
                if gain > 0.01 * now.downtime[load.name]:
                    options.append((gain / max(evaluate(more).capital - now.capital, 1), more))
        if options:
            added = max(options, key=lambda option: option[0])[1]
        else:
            skipped.add(load.name)
    return added


def remove_spare_units(added: Units, evaluate: Evaluate) -> Units:
    """Remove each unit without which the site is as good, starting from the last one added."""
    before = evaluate(added)
    for key in reversed(list(added)):
        while added[key] and evaluate(added - Counter([key])).is_as_good_as(before):
            added = added - Counter([key])
    return added


def consolidate(site: Scenario, added: Units, evaluate: Evaluate) -> Units:
    """Remove each bus's backup in turn and add units elsewhere, where that is cheaper.

    `add_units` spreads backup over all buildings that share a function, though a few may be enough.
    """
    for bus in dict.fromkeys(bus for bus, _ in added):
        rest = Counter({key: count for key, count in added.items() if key[0] != bus})
        other = add_units(site, rest, evaluate, skip=bus)
        if evaluate(other).is_as_good_as(evaluate(added)):
            other = remove_spare_units(other, evaluate)
            added = min(added, other, key=lambda each: evaluate(each).capital)
    return added
