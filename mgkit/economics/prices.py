"""What a site's components cost in capital and in O&M (upkeep). A missing price is an error."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mgkit.base.errors import InputError
from mgkit.scenario.components import Component, Load
from mgkit.scenario.heat import Gas
from mgkit.scenario.part import is_from_kind
from mgkit.scenario.queries import burners, path_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.utility import Utility
from mgkit.scenario.years import CAPITAL, renewed_life, retires

SIZES = ("rated_kw", "capacity_kwh", "power_kw", "capacity_gal")
UPKEEP = ("upkeep_per_kw_year", "upkeep_per_year")
ANY_CAPITAL, ANY_UPKEEP = (
    (*CAPITAL, "capital_per_project"),
    (*UPKEEP, "upkeep_share", "upkeep_per_kwh"),
)


class Asset(NamedTuple):
    """What some units of a component cost to own: the new ones, or those that exist already."""

    name: str
    price: float  # paid before its first year, after incentives
    upkeep: float  # a year
    life_years: float  # of the first units
    replacement: float  # without the cost per project
    renewed_life: float  # of each replacement
    residual: float  # what the first units are worth when new
    replacement_share: float = 1.0
    first_year: int = 1
    last_year: int | None = None
    tax_credit_share: float = 0.0
    depreciation: str = "none"
    bonus_share: float = 0.0

    @property
    def capital(self) -> float:
        """What is paid at year 0."""
        return self.price if self.first_year == 1 else 0.0


def price_of(site: Scenario, part: Component, key: str) -> float:
    """Return a price in the site's currency, or 0. Those that a ``kind`` gives are in dollars."""
    price = getattr(part, key, None) or 0.0
    return price * (site.economics.per_usd or 1) if price and is_from_kind(part, key) else price


def fuel_price(site: Scenario) -> float:
    """Return the price of a gallon of diesel. The default is in dollars."""
    economics = site.economics
    is_given = "fuel_per_gal" in economics.model_fields_set
    return economics.fuel_per_gal * (1 if is_given else economics.per_usd or 1)


def dollar_prices(site: Scenario) -> Iterator[str]:
    """Yield the path of each price that has to be converted to the site's currency."""
    if site.economics.currency == "USD":
        return
    for part in site.components():
        for key in (*CAPITAL, "capital_per_project", *UPKEEP, "upkeep_per_kwh", "repair_cost"):
            if part.count and getattr(part, key, None) and is_from_kind(part, key):
                yield f"{path_of(part)}.{key}"
    burns_diesel = any(unit.count and unit.fuel == "diesel" for unit in burners(site))
    if burns_diesel and "fuel_per_gal" not in site.economics.model_fields_set:
        yield "economics.fuel_per_gal"


def _per_unit(site: Scenario, each: Component, keys: tuple[str, ...]) -> float:
    kw = getattr(each, "power_kw", getattr(each, "rated_kw", 0.0))
    sizes = {"capital_per_kwh": getattr(each, "capacity_kwh", 0.0)}
    sizes |= {"capital_per_gal": _added_gal(each) or getattr(each, "capacity_gal", 0.0)}
    sizes |= {"capital_per_kw": kw, "upkeep_per_kw_year": kw}
    return sum(price_of(site, each, key) * sizes.get(key, 1) for key in keys)


def _added_gal(component: Component) -> float:
    return getattr(component, "added_gal", 0.0)


def _bought(each: Component) -> int:
    if _added_gal(each):
        return each.count
    return 0 if each.existing is True else max(each.count - each.existing, 0)


def is_free(each: Component) -> bool:
    """Return whether a component's price is given, and is 0."""
    prices = {getattr(each, key, None) for key in ANY_CAPITAL} - {None}
    return prices == {0}


def assets_of(site: Scenario) -> Iterator[Asset]:
    """Yield what the site owns, with O&M costs at its level of maintenance."""
    share = getattr(site.economics, f"{site.maintenance}_upkeep_share", 1.0)
    for part in site.components():
        for units, is_new in ((_bought(part), True), (part.count - _bought(part), False)):
            asset = _asset(site, part, units, is_new, share) if units else None
            if asset and (asset.price or asset.upkeep or asset.replacement):
                yield asset
        if part.spares and part.count and (stock := _stock(site, part)).price:
            yield stock
    if spares := site.set_points.spare_contactors:
        price = spares * (site.set_points.contactor_cost or 0)
        yield Asset("contactors", price, 0, math.inf, price, math.inf, price)


def _stock(site: Scenario, part: Component) -> Asset:
    """Return a part's spares, which last as it does. Using one costs its ``repair_cost``."""
    is_given = part.capital_per_spare is not None
    each = price_of(site, part, "capital_per_spare") if is_given else _per_unit(site, part, CAPITAL)
    price, life = (part.spares or 0) * each, part.life_years or math.inf
    return Asset(
        f"{part.name} spares",
        price,
        0,
        life,
        price,
        life,
        price,
        first_year=part.from_year,
        last_year=part.until_year,
    )


def _asset(site: Scenario, part: Component, units: int, is_new: bool, upkeep_paid: float) -> Asset:
    project, price = (
        price_of(site, part, "capital_per_project"),
        units * _per_unit(site, part, CAPITAL),
    )
    upkeep = units * _per_unit(site, part, UPKEEP) + (part.upkeep_share or 0.0) * (
        price + project * units / part.count
    )
    life, last_year = part.life_years or math.inf, part.until_year
    if not is_new and retires(part):
        worn_out = part.from_year + math.ceil(life) - 1
        last_year = min(worn_out, last_year or worn_out)
    paid = 1 - part.incentive_share if is_new else 0
    return Asset(
        part.name,
        price=paid * (price + project),
        upkeep=upkeep_paid * upkeep,
        life_years=life,
        replacement=part.replacement_share * price,
        renewed_life=life if is_new else renewed_life(part),
        residual=paid * price,
        replacement_share=part.replacement_share,
        first_year=part.from_year,
        last_year=last_year,
        tax_credit_share=part.tax_credit_share,
        depreciation=part.depreciation,
        bonus_share=part.bonus_share,
    )


def ownership_costs(asset: Asset, years: int, worn_out: float = math.inf) -> dict[str, np.ndarray]:
    """Return the yearly cash flows of capital, replacement, O&M and residual value.

    ``worn_out`` is a life [years] that use allows, where that is shorter than the stated one.
    """
    first_life, life = min(asset.life_years, worn_out), min(asset.renewed_life, worn_out)
    end, year = min(asset.last_year or years, years), np.arange(years + 1)
    bought = asset.first_year - 1
    # Units that last exactly until the end are not replaced.
    beyond_first = np.minimum(year, end - 1e-9) - bought - first_life
    replaced = np.where(
        beyond_first >= -1e-12, np.floor(beyond_first.clip(0) / life + 1e-12) + 1, 0
    )
    age, share = years - bought, asset.replacement_share
    if replaced[-1]:
        residual = asset.replacement * (replaced[-1] - (age - first_life) / life)
    else:
        residual = share * asset.residual * (1 - age / first_life)
    # What a replacement leaves in place, such as an inverter, ages by the stated life alone.
    residual += (1 - share) * asset.residual * max(1 - age / asset.life_years, 0)
    if asset.last_year is not None and asset.last_year <= years:
        residual = 0.0
    return {
        "capital": asset.price * (year == bought),
        "replacement": asset.replacement * np.diff(replaced, prepend=0),
        "upkeep": asset.upkeep * ((year > bought) & (year <= end)),
        "residual": -residual * (year == years),
    }


def missing_prices(site: Scenario, shared: Sequence[Component] = ()) -> Iterator[str]:
    """Yield the path of each price that a site lacks. What a comparison shares needs none."""
    for each in site.components():
        needs: list[tuple[str, ...]] = (
            [("life_years",)] if _bought(each) * _per_unit(site, each, CAPITAL) else []
        )
        if each in shared:
            needs = []
        if isinstance(each, Utility | Gas):
            needs.append(("price_per_kwh", "tariff"))
            if site.economics.co2_per_tonne:
                needs.append(("co2_kg_per_kwh",))
        elif _bought(each) and not isinstance(each, Load) and each not in shared:
            needs += [ANY_CAPITAL, ANY_UPKEEP]
        if each.spares and each not in shared:
            needs.append(("capital_per_spare", *CAPITAL))
        for keys in needs if each.count else ():
            own = [key for key in keys if hasattr(each, key)]
            if all(getattr(each, key) is None for key in own):
                yield f"{path_of(each)}.{own[0]}"
    if site.economics.per_usd is None and any(dollar_prices(site)):
        yield "economics.per_usd"
    control = site.set_points
    if (control.contactor_failure or control.spare_contactors) and control.contactor_cost is None:
        yield "set_points.contactor_cost"


def check_prices(site: Scenario, shared: Sequence[Component] = ()) -> None:
    if site.economics.per_usd is None and (path := next(dollar_prices(site), None)):
        raise InputError(
            f"{site.name}: {path} comes from the catalog, in US dollars. Give economics.per_usd, "
            f"what a dollar is in {site.economics.currency}, or give that price yourself."
        )
    if missing := list(missing_prices(site, shared)):
        more = f", and {len(missing) - 8} more" if len(missing) > 8 else ""
        raise InputError(
            f"{site.name}: cost needs {', '.join(missing[:8])}{more}. For what is already paid "
            "for, give existing: true."
        )
