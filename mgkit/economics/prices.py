"""What a site's components cost in capital and in O&M (upkeep). A missing price is an error."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mgkit.base.errors import InputError
from mgkit.scenario.components import Battery, Component, Load
from mgkit.scenario.heat import Gas
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.utility import Utility

SIZES = ("rated_kw", "capacity_kwh", "power_kw", "capacity_gal")
CAPITAL = ("capital_per_gal", "capital_per_kwh", "capital_per_kw", "capital_per_unit")
UPKEEP = ("upkeep_per_kw_year", "upkeep_per_year")
ANY_CAPITAL, ANY_UPKEEP = (*CAPITAL, "capital_per_project"), (*UPKEEP, "upkeep_share")


class Asset(NamedTuple):
    """What all units of a component cost to own."""

    name: str
    capital: float  # paid at year 0, after incentives
    upkeep: float  # a year
    life_years: float
    replacement: float  # the units' full price, without the cost per project
    incentive_share: float = 0.0


def _per_unit(each: Component, keys: tuple[str, ...]) -> float:
    kw = each.power_kw if isinstance(each, Battery) else getattr(each, "rated_kw", 0.0)
    sizes = {"capital_per_kwh": getattr(each, "capacity_kwh", 0.0)}
    sizes |= {"capital_per_gal": _added_gal(each) or getattr(each, "capacity_gal", 0.0)}
    sizes |= {"capital_per_kw": kw, "upkeep_per_kw_year": kw}
    return sum((getattr(each, key, None) or 0.0) * sizes.get(key, 1) for key in keys)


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
    for each in site.components():
        project, price = each.capital_per_project or 0.0, _per_unit(each, CAPITAL)
        units = _bought(each) * price
        capital = (units + project * bool(_bought(each))) * (1 - each.incentive_share)
        upkeep = each.count * _per_unit(each, UPKEEP)
        upkeep += (each.upkeep_share or 0.0) * (each.count * price + project * bool(each.count))
        if capital or units or upkeep:
            life = each.life_years or math.inf
            yield Asset(each.name, capital, share * upkeep, life, units, each.incentive_share)
    if spares := site.set_points.spare_contactors:
        price = spares * (site.set_points.contactor_cost or 0)
        yield Asset("contactors", price, 0, math.inf, price)


def missing_prices(site: Scenario, shared: Sequence[Component] = ()) -> Iterator[str]:
    """Yield the path of each price that a site lacks. What a comparison shares needs none."""
    for each in site.components():
        needs: list[tuple[str, ...]] = (
            [("life_years",)] if _bought(each) * _per_unit(each, CAPITAL) else []
        )
        if each in shared:
            needs = []
        if isinstance(each, Utility | Gas):
            needs.append(("price_per_kwh", "tariff"))
            if site.economics.co2_per_tonne:
                needs.append(("co2_kg_per_kwh",))
        elif _bought(each) and not isinstance(each, Load) and each not in shared:
            needs += [ANY_CAPITAL, ANY_UPKEEP]
        for keys in needs if each.count else ():
            own = [key for key in keys if hasattr(each, key)]
            if all(getattr(each, key) is None for key in own):
                yield f"{path_of(each)}.{own[0]}"
    control = site.set_points
    if (control.contactor_failure or control.spare_contactors) and control.contactor_cost is None:
        yield "set_points.contactor_cost"


def check_prices(site: Scenario, shared: Sequence[Component] = ()) -> None:
    if missing := list(missing_prices(site, shared)):
        more = f", and {len(missing) - 8} more" if len(missing) > 8 else ""
        raise InputError(
            f"{site.name}: cost needs {', '.join(missing[:8])}{more}. For what is already paid "
            "for, give existing: true."
        )
