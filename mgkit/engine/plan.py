"""A scenario as the arrays that the kernel reads."""

import math
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from mgkit.base.draws import key_of, seed_key
from mgkit.base.errors import InputError, expect
from mgkit.engine import records
from mgkit.engine.profiles import Profiles
from mgkit.engine.records import BLOCK, LANES, NONE, Site, State
from mgkit.engine.timing import Timing, timing_of
from mgkit.scenario import components as parts
from mgkit.scenario import heat
from mgkit.scenario.disturbance import keys_of, look_up
from mgkit.scenario.part import Part
from mgkit.scenario.site import REPAIR_FACTORS, Scenario

MAX_EFFECTS = 20_000_000  # disturbances times units
MAX_RUN_WORK = 5e9  # about ten seconds, during which a run cannot be interrupted
_KINDS = {
    "loads": records.LOAD,
    "generators": records.GENERATOR,
    "solar": records.RENEWABLE,
    "wind": records.RENEWABLE,
    "batteries": records.BATTERY,
    "tanks": records.TANK,
    "lines": records.LINE,
    "utility": records.UTILITY,
    "heat_loads": records.LOAD,
    "boilers": records.GENERATOR,
    "pipes": records.LINE,
    "gas": records.GAS,
}
_BLANK = dict.fromkeys(records.PART.names or (), 0) | {
    "tank": NONE,
    "gas": NONE,
    "resupply_every": math.inf,
}


@dataclass(frozen=True)
class Plan:
    """All that it takes to simulate any run of a scenario."""

    site: Site
    timing: Timing
    profiles: Profiles
    loads: list[str]  # in the kernel's order
    parts: list[str]
    buses: list[str]  # the electric ones, and then those for heat
    metrics: tuple[str, ...]
    run_work: float  # a run's size, in units of roughly one step of one component

    def new_state(self, runs: int) -> State:
        """Return working memory for chunks of up to so many runs."""
        units, step_h = self.site.effects.shape[1], self.timing.calendar.step_min / 60
        return State(
            run=np.zeros(1, records.RUN),
            parts=np.zeros(len(self.site.parts), records.PART_STATE),
            units=np.zeros(units, records.UNIT),
            buses=np.zeros(len(self.buses), records.BUS),
            levels=np.zeros(units + 2, records.LEVEL),
            banks=np.zeros(units + 1, records.BANK),
            queue=np.zeros(units, np.int64),
            spells=np.zeros(0, records.SPELL),
            luck=np.zeros((0, 0), records.LUCK),
            drawn=_with_slack(runs, self.profiles.drawn_rows, self.timing.run_steps),
            waste_kw=np.zeros(
                (len(self.buses) * bool(self.site.settings[0]["has_waste_heat"]), BLOCK)
            ),
            hours=np.full(BLOCK + LANES, step_h),
            need_kw=np.zeros(BLOCK + LANES),
            green_kw=np.zeros(BLOCK + LANES),
            short_kw=np.zeros(BLOCK + LANES),
        )


def plan_for(scenario: Scenario, seed: int) -> Plan:
    """Lay a scenario out for the kernel."""
    expect(scenario, Scenario)
    timing = timing_of(scenario)
    profiles = Profiles(timing)
    loads = [*scenario.loads, *scenario.heat_loads]
    loads.sort(key=lambda each: (each.list_name != "loads", each.priority))
    listed = [*loads, *(each for each in scenario.components() if not isinstance(each, parts.Load))]
    buses = {name: i for i, name in enumerate(scenario._buses())}
    heat_buses: dict[str, int] = {}
    position = {each.name: i for i, each in enumerate(listed)}
    rows, units = [], 0
    for each in listed:
        row = _BLANK | _shared(scenario, each) | _own(scenario, each, profiles)
        row |= {"first_unit": units} | _place(each, buses, heat_buses)
        if isinstance(each, parts.Generator | heat.Boiler):
            if each.tank is not None:
                row["tank"] = position[each.tank]
            if each.fuel == "gas" and scenario.gas is not None:
                row["gas"] = position[scenario.gas.name]
        rows.append(tuple(row.values()))
        units += each.count
    table = np.array(rows, records.PART)
    sources = [
        each
        for each in listed
        if isinstance(each, parts.Generator | parts.Renewable | parts.Battery)
    ]
    sources.sort(key=lambda each: each.priority)
    table["by_priority"][: len(sources)] = [position[each.name] for each in sources]
    table["is_switched"][table["by_priority"][: len(sources)]] = scenario.dispatch == "set_points"
    run_work = _run_work(scenario, table, timing)
    strikes, effects = _strikes(scenario, listed, units)
    settings = {
        "step": timing.calendar.step_min,
        "horizon": _minutes(scenario.horizon_h),
        "first_strike": strikes["time"][0] if len(strikes) else 0.0,
        "omega": scenario.metrics.omega,
        "seed": seed_key(seed),
        "dispatch": _code(scenario, "dispatch"),
        "invulnerability": _code(scenario.metrics, "invulnerability"),
        "recoverability": _code(scenario.metrics, "recoverability"),
        "crews": NONE if scenario.crews is None else min(scenario.crews, units),
        "loads": len(scenario.loads),
        "all_loads": len(loads),
        "power_buses": len(buses),
        "has_parallel": any(each.with_utility for each in scenario.generators),
        "has_waste_heat": any(each.heat_per_kwh for each in scenario.generators),
        "has_utility_only": any(each.utility_only for each in scenario.lines),
        "sources": len(sources),
        "swap": _minutes(scenario.set_points.swap_h),
        "order": _minutes(scenario.set_points.order_h),
        "has_tanks": bool(scenario.tanks),
        "has_starts": any(each.start_delay_h or each.start_failure for each in scenario.generators),
    } | dict(scenario.set_points)
    ordered = np.array(
        [tuple(settings[key] for key in records.SETTINGS.names or ())], records.SETTINGS
    )
    fixed = np.stack(profiles.rows, out=_with_slack(len(profiles.rows), timing.calendar.steps))
    site = Site(ordered, table, strikes, effects, fixed, np.zeros(0, records.TILT))
    names = [each.name for each in loads]
    metrics = records.METRICS + records.HEAT_METRICS * bool(heat_buses or scenario.gas)
    return Plan(
        site, timing, profiles, names, list(position), [*buses, *heat_buses], metrics, run_work
    )


def _with_slack(*shape: int) -> np.ndarray:
    """Return an array for profiles, with unused memory behind it.

    A vector loop falls back to scalar code if its padded range overlaps its output. That sums in
    another order, so the last digit would depend on what lies next in memory.
    """
    size = math.prod(shape)
    return np.empty(size + LANES)[:size].reshape(shape)


def _place(
    each: parts.Component, buses: dict[str, int], heat_buses: dict[str, int]
) -> dict[str, int]:
    """Return where a component is. A bus gets a second number when heat first needs one."""

    def for_heat(bus: str) -> int:
        return heat_buses.setdefault(bus, len(buses) + len(heat_buses))

    one, other = each.between if isinstance(each, parts.Link) else [getattr(each, "bus", "")] * 2
    if isinstance(each, heat.HeatLoad):
        return {"bus": for_heat(one), "other_bus": buses[one]}
    if isinstance(each, heat.Boiler | heat.Pipe):
        return {"bus": for_heat(one), "other_bus": for_heat(other)}
    place = {"bus": buses.get(one, 0), "other_bus": buses.get(other, 0)}
    return place | {"heat_bus": for_heat(one)} if getattr(each, "heat_per_kwh", 0) else place


def _minutes(hours: float) -> float:
    return round(60 * hours, 9)


def _code(part: Part, field: str) -> int:
    """Return a choice by its place among the schema's, which is how records.py numbers it."""
    return get_args(type(part).model_fields[field].annotation).index(getattr(part, field))


def _repair_factor(scenario: Scenario, component: parts.Component) -> float:
    return (
        1.0
        if isinstance(component, parts.Utility | heat.Gas)
        else REPAIR_FACTORS[scenario.maintenance]
    )


def _shared(scenario: Scenario, each: parts.Component) -> dict[str, Any]:
    variation = 0.5 if each.repair_sd_h is None else each.repair_sd_h / each.mttr_h
    order = scenario.repair_order
    return {
        "kind": _KINDS[each.list_name],
        "key": key_of("component", each.name),
        "count": each.count,
        "availability": each.availability,
        "mttf": 60 * each.mttf_h,
        "mttr": _minutes(each.mttr_h * _repair_factor(scenario, each)),
        "repair": _code(each, "repair"),
        "repair_sigma": math.sqrt(math.log1p(variation**2)),
        "rank": next(
            (order.index(key) for key in keys_of(each, 0)[1:] if key in order), len(order)
        ),
    }


def _own(scenario: Scenario, each: parts.Component, profiles: Profiles) -> dict[str, Any]:
    match each:
        case parts.Load():
            is_daily = isinstance(each.mission_impact, tuple)
            return profiles.add(each, *scenario._data_of(each)) | {
                "critical": each.critical_fraction,
                "whole": each.shed == "whole",
                "grace": _minutes(each.grace_h),
                "impact": each.count * (1.0 if is_daily else each.mission_impact),
                "impact_row": profiles.add_daily(each.mission_impact) if is_daily else 0,
            }
        case parts.Renewable():
            is_wind = isinstance(each, parts.Wind)
            return profiles.add(each, *scenario._data_of(each)) | {"is_wind": is_wind}
        case parts.Generator():
            is_diesel = each.fuel == "diesel"
            return {
                "min_kw": each.min_load * each.rated_kw,
                "max_kw": each.max_load * each.rated_kw,
                "fuel_per_kwh": each.fuel_gal_per_kwh if is_diesel else 1 / each.efficiency,
                "idle_gal_per_h": each.idle_gal_per_kw_h * each.rated_kw * is_diesel,
                "heat_per_kwh": each.heat_per_kwh,
                "with_utility": each.with_utility,
                "starts_running": each.with_utility and scenario.utility is not None,
                "start_failure": each.start_failure,
                "start_delay": _minutes(each.start_delay_h),
            }
        case heat.Boiler():
            unit_kwh = parts.DIESEL_KWH_PER_GAL if each.fuel == "diesel" else 1
            return {"max_kw": each.rated_kw, "fuel_per_kwh": 1 / (each.efficiency * unit_kwh)}
        case parts.Line():
            return {"utility_only": each.utility_only}
        case parts.Battery():
            return {
                "power_kw": each.power_kw,
                "charge_kw": each.power_kw if each.charge_kw is None else each.charge_kw,
                "charge_efficiency": each.charge_efficiency,
                "discharge_efficiency": each.discharge_efficiency,
                "per_charged": 1 / each.charge_efficiency,
                "per_given": 1 / each.discharge_efficiency,
                "lowest": each.min_soc * each.capacity_kwh,
                "highest": each.max_soc * each.capacity_kwh,
                "initial": each._initial,
            }
        case parts.Tank():
            return {
                "highest": each.capacity_gal,
                "initial": each._initial,
                "resupply_every": _minutes(each.resupply_every_h),
                "resupply_probability": each.resupply_probability,
            }
    return {}


def _strikes(
    scenario: Scenario, listed: list[parts.Component], units: int
) -> tuple[np.ndarray, np.ndarray]:
    if len(scenario.disturbances) * units > MAX_EFFECTS:
        raise InputError(f"disturbances: their number times the units exceeds {MAX_EFFECTS:,}.")
    ordered = sorted(enumerate(scenario.disturbances), key=lambda pair: pair[1].at_h)
    strikes = [
        (_minutes(each.at_h), each.common_cause, _minutes(each.blocks_resupply_h), number)
        for number, each in ordered
    ]
    effects = np.zeros((len(ordered), units), records.EFFECT)
    for row, (_, strike) in zip(effects, ordered, strict=True):
        damage = strike._damage(listed)
        tables = (damage, strike.repair_h, strike.mttr_h, strike.shed_failure)
        by_unit = any("#" in key for table in tables for key in table)
        first = 0
        for each in listed:
            factor = _repair_factor(scenario, each)
            for unit in range(each.count if by_unit else 1):
                keys = keys_of(each, unit)
                # The narrowest key decides between a fixed and a mean time, too.
                timed = next(((k,) for k in keys if k in strike.repair_h or k in strike.mttr_h), ())
                row[first + unit : first + each.count] = (
                    look_up(damage, keys),
                    _minutes(look_up(strike.repair_h, timed, -1.0)),
                    _minutes(factor * look_up(strike.mttr_h, timed, each.mttr_h)),
                    look_up(strike.shed_failure, keys),
                )
            first += each.count
    return np.array(strikes, records.STRIKE), effects


def _run_work(scenario: Scenario, table: np.ndarray, timing: Timing) -> float:
    horizon, units = 60 * scenario.horizon_h, table["count"].sum()
    failures = (table["count"] * (1 + horizon / table["mttf"])).sum()
    deliveries = (horizon / np.maximum(table["resupply_every"], 1e-9)).sum()
    events = 2 * failures + deliveries + units * len(scenario.disturbances)
    per_step = len(table) + (10 * units if scenario.dispatch == "set_points" else 0)
    work = float(timing.run_steps * per_step + events * (units + len(table) + 10))
    if work > MAX_RUN_WORK:
        raise InputError(
            f"One run of {timing.run_steps:,} steps, with up to {events:,.0f} events among "
            f"{units:,} units, is too large. Check horizon_h, count, mttf_h and resupply_every_h."
        )
    return work
