"""The facts that the first page asks for, each read from and written to the scenario."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mgkit.data.meter import READING
from mgkit.economics.prices import fuel_price
from mgkit.scenario.editing import following, is_calm, outage_days, outage_of
from mgkit.scenario.litres import LITRES_PER_GAL
from mgkit.scenario.part import given_fields, is_from_shipped_catalog
from mgkit.scenario.profile import growth_of, mean_kw_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.existing import own_part, with_array, with_own_backup, without_array
from mgkit.search.decision.today import site_from, with_guess, with_known

Array = tuple[dict[str, Any] | None, dict[str, Any] | None]  # its fields, and those of its meter
USUAL_DAYS = 3


@dataclass(frozen=True)
class Fact:
    """A number in a scenario. It reads as None where the site has none, or its loads differ."""

    label: str
    read: Callable[[Scenario], float | None]
    write: Callable[[Scenario, float | None], Scenario]
    empty: str = "none"
    guess: str = ""  # its name in ``assumed``
    bounds: dict[str, float] = field(default_factory=dict)


def array_of(site: Scenario) -> Array:
    """Return what was said of the solar array behind a site's meter."""
    if (part := own_part(site, "solar")) is None:
        output = site.loads[0].profile.solar_meter
        return {"rated_kw": 0} if output is not None and not mean_kw_of(output) else None, None
    fields = {key: x for key, x in given_fields(part).items() if key not in ("name", "profile")}
    profile = part.profile
    if profile is None or profile.file is None or is_from_shipped_catalog(profile):
        return fields, None
    return fields, {key: x for key, x in given_fields(profile).items() if key in ("file", *READING)}


def with_array_as(site: Scenario, fields: dict[str, Any] | None, meter: Any) -> Scenario:
    return with_array(without_array(site), fields, meter)


def beneath_array(site: Scenario, changes: dict[str, Any]) -> Scenario:
    """Change the meter data or the weather, and find the array's output anew from them."""
    fields, meter = array_of(site)
    if fields is None:
        return with_known(site, changes)
    return with_array(with_known(without_array(site), changes), fields, meter)


def _with_solar(site: Scenario, size: float | None) -> Scenario:
    fields, meter = array_of(site)
    if size is None:
        return with_array_as(site, None, meter)
    return with_array_as(site, (fields or {}) | {"rated_kw": size}, meter if size else None)


def _in_litres(site: Scenario) -> float:
    return LITRES_PER_GAL if site.economics.units == "metric" else 1


def _own(label: str, kind: str, key: str, guess: str = "") -> Fact:
    def read(site: Scenario) -> float | None:
        part = own_part(site, kind)
        return part and getattr(part, key) * (_in_litres(site) if kind == "tank" else 1)

    def write(site: Scenario, size: float | None) -> Scenario:
        return with_own_backup(
            site, kind, size and size / (_in_litres(site) if kind == "tank" else 1)
        )

    return Fact(label, read, write, "", guess)


def _shared(values: Iterable[float | None]) -> float | None:
    return distinct.pop() if len(distinct := set(values)) == 1 else None


def _of_loads(guess: str, site: Scenario, value: float | None) -> Scenario:
    known: dict[str, Any] = {guess: value}
    return with_guess(site, guess) if value is None else site_from(site, **known)


def _economics(label: str, key: str, **bounds: float) -> Fact:
    def write(site: Scenario, value: float | None) -> Scenario:
        return with_known(site, {f"economics.{key}": value})

    return Fact(label, lambda site: getattr(site.economics, key), write, "", bounds=bounds)


def _with_gas(site: Scenario, price: float | None) -> Scenario:
    if price is not None:
        return site_from(site, gas=price)
    return with_known(site, {"gas": None} | following(site, "gas", None)) if site.gas else site


def _with_fuel_price(site: Scenario, price: float | None) -> Scenario:
    return site.replace({"economics.fuel_per_gal": price and price * _in_litres(site)})


EQUIPMENT = (
    _own("Generator [kW]", "generator", "rated_kw"),
    _own("Tank [gal]", "tank", "capacity_gal", "tank"),
    Fact("Solar [kW]", lambda site: (array_of(site)[0] or {}).get("rated_kw"), _with_solar, ""),
    _own("Battery [kWh]", "battery", "capacity_kwh"),
)
NEEDS = (
    Fact(
        "Critical share [%]",
        lambda site: _shared(
            None if x.critical_profile else x.critical_fraction for x in site.loads
        ),
        partial(_of_loads, "critical"),
        "as in Scenario",
        "critical",
        {"low": 0.1, "high": 100},
    ),
    Fact(
        "Outage [days]",
        lambda site: None if is_calm(site) else outage_days(site),
        lambda site, days: site.replace(outage_of(site, days or USUAL_DAYS)),
        str(USUAL_DAYS),
        bounds={"low": 0.01, "high": 60},
    ),
    Fact(
        "Lost kWh costs [$]",
        lambda site: _shared(load.outage_cost_per_kwh for load in site.loads),
        partial(_of_loads, "outage_cost"),
        "as in Scenario",
        "outage_cost",
    ),
)
RARE = (
    Fact(
        "Load growth [% a year]",
        lambda site: _shared(growth_of(load.profile) or None for load in site.loads),
        lambda site, growth: site_from(site, growth=growth or 0),
        bounds={"low": -50, "high": 50, "doubtful": 0.2},
    ),
    Fact("Gas [$/kWh]", lambda site: getattr(site.gas, "price_per_kwh", None), _with_gas, "no gas"),
    Fact("Diesel [$/gal]", lambda site: fuel_price(site) / _in_litres(site), _with_fuel_price),
    _economics("Horizon [years]", "years", low=1, high=200),
    _economics("Discount rate [%]", "discount_rate", low=-20, high=100, doubtful=0.2),
    _economics("Tax rate [%]", "tax_rate", high=99),
)
FACTS = (*EQUIPMENT, *NEEDS, *RARE)


def with_typed(building: Scenario, site: Scenario, example: Scenario) -> Scenario:
    """Return a building with each fact that the user changed in an example."""
    for fact in FACTS:
        value, usual = fact.read(site), fact.read(example)
        is_same = value == usual or (value and usual and math.isclose(value, usual))
        if not is_same and fact.guess not in site.assumed:
            building = fact.write(building, value)
    return building
