"""A design as a list of equipment to ask for quotes on."""

from typing import Any

import pandas as pd

from mgkit.economics.prices import assets_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import FUEL, Design
from mgkit.search.technologies.tank import FuelTank

COLUMNS = ["year", "kind", "bus", "count", "size", "capital", "unit", "power_kw", "name"]
_UNITS = {"rated_kw": "kW", "capacity_kwh": "kWh", "capacity_gal": "gal"}


def plan_of(offer: Offer, design: Design) -> pd.DataFrame:
    """Return a row for each purchase. ``name`` is that of its component in the scenario."""
    site, rows = offer.scenario(design), []
    parts: dict[str, Any] = {part.name: part for part in site.components()}
    for place, bought in design.items():
        for kind, technology in offer.technologies.items():
            if not technology.is_in(bought):
                continue
            tank = (
                technology.enlarges(offer.base, place) if isinstance(technology, FuelTank) else None
            )
            part = parts[tank.name if tank else technology.name_at(place)]
            count, size = (
                (1, bought[FUEL]) if tank else (part.count, getattr(part, technology.size_field))
            )
            price = _price(site, part.name) - _price(offer.base, part.name)
            unit, power_kw = _UNITS[technology.size_field], getattr(part, "power_kw", None)
            rows.append(
                (place.year, kind, place.bus, count, size, price, unit, power_kw, part.name)
            )
    return pd.DataFrame(rows, columns=COLUMNS).astype({"power_kw": float})


def _price(site: Scenario, name: str) -> float:
    return sum(asset.price for asset in assets_of(site) if asset.name == name)
