"""A scenario's components, disturbances and outages as rows of the kernel's records."""

import calendar
import math
from typing import Any

import numpy as np

from mgkit.base.draws import key_of
from mgkit.base.errors import InputError
from mgkit.engine.kernel.records import (
    COMPONENT,
    DISTURBANCE,
    EFFECT,
    NONE,
    OUTAGE,
    Kind,
    Repair,
    Use,
)
from mgkit.engine.profiles import Profiles
from mgkit.scenario import components as parts
from mgkit.scenario import heat
from mgkit.scenario.disturbance import damage_of, keys_of, look_up
from mgkit.scenario.layout import REPAIR_FACTORS
from mgkit.scenario.profile import power_in
from mgkit.scenario.queries import (
    buses_of,
    can_form_grid,
    initial_stock,
    outages_of,
    power_of,
    reserve_of,
    runs_at_start,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.utility import Utility
from mgkit.scenario.vehicles import Vehicle, week_of

MAX_EFFECTS = 20_000_000  # disturbances times units
CARRIERS = ("power", "heat", "cooling")  # in the kernel's order
Bus = tuple[str, str]  # a carrier and a name
_BLANK: dict[str, float] = dict.fromkeys(COMPONENT.names or (), 0)
_BLANK |= {"tank": NONE, "gas": NONE, "spares": NONE, "resupply_every": math.inf}


def minutes(hours: float) -> float:
    return round(60 * hours, 9)


def component_table(
    site: Scenario, listed: list[parts.Component], profiles: Profiles
) -> tuple[np.ndarray, list[Bus]]:
    """Return a row for each component, and each bus's carrier and name, in the kernel's order."""
    numbers = _bus_numbers(site, listed)
    position = {each.name: i for i, each in enumerate(listed)}
    rows, units, spares = [], 0, 0
    for each in listed:
        row = _BLANK | _common(site, each) | _of_kind(site, each, profiles)
        row |= {"first_unit": units, "first_spare": spares}
        row |= {key: numbers.get(bus, 0) for key, bus in _buses_of(each).items()}
        if isinstance(each, parts.Generator | heat.Boiler):
            if each.tank is not None:
                row["tank"] = position[each.tank]
            if each.fuel == "gas" and site.gas is not None:
                row["gas"] = position[site.gas.name]
        rows.append(tuple(row.values()))
        units, spares = units + each.count, spares + (each.spares or 0)
    return np.array(rows, COMPONENT), list(numbers)


def _bus_numbers(site: Scenario, listed: list[parts.Component]) -> dict[Bus, int]:
    """A bus gets a further number for heat and for cooling, if a part there needs one."""
    buses = [("power", name) for name in buses_of(site)]
    thermal = [bus for each in listed for bus in _buses_of(each).values() if bus[0] != "power"]
    buses += sorted(dict.fromkeys(thermal), key=lambda bus: CARRIERS.index(bus[0]))
    return {bus: number for number, bus in enumerate(buses)}


def _buses_of(each: parts.Component) -> dict[str, Bus]:
    """Return where a component is, by the kernel's fields."""
    one, other = each.between if isinstance(each, parts.Link) else [getattr(each, "bus", "")] * 2
    carrier = heat.carrier_of(each)
    buses = {"electric_bus": ("power", one), "bus": (carrier, one), "other_bus": (carrier, other)}
    if isinstance(each, heat.Converter):
        buses["output_bus"] = heat.output_of(each), one
    return buses | {"heat_bus": ("heat", one)} if getattr(each, "heat_per_kwh", 0) else buses


def _repair_factor(site: Scenario, each: parts.Component) -> float:
    return 1.0 if isinstance(each, Utility | heat.Gas) else REPAIR_FACTORS[site.maintenance]


def _log_sigma(variation: float) -> float:
    """Return the sigma of a lognormal time with this standard deviation over its mean."""
    return math.sqrt(math.log1p(variation**2))


def _common(site: Scenario, each: parts.Component) -> dict[str, Any]:
    variation = 0.5 if each.repair_sd_h is None else each.repair_sd_h / each.mttr_h
    order = site.repair_order
    ranks = (order.index(key) for key in keys_of(each, 0)[1:] if key in order)
    return {
        "key": key_of("component", each.name),
        "count": each.count,
        "availability": each.availability,
        "mttf": 60 * each.mttf_h,
        "mttr": minutes(each.mttr_h * _repair_factor(site, each)),
        "repair": Repair[each.repair.upper()],
        "repair_sigma": _log_sigma(variation),
        "repair_rank": next(ranks, len(order)),
        "carrier": CARRIERS.index(heat.carrier_of(each)),
        "spares": NONE if each.spares is None else each.spares,
        "swap_time": minutes(each.swap_h * _repair_factor(site, each)),
        "order_time": minutes(each.order_h or 0),
    }


def _profiles(
    site: Scenario, each: parts.Load | parts.Renewable, profiles: Profiles
) -> dict[str, Any]:
    """Return the fields by which the kernel finds a component's power over time."""
    found = profiles.add(each, each.profile, *power_of(site, each))
    fields = dict(zip(("profile_row", "is_drawn", "scale"), found, strict=True))
    if not isinstance(each, parts.Load):
        return fields
    if (critical := each.critical_profile) is None:
        return fields | {"critical_fraction": each.critical_fraction}
    found = profiles.add(each, critical, power_in(critical), critical.factor)
    return fields | dict(
        zip(("critical_row", "is_critical_drawn", "critical_scale"), found, strict=True)
    )


def _of_kind(site: Scenario, each: parts.Component, profiles: Profiles) -> dict[str, Any]:
    match each:
        case parts.Load():
            is_daily = isinstance(each.mission_impact, tuple)
            shed_cost = each.shed_cost_per_kwh
            shed_cost = each.outage_cost_per_kwh if shed_cost is None else shed_cost
            return _profiles(site, each, profiles) | {
                "kind": Kind.LOAD,
                "outage_cost": each.outage_cost_per_kwh or 0.0,
                "shed_cost": shed_cost or 0.0,
                "is_whole": each.shed == "whole",
                "grace": minutes(each.grace_h),
                "impact": each.count * (1.0 if is_daily else each.mission_impact),
                "impact_row": profiles.add_repeating(each.mission_impact) if is_daily else 0,
            }
        case parts.Renewable():
            kind = {"kind": Kind.RENEWABLE, "is_wind": isinstance(each, parts.Wind)}
            kind["forms_grid"] = can_form_grid(each)
            kind["utility_only"] = each.utility_only
            return _profiles(site, each, profiles) | kind
        case parts.Generator():
            is_diesel = each.fuel == "diesel"
            return {
                "kind": Kind.GENERATOR,
                "min_kw": each.min_load * each.rated_kw,
                "max_kw": each.max_load * each.rated_kw,
                "fuel_per_kwh": each.fuel_gal_per_kwh if is_diesel else 1 / each.efficiency,
                "idle_fuel_per_h": each.idle_gal_per_kw_h * each.rated_kw * is_diesel,
                "heat_per_kwh": each.heat_per_kwh,
                "with_utility": each.with_utility,
                "starts_running": runs_at_start(site, each),
                "fails_running": each.failure_clock == "running",
                "start_failure": each.start_failure,
                "start_delay": minutes(each.start_delay_h),
            }
        case heat.Boiler():
            fuel = 1 / (
                each.efficiency * (parts.DIESEL_KWH_PER_GAL if each.fuel == "diesel" else 1)
            )
            return {"kind": Kind.GENERATOR, "max_kw": each.rated_kw, "fuel_per_kwh": fuel}
        case heat.Converter():
            return {"kind": Kind.LOAD, "cop": each.cop, "most_input_kw": each.rated_kw / each.cop}
        case heat.ThermalStore():
            return _storage(each.power_kw, each.power_kw, 1, 1) | dict.fromkeys(
                ("max_kwh", "initial_kwh"), each.capacity_kwh
            )
        case parts.Battery():
            charge_kw = each.power_kw if each.charge_kw is None else each.charge_kw
            return (
                _storage(
                    each.power_kw, charge_kw, each.charge_efficiency, each.discharge_efficiency
                )
                | _trips(each, profiles)
                | {
                    "forms_grid": each.power_kw > 0 and each.capacity_kwh > 0,
                    "min_kwh": each.min_soc * each.capacity_kwh,
                    "max_kwh": each.max_soc * each.capacity_kwh,
                    "capacity_kwh": each.capacity_kwh,
                    "reserve_kwh": reserve_of(each) * each.capacity_kwh,
                    "everyday_kw": each.power_kw,
                    "use": Use[each.everyday.upper()],
                    "initial_kwh": initial_stock(each),
                }
            )
        case parts.Tank():
            return {
                "kind": Kind.TANK,
                "capacity_gal": each.capacity_gal,
                "initial_gal": initial_stock(each),
                "resupply_every": minutes(each.resupply_every_h),
                "resupply_probability": each.resupply_probability,
            }
        case parts.Link():
            return {"kind": Kind.LINE, "utility_only": getattr(each, "utility_only", False)}
    return {"kind": {Utility: Kind.UTILITY, heat.Gas: Kind.GAS}[type(each)]}


def _storage(give_kw: float, take_kw: float, into: float, out_of: float) -> dict[str, Any]:
    return {
        "kind": Kind.BATTERY,
        "power_kw": give_kw,
        "charge_kw": take_kw,
        "h_per_given": 1 / (give_kw or 1),
        "h_per_taken": 1 / (take_kw or 1),
        "charge_efficiency": into,
        "discharge_efficiency": out_of,
        "drawn_per_stored": 1 / into,
        "used_per_given": 1 / out_of,
    }


def _trips(battery: parts.Battery, profiles: Profiles) -> dict[str, Any]:
    if not (isinstance(battery, Vehicle) and battery.away_hours):
        return {}
    away, stored = (tuple(week) for week in week_of(battery))
    charge_row = profiles.add_repeating(stored) if battery.initial_soc is None else 0
    return {
        "trip_kwh": battery.trip_kwh,
        "away_row": profiles.add_repeating(away),
        "charge_row": charge_row,
    }


def disturbance_tables(
    site: Scenario, listed: list[parts.Component]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the disturbances in order of onset, and the effect of each on each unit."""
    units = sum(each.count for each in listed)
    if len(site.disturbances) * units > MAX_EFFECTS:
        raise InputError(f"disturbances: their number times the units exceeds {MAX_EFFECTS:,}.")
    ordered = sorted(enumerate(site.disturbances), key=lambda pair: pair[1].at_h)
    rows = [
        (
            minutes(each.at_h),
            each.common_cause,
            minutes(each.blocks_resupply_h),
            each.sun_factor,
            minutes(each.at_h + each.sun_h),
            number,
        )
        for number, each in ordered
    ]
    effects = np.zeros((len(ordered), units), EFFECT)
    for row, (_, event) in zip(effects, ordered, strict=True):
        damage, first = damage_of(event, listed), 0
        tables = (damage, event.repair_h, event.mttr_h, event.shed_failure)
        by_unit = any("#" in key for table in tables for key in table)
        for each in listed:
            for unit in range(each.count if by_unit else 1):
                keys = keys_of(each, unit)
                # The narrowest key decides between a fixed and a mean time, too.
                timed = next(((k,) for k in keys if k in event.repair_h or k in event.mttr_h), ())
                row[first + unit : first + each.count] = (
                    look_up(damage, keys),
                    minutes(look_up(event.repair_h, timed, -1.0)),
                    minutes(_repair_factor(site, each) * look_up(event.mttr_h, timed, each.mttr_h)),
                    look_up(event.shed_failure, keys),
                )
            first += each.count
    return np.array(rows, DISTURBANCE), effects


def outage_table(site: Scenario) -> np.ndarray:
    """Return a row for each class of random outage."""
    rows = []
    for each in outages_of(site):
        months = set(each.months or range(1, 13))
        days = sum(calendar.monthrange(2018, month)[1] for month in months)
        variation = 1.0 if each.sd_h is None else each.sd_h / each.mean_h
        row = {
            "mean_gap": 1440 * days / each.per_year,
            "mean": minutes(each.mean_h),
            "sigma": _log_sigma(variation),
            "distribution": Repair[each.duration.upper()],
            "months": sum(1 << (month - 1) for month in months),
            "key": key_of("outage", each.name),
        }
        rows.append(tuple(row[key] for key in OUTAGE.names or ()))
    return np.array(rows, OUTAGE)
