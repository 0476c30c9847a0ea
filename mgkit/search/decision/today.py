"""The site as it is today: from a meter file or a scenario, with its gaps filled by guesses."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mgkit.base.errors import InputError, number
from mgkit.data.entries import entries, names_a_file, normal_name
from mgkit.scenario.disturbance import damage_of, keys_of, look_up
from mgkit.scenario.profile import SEASONS
from mgkit.scenario.queries import path_of, tariff_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import read_tariff
from mgkit.search.decision.existing import stated_in, with_array, with_backup

_TARIFF = "flat_demand"
_MOMENTARY_MIN = 5  # IEEE 1366 calls a shorter interruption momentary
# A medium or large business in a long outage (Sullivan et al., 2015), in dollars of 2024.
_OUTAGE_COST_PER_KWH = 17
GAS_FAILURE = 0.02  # the chance that the gas is lost with the power; no record of it was found
_PATHS = {  # a guess is no longer one when a path that ends so is changed
    "tariff": ("utility", "tariff", "price_per_kwh", "energy_per_kwh"),
    "critical": ("critical_fraction", "critical_profile"),
    "outages": ("utility", "outages"),
    "outage_cost": ("outage_cost_per_kwh",),
    "economics": ("economics", "discount_rate"),
    "momentary": ("metrics", "momentary_min"),
    "tank": ("capacity_gal",),
    "battery_power": ("power_kw",),
    "solar_output": ("solar_meter",),
    "gas": ("gas", "availability"),
}
_OF_A_BUILDING = ("tariff", "critical", "outages", "outage_cost", "economics", "momentary")


def site_from(
    source: Any,
    *,
    bills: Any = None,
    has: Mapping[str, Any] | None = None,
    solar_meter: Any = None,
    growth: float | None = None,
    gas: float | None = None,
    tariff: Any = None,
    weather: Any = None,
    critical: float | None = None,
    outage_cost: float | None = None,
    days: float = 3,
    load_options: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Scenario:
    """Describe a site from its meter data and whatever else is known, for `recommend`.

    Meter data becomes a building on the grid with no backup. What is not given gets a typical US
    value, and is named in the scenario's ``assumed``.

    Parameters
    ----------
    source
        A meter file, a Series [kW] or a load of the catalog. Or a scenario, its file or its name,
        in which the other arguments then replace what they name.
    bills
        A year of bills: anything that `mgkit.read_bills` takes or returns.
    has
        What the site has already, by kind: a ``generator`` [kW], a ``tank`` [gal], a ``solar``
        array behind the meter [kW], a ``battery`` [kWh]. Other fields go by kind and field, as in
        ``{"generator": 100, "generator.count": 2}``. The array shuts off in an outage unless
        ``solar.utility_only`` is false or ``solar.grid_forming`` is true.
    solar_meter
        That array's own meter file or Series [kW], or a profile's fields. Its output is added to
        the meter data to give the load; with only its size, the output is estimated.
    growth
        Yearly growth of every load over the planning horizon, such as 0.02.
    gas
        The price of gas, if the site has it [$/kWh]; a therm is 29.3 kWh.
    tariff
        Anything that `mgkit.read_tariff` takes.
    weather
        A file, a name from the catalog, or ``{"latitude": ..., "longitude": ...}``.
    critical
        Share of each load that must stay on in an outage; else all of it.
    outage_cost
        Value of lost load [$/kWh].
    days
        Length of the outage that a site made from meter data goes through when simulated [d].
    load_options
        Fields of the meter data's profile, such as ``monthly_kwh``, ``unit`` or ``tz``.
    changes
        New values by dotted path, as for `Scenario.replace`. They apply last.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> site = mg.search.site_from("ouessant_14_days", tariff="time_of_use", critical=0.4)
    >>> site.assumed
    ('outages', 'outage_cost', 'economics', 'momentary')
    """
    if isinstance(source, str | os.PathLike) and os.path.isdir(source) and not _is_listed(source):  # noqa: PTH112
        raise InputError(
            f"{source}: is a folder. For a portfolio, run mgkit batch on a study file with "
            f"notebook: 09_recommend and cases: {{site: {source}}}."
        )
    stated = stated_in(has)
    if not _is_scenario(source):
        profile = dict(load_options or {}) | ({} if bills is None else {"bills": bills})
        site = _building(source, 24 * checked_days(days), profile)
    elif load_options:
        raise InputError(f"{', '.join(load_options)}: applies to a meter file, not to a scenario.")
    else:
        site = source if isinstance(source, Scenario) else Scenario.load(source)
        site = site if bills is None else _with_bills(site, bills)
    known: dict[str, Any] = {} if weather is None else {"weather": weather}
    if gas is not None:
        known["gas.price_per_kwh"] = number("gas", gas, 0)
    if tariff is not None:
        if not utility_of(site):
            raise InputError(f"tariff: {site.name} has no utility to pay.")
        known |= {"utility.tariff": tariff, "utility.price_per_kwh": None}
    for load in map(path_of, site.loads):
        if critical is not None:
            known[f"{load}.critical_fraction"] = number("critical", critical, 0.001, 1)
            known[f"{load}.critical_profile"] = None
        if outage_cost is not None:
            known[f"{load}.outage_cost_per_kwh"] = number("outage_cost", outage_cost, 0)
    for part in site.loads if growth is not None else ():
        for key in ("profile", "critical_profile"):
            if getattr(part, key) is not None:
                known[f"{path_of(part)}.{key}.growth"] = number("growth", growth, -0.5, 0.5)
    site = with_array(site.replace(known), stated.get("solar"), solar_meter)
    return with_known(with_backup(site, stated), changes or {}, known)


def with_known(site: Scenario, changes: Mapping[str, Any], known: Iterable[str] = ()) -> Scenario:
    """Return a changed site. What the changes or the ``known`` paths give is no longer assumed."""
    site = site.replace(changes)
    ends = {path.rpartition(".")[2] for path in (*known, *changes)}
    left = [each for each in site.assumed if not ends.intersection(_PATHS[each])]
    if len(left) < len(site.assumed):
        site = site.replace({"assumed": left or None})
    return _in_its_currency(site)


def with_guess(site: Scenario, guess: str) -> Scenario:
    """Return a site whose ``tariff``, ``critical`` share or ``outage_cost`` is the usual one."""
    changes: dict[str, Any] = {"assumed": list(dict.fromkeys([*site.assumed, guess]))}
    if guess == "tariff":
        changes |= {"utility.tariff": _TARIFF, "utility.price_per_kwh": None}
    for load in map(path_of, site.loads):
        if guess == "critical":
            changes |= {f"{load}.critical_fraction": None, f"{load}.critical_profile": None}
        elif guess == "outage_cost":
            changes[f"{load}.outage_cost_per_kwh"] = _OUTAGE_COST_PER_KWH
    return _in_its_currency(site.replace(changes))


def _in_its_currency(site: Scenario) -> Scenario:
    """Return a site whose guessed prices, which are in dollars, have been converted."""
    economics, changes = site.economics, dict[str, Any]()
    if economics.currency == "USD":
        return site
    per_usd, usual = economics.per_usd or 1, read_tariff(_TARIFF)
    if "tariff" in site.assumed and tariff_of(site) == usual:
        prices = {key: per_usd * price for key, price in usual if isinstance(price, float)}
        changes["utility.tariff"] = {"name": f"{usual.name}, converted"} | prices
    for load in site.loads if "outage_cost" in site.assumed else ():
        if load.outage_cost_per_kwh == _OUTAGE_COST_PER_KWH:
            changes[f"{path_of(load)}.outage_cost_per_kwh"] = per_usd * _OUTAGE_COST_PER_KWH
    if changes and economics.per_usd is None:
        raise InputError(
            f"{min(changes)}: its assumed value is in US dollars. Give your own, or give "
            f"economics.per_usd, what a dollar is in {economics.currency}."
        )
    return site.replace(changes)


def _with_bills(site: Scenario, bills: Any) -> Scenario:
    """Return a site whose one load takes its seasons from bills, in place of what gave them."""
    if len(site.loads) > 1 or not site.loads[0].profile.learn:
        raise InputError(
            f"bills: {site.name} does not have one load that is learned from meter data. Give the "
            "meter file, or set bills in the profile of the load that they are for."
        )
    fields = dict.fromkeys(SEASONS) | {"bills": bills}
    return site.replace({f"loads.0.profile.{key}": value for key, value in fields.items()})


def checked_days(days: float) -> float:
    return number("days", days, 0.01, 60)


def _is_listed(name: Any) -> bool:
    return isinstance(name, str) and normal_name(name) in entries("scenarios") | entries("loads")


def _is_scenario(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Scenario)
    if names_a_file(source):
        return Path(source).suffix.lower() in (".yaml", ".yml", ".json")
    return normal_name(str(source)) not in entries("loads") and not Path(source).is_file()


def name_for(meter: Path) -> str:
    """Return what a site is called that is known only by its meter file."""
    return meter.stem.replace("_", " ").strip()[:60].strip() or "Site"


def _building(meter: Any, outage_h: float, options: Mapping[str, Any]) -> Scenario:
    if not isinstance(meter, str | os.PathLike):
        key, name = "values", "Site"
    else:
        is_file = names_a_file(meter) or Path(meter).is_file()
        key, name = "file" if is_file else "kind", name_for(Path(meter))
    profile = {key: meter, "learn": True, **options}
    outage = {"damage": {"utility": 1}, "repair_h": {"utility": math.inf}}
    return Scenario(
        name=name,
        assumed=_OF_A_BUILDING,
        horizon_h=outage_h,
        start="random",
        loads=[{"name": "site", "profile": profile, "outage_cost_per_kwh": _OUTAGE_COST_PER_KWH}],
        utility={"tariff": _TARIFF, "outages": "us_average"},
        disturbances=[{"name": "outage"} | outage],
        economics={"years": 20, "discount_rate": 0.05},
        metrics={"momentary_min": _MOMENTARY_MIN},
    )


def _can_fail(site: Scenario) -> bool:
    """Return whether anything is stated about failures of the site's gas."""
    assert site.gas is not None
    keys = keys_of(site.gas, 0)
    is_damaged = any(look_up(damage_of(event, [site.gas]), keys) for event in site.disturbances)
    return is_damaged or bool({"availability", "mttf_h"} & site.gas.model_fields_set)


def completed(site: Scenario) -> Scenario:
    """Return a site with the values that a decision cannot do without, and its defaults named."""
    changes: dict[str, Any] = {}
    guesses = list(site.assumed)
    if utility := utility_of(site):
        if utility.tariff is None and utility.price_per_kwh is None:
            changes["utility.tariff"] = _TARIFF
            guesses.append("tariff")
        stated = {"critical_fraction", "critical_profile"}
        if not any(stated & each.model_fields_set for each in site.loads):
            guesses.append("critical")
    if site.gas and utility and not _can_fail(site):
        changes["gas.availability"] = 1 - GAS_FAILURE
        guesses.append("gas")
    if "discount_rate" not in site.economics.model_fields_set:
        guesses.append("economics")
    if "momentary_min" not in site.metrics.model_fields_set:
        changes["metrics.momentary_min"] = _MOMENTARY_MIN
        guesses.append("momentary")
    changes["assumed"] = list(dict.fromkeys(guesses)) or None
    return _in_its_currency(site.replace(changes))


def with_tanks_paid(site: Scenario) -> Scenario:
    """Mark the tanks that a purchase may enlarge as paid for, so that only the addition costs."""
    fields = {"existing": True, "added_gal": None}
    tanks = [tank for tank in site.tanks if tank.from_year == 1]
    return site.replace({f"{path_of(tank)}.{key}": fields[key] for tank in tanks for key in fields})
