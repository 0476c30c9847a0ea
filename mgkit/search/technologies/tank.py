"""A diesel tank: a new one, or more room in the one that the site has."""

import math
from typing import Any

import numpy as np

from mgkit.economics.prices import assets_of
from mgkit.scenario.components import DIESEL_KWH_PER_GAL, Tank
from mgkit.scenario.litres import LITRES_PER_GAL
from mgkit.scenario.queries import burners, initial_stock, path_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import units_in
from mgkit.search.technologies.technology import (
    GAL_PER_KWH,
    HEADROOM,
    Changes,
    Needs,
    Place,
    Role,
    Sizes,
    Technology,
    price_curves,
    round_sizes,
)

_BACKUP_H = 48


class FuelTank(Technology):
    kind = "tank"
    role = Role.FUEL
    noun = "fuel storage"
    list_name = "tanks"
    entry = "tank_backup"
    size_field = "capacity_gal"
    columns = {"tank_gal": 0}
    backup = "tank", "tank_backup"

    @classmethod
    def usual_fields(cls, site: Scenario) -> dict[str, Any]:
        return {"kind": cls.entry, "resupply_every_h": math.inf}

    @classmethod
    def backup_size(cls, power_kw: float, heat_kw: float) -> dict[str, Any]:
        gallons = _BACKUP_H * (power_kw * GAL_PER_KWH + heat_kw / DIESEL_KWH_PER_GAL) / HEADROOM
        return {"capacity_gal": 50 * math.ceil(gallons / 50)}

    def sizes(self) -> dict[str, list[Any]]:
        smallest_share = min(self.needs.critical_kw.values()) / self.needs.total_kw
        least = max(GAL_PER_KWH * smallest_share * self.needs.critical_kwh / 20, 20)
        for_all_load = GAL_PER_KWH * self.needs.hours * max(self.needs.high_kw, 10)
        per_gal = LITRES_PER_GAL if self.needs.today.economics.units == "metric" else 1
        sizes = round_sizes(per_gal * least, per_gal * 3 * for_all_load)
        return {"tank_gal": [0, *(size / per_gal for size in sizes)]}

    def price(self, bought: Sizes) -> dict[str, float]:
        curve, gallons = price_curves()["tank"], bought["tank_gal"]
        listed = min(max(gallons, curve["gal"][0]), curve["gal"][-1])
        price = np.interp(listed, curve["gal"], curve["price"])
        scale = (gallons / listed) ** (0.5 if gallons < listed else 1)
        return {"capital_per_gal": float(price * scale / gallons)}

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        if tank := self.enlarges(site, place):
            return self._enlarged(tank, bought, site, place)
        return self.new_component(bought, place, capacity_gal=bought["tank_gal"])

    def enlarges(self, site: Scenario, place: Place) -> Tank | None:
        """Return the tank that a purchase adds room to. Sets that come later bring their own."""
        return tank_at(site, place, self.needs) if place.year == 1 else None

    def order_line(self, bought: Sizes, site: Scenario, place: Place) -> str:
        is_added = self.enlarges(site, place)
        return "{tank_gal} more of fuel storage" if is_added else "a fuel tank of {tank_gal}"

    def _enlarged(self, tank: Tank, bought: Sizes, site: Scenario, place: Place) -> Changes:
        """Return the changes that add to a tank, priced as a new tank of that size."""
        gallons = bought["tank_gal"]
        beside = site.replace(
            self.new_component(bought, place, capacity_gal=gallons) | {"maintenance": None}
        )
        new, assets = beside.tanks[-1], {asset.name: asset for asset in assets_of(beside)}
        upkeep = sum(assets[name].upkeep for name in (new.name, tank.name) if name in assets)
        capital = assets[new.name].capital if new.name in assets else 0
        fields = {
            "existing": True,
            "capacity_gal": tank.capacity_gal + gallons / tank.count,
            "initial_gal": initial_stock(tank) + gallons / tank.count,
            "added_gal": gallons / tank.count,
            "capital_per_unit": capital / tank.count,
            "upkeep_per_year": upkeep / tank.count,
        }
        fields |= {key: getattr(new, key) for key in ("life_years", "depreciation", "bonus_share")}
        included = ("capital_per_gal", "capital_per_project", "upkeep_share", "incentive_share")
        fields |= dict.fromkeys(included, 0)
        return {f"{path_of(tank)}.{key}": value for key, value in fields.items()}


def tank_at(site: Scenario, place: Place, needs: Needs) -> Tank | None:
    """Return the lasting tank that feeds the most capacity on a bus, or else an idle one."""
    fed = {
        tank.name: sum(
            x.rated_kw * max(x.count, 1)
            for x in site.generators
            if (x.tank, x.bus) == (tank.name, place.bus)
        )
        for tank in site.tanks
    }
    in_use = {burner.tank for burner in burners(site)}
    tanks = [
        tank
        for tank in site.tanks
        if units_in(tank, place.year)
        and units_in(tank, site.economics.years)
        and (fed[tank.name] or (tank.name not in in_use and place.bus == needs.bus))
    ]
    return max(tanks, key=lambda tank: fed[tank.name], default=None)
