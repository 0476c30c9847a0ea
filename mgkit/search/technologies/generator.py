"""Diesel generators."""

import math
from typing import Any

from mgkit.scenario.queries import utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies.tank import FuelTank, main_tank
from mgkit.search.technologies.technology import Changes, Needs, Role, Sizes, Technology

RATINGS_KW = (  # common standby ratings
    *(10, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100, 125, 150, 175, 200, 230, 250, 275, 300, 350),
    *(400, 450, 500, 550, 600, 750, 800, 900, 1000, 1250, 1500, 1750, 2000, 2250, 2500, 3000),
)
_USUAL_UNITS = 3  # more, smaller generators would be cheaper only because switchgear has no price


def usual_units(needs: Needs) -> int:
    """Return the most generators that are bought, unless the requirement takes more."""
    return max(_USUAL_UNITS, math.ceil(1.5 * needs.critical_kw / RATINGS_KW[-1]) + 1)


class DieselGenerator(Technology):
    kind = "generator"
    role = Role.GENERATOR
    noun = "generators and fuel"
    list_name = "generators"
    entry = "diesel_installed"
    size_field = "rated_kw"
    columns = {"generators": 0, "generator_kw": 0}
    backup = "generator", "diesel_backup"

    @classmethod
    def usual_fields(cls, site: Scenario) -> dict[str, Any]:
        return {"kind": cls.entry} | ({} if utility_of(site) else {"running_at_start": True})

    def sizes(self) -> dict[str, list[Any]]:
        least, most = self.needs.critical_kw / 20, max(3 * self.needs.high_kw, 15)
        return {
            "generators": list(range(usual_units(self.needs) + 4)),
            "generator_kw": [kw for kw in RATINGS_KW if least <= kw <= most] or [RATINGS_KW[-1]],
        }

    def changes(self, bought: Sizes) -> Changes:
        if not bought["generators"]:
            return {}
        tank = main_tank(self.needs.base)
        return self.new_component(
            count=bought["generators"],
            rated_kw=bought["generator_kw"],
            tank=tank.name if tank else self.needs.name_for(FuelTank.kind),
        )

    def order_line(self, bought: Sizes) -> str:
        noun = "generator" if bought["generators"] == 1 else "generators"
        return f"{{generators}} {{generator_kw}} {noun}" if bought["generators"] else ""
