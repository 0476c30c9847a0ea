"""A diesel tank: a new one, or more room in the one that the site has."""

import math
from typing import Any

from mgkit.economics.prices import assets_of
from mgkit.scenario.components import DIESEL_KWH_PER_GAL, Tank
from mgkit.scenario.litres import LITRES_PER_GAL
from mgkit.scenario.queries import initial_stock, path_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies.technology import (
    GAL_PER_KWH,
    HEADROOM,
    Changes,
    Role,
    Sizes,
    Technology,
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
        least = max(GAL_PER_KWH * self.needs.critical_kwh / 20, 20)
        for_all_load = GAL_PER_KWH * self.needs.hours * max(self.needs.high_kw, 10)
        per_gal = LITRES_PER_GAL if self.needs.today.economics.units == "metric" else 1
        sizes = round_sizes(per_gal * least, per_gal * 3 * for_all_load)
        return {"tank_gal": [0, *(size / per_gal for size in sizes)]}

    def changes(self, bought: Sizes) -> Changes:
        if tank := main_tank(self.needs.base):
            return self._enlarged(tank, bought["tank_gal"]) if bought["tank_gal"] else {}
        return self.new_component(capacity_gal=bought["tank_gal"]) if bought["generators"] else {}

    def order_line(self, bought: Sizes) -> str:
        if not bought["tank_gal"]:
            return ""
        is_added = main_tank(self.needs.base) is not None
        return "{tank_gal} more of fuel storage" if is_added else "a fuel tank of {tank_gal}"

    def _enlarged(self, tank: Tank, gallons: float) -> Changes:
        """Return the changes that add to a tank, priced as a new tank of that size."""
        beside = self.needs.base.replace(self.new_component(capacity_gal=gallons))
        assets = {asset.name: asset for asset in assets_of(beside.replace({"maintenance": None}))}
        upkeep = sum(assets[name].upkeep for name in (self.name, tank.name) if name in assets)
        capital = assets[self.name].capital if self.name in assets else 0
        fields = {
            "capacity_gal": tank.capacity_gal + gallons / tank.count,
            "initial_gal": initial_stock(tank) + gallons / tank.count,
            "added_gal": gallons / tank.count,
            "capital_per_unit": capital / tank.count,
            "upkeep_per_year": upkeep / tank.count,
            "life_years": beside.tanks[-1].life_years,
        }
        included = ("capital_per_gal", "capital_per_project", "upkeep_share", "incentive_share")
        fields |= dict.fromkeys(included, 0)
        return {f"{path_of(tank)}.{key}": value for key, value in fields.items()}


def main_tank(site: Scenario) -> Tank | None:
    """Return the tank that feeds the most generating capacity, else an idle one, or None."""
    fed = {
        tank.name: sum(x.count * x.rated_kw for x in site.generators if x.tank == tank.name)
        for tank in site.tanks
    }
    for_heat = {boiler.tank for boiler in site.boilers}
    used = [x for x in site.tanks if x.count and (fed[x.name] or x.name not in for_heat)]
    return max(used, key=lambda tank: fed[tank.name], default=None)
