"""What a site has already, stated by kind and size, as changes to its scenario."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mgkit.base.errors import InputError, about, number, one_of, shown
from mgkit.data.meter import trace_of
from mgkit.data.net_meter import estimated_output, share_covered
from mgkit.data.renewables import solar_output
from mgkit.data.series import regular
from mgkit.data.weather import read_weather
from mgkit.scenario.editing import following
from mgkit.scenario.litres import as_stored
from mgkit.scenario.profile import power_in
from mgkit.scenario.queries import path_of, power_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import place_on

Stated = dict[str, dict[str, Any]]  # the fields of each kind
_SIZES = {kind: TECHNOLOGIES[kind].size_field for kind in ("generator", "tank", "solar", "battery")}
_TANK_H, _GAL_PER_KWH = 24, 0.076  # a standby set's own tank commonly holds a day at full load
_BATTERY_H = 2
_STAND_IN_WEATHER = "greensboro"
ARRAY = "existing_solar"


def stated_in(has: Mapping[str, Any] | None) -> Stated:
    """Return the fields of each kind, from sizes by kind and other values by kind and field."""
    if not isinstance(has or {}, Mapping):
        raise InputError(
            f"has: found {shown(has)}, but it must be a dict, such as {{'tank': 200}}."
        )
    stated: Stated = {}
    for path, value in (has or {}).items():
        kind, _, key = str(path).partition(".")
        fields = stated.setdefault(one_of("has", kind, _SIZES), {})
        if isinstance(value, Mapping) and not key:
            fields |= dict(as_stored(*item, _SIZES.values()) for item in value.items())
        else:
            fields |= [as_stored(key or _SIZES[kind], value, _SIZES.values())]
    for kind, fields in stated.items():
        if _SIZES[kind] in fields:
            number(f"has: {kind}", fields[_SIZES[kind]], 0, 1e9)
        elif kind != "solar":  # its own meter file may show that
            raise InputError(f"has: the {kind} needs its size, as in {kind}=100.")
        for key in fields.keys() & {"name", "existing"}:
            raise InputError(f"has: {kind}.{key} cannot be changed.")
    return stated


def with_backup(site: Scenario, stated: Stated) -> Scenario:
    """Return a site with the generator, the tank and the battery that it is said to have."""
    has = {kind: fields for kind, fields in stated.items() if fields.get(_SIZES[kind])}
    generator, tank, battery = (has.get(kind) for kind in ("generator", "tank", "battery"))
    guesses = list(site.assumed)
    parts: dict[str, dict[str, Any]] = {}
    if generator is not None and tank is None and not {"tank", "fuel"} & generator.keys():
        total_kw = generator["rated_kw"] * number("has: count", generator.get("count", 1), 0)
        tank = {"capacity_gal": _usual_tank_gal(total_kw)}
        guesses.append("tank")
    if generator is not None and tank is not None:
        generator = {"tank": "existing_tank"} | generator
    if battery is not None and "power_kw" not in battery:
        battery = battery | {"power_kw": battery["capacity_kwh"] / _BATTERY_H}
        guesses.append("battery_power")
    for kind, fields in {"tank": tank, "generator": generator, "battery": battery}.items():
        if fields is not None:
            parts[f"{TECHNOLOGIES[kind].list_name}.existing_{kind}"] = _usual(kind, site) | fields
    for path in parts:
        if path.partition(".")[2] in {component.name for component in site.components()}:
            raise InputError(f"has: {site.name} has {path} already. Change that one instead.")
    changes: dict[str, Any] = dict(parts)
    if tank is not None:  # the tank is that of the generators which name none
        unfed = [unit for unit in site.generators if unit.fuel == "diesel" and unit.tank is None]
        changes |= {f"{path_of(unit)}.tank": "existing_tank" for unit in unfed}
    with about("has"):
        return site.replace(changes | {"assumed": guesses or None}) if changes else site


def with_array(site: Scenario, fields: dict[str, Any] | None, solar_meter: Any) -> Scenario:
    """Return a site with the solar array behind its meter, and with the load that it hid."""
    if fields is None and solar_meter is None:
        return site
    net, fields = _net_trace_of(site), fields or {}
    if fields.get("rated_kw") == 0:
        if solar_meter is not None:
            raise InputError("has: solar is 0, but solar_meter gives an array. Keep one.")
        return site.replace({"loads.0.profile.solar_meter": 0})
    if site.solar:
        raise InputError(
            f"{site.name} has a solar array already. If the meter is net of it, put its output in "
            "solar_meter of the load's profile."
        )
    array, output, is_estimate = _array_behind(net, solar_meter, fields, site)
    changes = {f"solar.{ARRAY}": array, "loads.0.profile.solar_meter": output}
    if is_estimate:
        changes["assumed"] = [*site.assumed, "solar_output"]
    return site.replace(changes)


def own_part(site: Scenario, kind: str) -> Any:
    """Return the part that stands for what a site is said to have of a kind, or None."""
    parts = getattr(site, TECHNOLOGIES[kind].list_name)
    return next((part for part in parts if part.name == f"existing_{kind}"), None)


def with_own_backup(site: Scenario, kind: str, size: float | None) -> Scenario:
    """Return a site whose own generator, tank or battery has another size, or is gone."""
    if (part := own_part(site, kind)) is None:
        return with_backup(site, stated_in({kind: size or 0}))
    path, guesses = path_of(part), set(site.assumed)
    changes: dict[str, Any]
    if kind == "tank" and not size and own_part(site, "generator") is not None:
        # Without a tank, its fuel would never run out.
        generator, guesses = own_part(site, "generator"), guesses | {"tank"}
        changes = {f"{path}.capacity_gal": _usual_tank_gal(generator.count * generator.rated_kw)}
    elif not size:
        changes = {path: None} | following(site, path, None)
        if kind == "generator" and "tank" in guesses and own_part(site, "tank") is not None:
            return with_own_backup(site.replace(changes), "tank", None)
        guesses.discard({"tank": "tank", "battery": "battery_power"}.get(kind, ""))
    else:
        changes = {f"{path}.{_SIZES[kind]}": size}
        if kind == "tank":
            guesses.discard("tank")
        elif kind == "generator" and "tank" in guesses and own_part(site, "tank") is not None:
            changes["tanks.existing_tank.capacity_gal"] = _usual_tank_gal(part.count * size)
        elif kind == "battery" and "battery_power" in guesses:
            changes[f"{path}.power_kw"] = size / _BATTERY_H
    return site.replace(changes | {"assumed": sorted(guesses) or None})


def without_array(site: Scenario) -> Scenario:
    """Undo `with_array`, so that the load is what the meter shows."""
    guesses = [guess for guess in site.assumed if guess != "solar_output"]
    changes: dict[str, Any] = {"assumed": guesses or None}
    if site.loads[0].profile.solar_meter is not None:
        changes["loads.0.profile.solar_meter"] = None
    if own_part(site, "solar") is not None:
        changes |= {f"solar.{ARRAY}": None} | following(site, f"solar.{ARRAY}", None)
    return site.replace(changes)


def _usual_tank_gal(total_kw: float) -> float:
    return float(f"{_TANK_H * _GAL_PER_KWH * total_kw:.2g}")


def _usual(kind: str, site: Scenario) -> dict[str, Any]:
    technology = TECHNOLOGIES[kind]
    place = place_on(site.loads[0].bus, technology.list_name)
    return technology.usual_fields(site) | place | {"existing": True}


def _array_behind(
    net: pd.Series, solar_meter: Any, fields: dict[str, Any], site: Scenario
) -> tuple[dict[str, Any], Any, bool]:
    """Return an array's fields, its output as a profile [kW], and whether that is an estimate."""
    array = _usual("solar", site) | {"grid_forming": False}
    array |= {"utility_only": bool(site.utility) and not fields.get("grid_forming")} | fields
    if solar_meter is None:
        return _from_its_size(net, array, site)
    is_file = isinstance(solar_meter, str | os.PathLike)
    profile = dict(solar_meter) if isinstance(solar_meter, Mapping) else {}
    profile = profile or {"file" if is_file else "values": solar_meter}
    with about("solar_meter"):
        options = {key: value for key, value in profile.items() if key not in ("file", "values")}
        output = trace_of(profile["file"], **options) if "file" in profile else profile["values"]
        modelled_kw = getattr(output, "attrs", {}).get("reading", {}).get("rated_kw")  # PVWatts
        output = regular(output, "its output")
        if not output.mean() > 0:
            raise InputError("shows no output. If it counts that as negative, turn its sign.")
        high_kw = float(output.quantile(0.999))
        rated_kw = array.setdefault("rated_kw", modelled_kw or float(f"{high_kw:.3g}"))
        if modelled_kw is None and not 0.25 * rated_kw < high_kw < 1.5 * rated_kw:
            raise InputError(
                f"reaches {high_kw:.3g} kW, but the array is said to have {rated_kw:g} kW. Check "
                "the file's unit, and the size."
            )
        profile["learn"] = True
        array["profile"] = profile | {"scale": 1.0 if modelled_kw else 1 / rated_kw}
        if modelled_kw is None and share_covered(output, net) >= 0.5:
            return array, profile, False
        return array, estimated_output(output * rated_kw / (modelled_kw or rated_kw), net), True


def _from_its_size(
    net: pd.Series, array: dict[str, Any], site: Scenario
) -> tuple[dict[str, Any], pd.Series, bool]:
    if "rated_kw" not in array:
        raise InputError("has: the solar array needs its size, as in solar=50, or its meter file.")
    if site.weather is None and "profile" not in array:
        mounting = {key: array.pop(key, None) for key in ("tilt_deg", "azimuth_deg", "losses")}
        output = solar_output(read_weather(_STAND_IN_WEATHER), **mounting)
        array["profile"] = output.to_numpy().round(4)
    with about("has"):
        sunny = site.replace({f"solar.{ARRAY}": array})
    power, factor = power_of(sunny, sunny.solar[-1])
    if power.trace is None:
        raise InputError("has: solar.profile must be a year of output.")
    with about("has: solar"):
        return array, estimated_output(sunny.solar[-1].count * factor * power.trace, net), True


def _net_trace_of(site: Scenario) -> pd.Series:
    """Return the meter data of a site's one load, as it was read."""
    profile = site.loads[0].profile
    if len(site.loads) > 1 or not profile.learn:
        raise InputError(
            f"{site.name} does not have one load that is learned from meter data. Put the array "
            "under solar in the scenario, and its output in solar_meter of the load's profile."
        )
    trace = power_in(profile).trace
    assert trace is not None
    return trace
