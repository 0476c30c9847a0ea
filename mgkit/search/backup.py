"""The base case of Jeffers et al. (2020): local backup, added until the gap closes."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mgkit.analysis.gap import Gap, gap_of
from mgkit.analysis.prices import purchases
from mgkit.analysis.service_levels import Event, Threats, chosen_threats, loads_behind
from mgkit.base.display import Showable, Shown, paragraph, table
from mgkit.base.errors import InputError, by_name, one_of, whole
from mgkit.base.estimates import figure
from mgkit.scenario.components import DIESEL_KWH_PER_GAL, Load
from mgkit.scenario.describe import size_of
from mgkit.scenario.site import Scenario
from mgkit.search.scoring import FRESH

_KINDS = {  # list, and catalog entry
    "generator": ("generators", "diesel_backup"),
    "ups": ("batteries", "battery_ups"),
    "boiler": ("boilers", "boiler_backup"),
    "tank": ("tanks", "tank_backup"),
}
_HEADROOM, _UPS_H, _TANK_H, _GAL_PER_KWH = 1.25, 0.5, 48, 0.08
_MOST_UNITS = 8  # of one kind on one bus
_TURNS = 3  # of topping up and checking on fresh runs
Added = Counter[tuple[str, str]]  # units, by bus and kind


@dataclass(frozen=True, repr=False)
class BaseCase(Showable):
    """The outcome of `base_case`.

    Attributes
    ----------
    scenario, added, capital
        The site with its backup; a row for each addition; and what they cost.
    gap
        What remains, measured on fresh runs.
    """

    scenario: Scenario
    added: pd.DataFrame
    capital: float
    gap: Gap

    def _shown(self) -> Shown:
        rows = [(name, n, size, f"{cost:,.0f}") for name, n, size, cost in self.added.itertuples()]
        outcome = "closes the gap" if self.gap.is_closed else "does not close the gap"
        return (
            paragraph(f"Local backup for ${figure(self.capital)} {outcome}.", lead=True)
            + table(["added", "units", "each unit", "capital [$]"], rows)
            + self.gap._shown()
        )


@dataclass(frozen=True)
class _Builder:
    """Turns counts of backup units, sized to their bus's critical peak, into a scenario."""

    site: Scenario
    options: Mapping[str, Mapping[str, Any]]

    def _peak_kw(self, loads: tuple[Load, ...], bus: str) -> float:
        peak = sum(
            each.count
            * each.critical_fraction
            * each.profile.factor
            * each.profile._data.typical_high_kw
            for each in loads
            if each.bus == bus
        )
        return 5.0 * math.ceil(_HEADROOM * peak / 5)

    def fields(self, bus: str, kind: str) -> dict[str, Any]:
        power, heat = self._peak_kw(self.site.loads, bus), self._peak_kw(self.site.heat_loads, bus)
        burner = {"bus": bus, "tank": self.name(bus, "tank")}
        gallons = _TANK_H * (power * _GAL_PER_KWH + heat / DIESEL_KWH_PER_GAL) / _HEADROOM
        sized: dict[str, dict[str, Any]] = {
            "generator": burner | {"rated_kw": power},
            "boiler": burner | {"rated_kw": heat},
            "ups": {"bus": bus, "power_kw": power, "capacity_kwh": _UPS_H * power},
            "tank": {"capacity_gal": 50 * math.ceil(gallons / 50)},
        }
        return {"kind": _KINDS[kind][1]} | sized[kind] | dict(self.options.get(kind, {}))

    def name(self, bus: str, kind: str) -> str:
        return f"backup {kind} {bus}"

    def build(self, added: Added) -> Scenario:
        changes = {}
        for bus in dict.fromkeys(bus for bus, _ in +added):
            counts = {kind: added[bus, kind] for kind in _KINDS}
            counts["tank"] += bool(counts["generator"] or counts["boiler"])  # they come with one
            for kind, count in counts.items():
                if count:
                    path = f"{_KINDS[kind][0]}.{self.name(bus, kind)}"
                    changes[path] = self.fields(bus, kind) | {"count": count}
        return self.site.replace(changes)


@dataclass(frozen=True)
class _Trial:
    gap: Gap
    capital: float
    downtime: dict[str, float]  # by load: its mean share of an event without energy

    @classmethod
    def of(cls, site: Scenario, events: dict[str, Event], percentile: float) -> "_Trial":
        downtime: Any = 0
        for event in events.values():
            spells = event.spells
            minutes = np.bincount(spells["load"], spells["end"] - spells["begin"], len(event.loads))
            downtime += minutes / (event.runs * event.minutes * len(events))
        capital = sum(each.capital for each in purchases(site))
        return cls(
            gap_of(site, events, percentile), capital, dict(zip(event.loads, downtime, strict=True))
        )

    def culprits(self, site: Scenario, strictly: bool) -> list[Load]:
        """Return the loads behind the functions that have a gap, the most to blame first."""
        blame: dict[str, float] = {}
        for function in site.functions:
            if self.gap._is_open(function.name, strictly):
                for asset, share in function.assets.items():
                    for load in loads_behind(site, function, asset):
                        blame[load] = blame.get(load, 0) + share * self.downtime[load]
        loads = [each for each in (*site.loads, *site.heat_loads) if blame.get(each.name)]
        return sorted(loads, key=lambda each: -blame[each.name])


def _grow(
    site: Scenario, added: Added, measure: Callable[[Added], _Trial], strictly: bool = False
) -> Added:
    """Add what spares the most downtime for its price, one unit at a time."""
    now, hopeless = measure(added), set()
    while load := next(
        (each for each in now.culprits(site, strictly) if each.name not in hopeless), None
    ):
        kinds = ("generator", "ups", "tank") if load.list_name == "loads" else ("boiler", "tank")
        options = []
        for kind in kinds:
            has_use = kind != "tank" or added[load.bus, kinds[0]]
            if has_use and added[load.bus, kind] < _MOST_UNITS:
                more = added + Counter([(load.bus, kind)])
                trial = measure(more)
                gain = now.downtime[load.name] - trial.downtime[load.name]
                if gain > 0.01 * now.downtime[load.name]:
                    options.append((gain / max(trial.capital - now.capital, 1), more, trial))
        if options:
            _, added, now = max(options, key=lambda option: option[0])
        else:
            hopeless.add(load.name)
    return added


def _prune(added: Added, measure: Callable[[Added], _Trial]) -> Added:
    """Take away, the latest first, each unit whose loss widens no gap."""
    columns = ["availability_gap", "outage_min_gap"]
    allowed = measure(added).gap.table[columns]
    for key in reversed(list(added)):
        while added[key] and (measure(added - Counter([key])).gap.table[columns] <= allowed).all(
            axis=None
        ):
            added = added - Counter([key])
    return added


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

    It adds the most effective unit for its price until the gap closes or nothing helps, takes away
    what turns out to be needless, and tops up on five times the runs until no
    doubt is left that they could lift. The result is a sound
    yardstick, not the cheapest possible design.

    Parameters
    ----------
    equipment
        Fields such as prices, for ``generator``, ``ups``, ``boiler`` and ``tank``, over those of
        the catalog's backup units.

    The other arguments are those of `mgkit.analysis.resilience_gap`.
    """
    chosen, runs = chosen_threats(scenario, threats), whole("runs", runs, 2)
    options = by_name("equipment", equipment or {}, dict)
    builder = _Builder(scenario, {one_of("equipment", k, _KINDS): v for k, v in options.items()})
    names = {builder.name(bus, kind): (bus, kind) for bus in scenario._buses() for kind in _KINDS}
    for each in scenario.components():
        if each.name in names:
            raise InputError(f"{scenario.name} has backup already ({each.name}). Start without it.")
    builder.build(Counter((scenario.loads[0].bus, kind) for kind in _KINDS))  # finds a bad field

    def measurer(count: int, seed: int) -> Callable[[Added], _Trial]:
        def measure(added: Added) -> _Trial:
            site = builder.build(added)
            events = {each.name: Event.of(site, each, count, seed, workers) for each in chosen}
            return _Trial.of(site, events, percentile)

        return measure

    added = _prune(_grow(scenario, Counter(), measurer(runs, seed)), measurer(runs, seed))
    for turn in range(_TURNS):
        added = _grow(scenario, added, measurer(5 * runs, seed + turn * FRESH), strictly=True)
        gap = measurer(5 * runs, seed + (turn + 1) * FRESH)(added).gap  # draws that chose nothing
        if gap.is_closed:
            break
    site = builder.build(added)
    prices = {each.name: each.capital for each in purchases(site)}
    rows = {
        each.name: (each.count, size_of(each), prices.get(each.name, 0.0))
        for each in site.components()
        if each.name in names
    }
    found = pd.DataFrame.from_dict(rows, "index", columns=["count", "size", "capital"])
    return BaseCase(site, found.sort_index(), float(found["capital"].sum()), gap)
