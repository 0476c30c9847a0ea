"""Checks between the parts of a scenario: names, references and times."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable

from mgkit.base.errors import InputError, InputWarning, suggest
from mgkit.scenario.components import MAX_UNITS, Component, Load, OnBus, Renewable, Source
from mgkit.scenario.disturbance import BY_COMPONENT, Disturbance, keys_of
from mgkit.scenario.layout import SiteFields
from mgkit.scenario.lists import LISTS
from mgkit.scenario.part import At
from mgkit.scenario.queries import (
    all_of,
    burners,
    buses_of,
    everyday_batteries,
    first_onset_h,
    power_of,
)
from mgkit.scenario.wiring import loose_ends
from mgkit.scenario.years import retires

Place = tuple[str | int, ...]


def check(site: SiteFields) -> None:
    """Raise `At` for the first thing in a scenario that does not fit the rest."""
    if not site.loads:
        raise At(("loads",), "the list is empty, but at least one load is needed.")
    by_name = _names(site)
    units = sum(each.count for each in by_name.values())
    if units > MAX_UNITS:
        raise At((), f"the site has {units:,} units, and the limit is {MAX_UNITS:,}.")
    _references(site)
    _years(site)
    for where in ("disturbances", "cases", "threats"):
        for i, disturbance in enumerate(getattr(site, where)):
            _disturbance(site, disturbance, (where, i), by_name)
    for where in ("cases", "threats", "functions"):
        _each_named(site, where)
    _functions(site)
    _control(site)
    _everyday(site)
    for i, key in enumerate(site.repair_order):
        if site.crews is None:
            raise At(("repair_order",), "applies only with a limited number of crews.")
        _named(key, ("repair_order", i), by_name)
    first_h = first_onset_h(site)
    if site.metrics.invulnerability.endswith("_demand") and first_h == 0:
        raise At(
            ("metrics", "invulnerability"),
            "needs the demand before the disturbance, so one must begin after hour 0.",
        )
    for problem in loose_ends(site):
        warnings.warn(f"{problem} Check the bus, and the lines.", InputWarning, stacklevel=2)


def _each_named(site: SiteFields, where: str) -> None:
    names = Counter(each.name for each in getattr(site, where))
    for i, each in enumerate(getattr(site, where)):
        if getattr(each, "annual_probability", 0) is None:
            raise At((where, i, "annual_probability"), "is needed, but missing.")
        if names[each.name] > 1:
            raise At(
                (where, i, "name"), f"{each.name!r} names several {where}. Each needs its own."
            )


def _assets(site: SiteFields, names: Iterable[str], place: Place) -> None:
    known = [*(each.name for each in all_of(site, Load)), *site.other_assets]
    for name in names:
        if name not in known:
            raise At((*place, name), f"is no load, and not in other_assets. {suggest(name, known)}")


def _functions(site: SiteFields) -> None:
    for i, function in enumerate(site.functions):
        _assets(site, function.assets, ("functions", i, "assets"))
        buses = {each.bus for each in site.loads if each.name in function.assets}
        for carrier in ("heat", "cooling"):
            served = {load.bus for load in getattr(site, f"{carrier}_loads")}
            if getattr(function, f"needs_{carrier}") and not buses & served:
                raise At(
                    ("functions", i, f"needs_{carrier}"),
                    f"none of its assets' buses has a {carrier} load.",
                )


def _exposure(
    site: SiteFields, threat: Disturbance, place: Place, by_name: dict[str, Component]
) -> None:
    if not (threat.intensity or threat.fragility or threat.vulnerability):
        return
    _assets(site, threat.vulnerability, (*place, "vulnerability"))
    known = [*by_name, *LISTS]
    for table, names in (("fragility", known), ("intensity", [*known, *buses_of(site)])):
        for key in getattr(threat, table):
            if key not in names:
                raise At(
                    (*place, table, key), f"names no asset of this site. {suggest(key, names)}"
                )
    if bool(threat.intensity) != bool(threat.fragility):
        raise At(place, "intensity and fragility go together, but only one is given.")


def _control(site: SiteFields) -> None:
    if site.dispatch == "set_points":
        return
    if site.set_points.model_fields_set:
        raise At(("set_points",), "applies only with dispatch: set_points.")
    for each in site.components():
        if isinstance(each, Source) and "priority" in each.model_fields_set:
            raise At(
                (*_place(site, each), "priority"),
                "applies to a source only with dispatch: set_points. Else the listed order counts.",
            )


def _everyday(site: SiteFields) -> None:
    for each in everyday_batteries(site):
        problem = ""
        if site.utility is None:
            problem = "applies only with a utility. On an island, dispatch decides."
        elif each.everyday == "bill" and site.utility.tariff is None:
            problem = "bill needs utility.tariff, as nothing can be saved at one price."
        elif site.dispatch == "set_points":
            problem = "does not apply with dispatch: set_points, which switches the batteries."
        if problem:
            raise At((*_place(site, each), "everyday"), problem)


def _place(site: SiteFields, component: Component) -> Place:
    found = getattr(site, component.list_name)
    if not isinstance(found, tuple):
        return (component.list_name,)
    return component.list_name, max(i for i, each in enumerate(found) if each is component)


def _names(site: SiteFields) -> dict[str, Component]:
    by_name: dict[str, Component] = {}
    sizes = Counter(each.list_name for each in site.components())
    for each in site.components():
        problem = ""
        if each.name in by_name:
            problem = "is taken by another component. Each needs a name of its own."
        elif each.name in LISTS and (each.name != each.list_name or sizes[each.name] > 1):
            problem = "also stands for a whole list in a disturbance. Choose another name."
        if problem:
            raise At((*_place(site, each), "name"), f"{each.name!r} {problem}")
        by_name[each.name] = each
    return by_name


def _references(site: SiteFields) -> None:
    tanks = [tank.name for tank in site.tanks]
    for burner in burners(site):
        if burner.tank is not None and burner.tank not in tanks:
            problem = f"no tank is named {burner.tank!r}. {suggest(burner.tank, tanks)}"
            raise At((*_place(site, burner), "tank"), problem)
        if burner.fuel == "gas" and site.gas is None:
            raise At(_place(site, burner), "burns gas, but the site has none. Add gas: true.")
    # A bus with nothing on it is a junction if lines pass through, and a mistake if one just ends.
    used = dict.fromkeys(each.bus for each in all_of(site, OnBus))
    links = (*site.lines, *site.pipes)
    ends = Counter(bus for line in links for bus in line.between)
    for line in links:
        for bus in line.between:
            if bus not in used and ends[bus] == 1:
                raise At(
                    (*_place(site, line), "between"),
                    f"nothing is on bus {bus!r}. {suggest(bus, used)}",
                )
    for each in all_of(site, Renewable):
        try:
            power_of(site, each)
        except InputError as error:
            raise At(_place(site, each), str(error)) from None


def _named(key: str, place: Place, by_name: dict[str, Component]) -> tuple[str, ...]:
    """Return a key and the wider keys that take it in: unit, component, list."""
    if key in by_name:
        return keys_of(by_name[key], 0)[1:]
    if key in LISTS:
        return (key,)
    unit = re.fullmatch(r"(.*)#([1-9]\d{0,9})", key)
    if unit and unit[1] in by_name:
        part = by_name[unit[1]]
        # A unit may be out of service in this year of the horizon.
        if int(unit[2]) > part.count > 0 and not retires(part):
            raise At(place, f"{part.name!r} has only {part.count} units.")
        return keys_of(part, int(unit[2]) - 1)
    raise At(place, f"{key!r} names no component and no list. {suggest(key, [*by_name, *LISTS])}")


def _disturbance(
    site: SiteFields, disturbance: Disturbance, place: Place, by_name: dict[str, Component]
) -> None:
    if disturbance.at_h >= site.horizon_h:
        raise At(
            (*place, "at_h"),
            f"found {disturbance.at_h:g}, but it must come before horizon_h, {site.horizon_h:g}.",
        )
    chains = {
        table: {key: _named(key, (*place, table, key), by_name) for key in keys}
        for table in BY_COMPONENT
        if (keys := getattr(disturbance, table))
    }
    damaged = chains.get("damage", {}) | chains.get("fragility", {})
    _exposure(site, disturbance, place, by_name)
    functions = [function.name for function in site.functions]
    for name in sorted(disturbance.criticality.keys() - set(functions)):
        raise At((*place, "criticality", name), f"is no function. {suggest(name, functions)}")
    for table in ("repair_h", "mttr_h"):
        for key, chain in chains.get(table, {}).items():
            if not any(key in other or name in chain for name, other in damaged.items()):
                raise At((*place, table, key), "has no effect, as damage does not name it.")
    for key, chain in chains.get("shed_failure", {}).items():
        if chain[-1] != Load.list_name:
            raise At((*place, "shed_failure", key), "applies only to loads.")


def _years(site: SiteFields) -> None:
    for part in site.components():
        for key in ("from_year", "until_year"):
            if (getattr(part, key) or 1) > site.economics.years:
                raise At(
                    (*_place_of(site, part), key),
                    f"found {getattr(part, key)}, but the planning horizon has "
                    f"{site.economics.years} years (economics.years).",
                )


def _place_of(site: SiteFields, part: Component) -> Place:
    listed = getattr(site, part.list_name)
    return (part.list_name, listed.index(part)) if isinstance(listed, tuple) else (part.list_name,)
