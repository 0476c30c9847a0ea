"""Generator sets that burn diesel or gas: for standby, or on an island for continuous duty."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from mgkit.scenario.components import Generator
from mgkit.scenario.queries import path_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import units_in
from mgkit.search.technologies.tank import FuelTank, tank_at
from mgkit.search.technologies.technology import (
    Changes,
    Place,
    Role,
    Sizes,
    Technology,
    price_curves,
)

RATINGS_KW = (  # common standby ratings
    *(10, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100, 125, 150, 175, 200, 230, 250, 275, 300, 350),
    *(400, 450, 500, 550, 600, 750, 800, 900, 1000, 1250, 1500, 1750, 2000, 2250, 2500, 3000),
)
STANDBY_MEAN_LOAD = 0.7  # of the rating, over a day (ISO 8528-1)
MOST_UNEQUAL = 2  # ratings that run in parallel differ by at most this factor
_LARGE_KW, _OF_A_LARGE_ENGINE = 800, {"availability": 0.98, "mttf_h": 2300}  # as in REopt
_CONTINUOUS = "diesel_continuous_installed"


def sets_at(site: Scenario, place: Place) -> list[Generator]:
    """Return the generators that are in service at a place."""
    return [
        unit for unit in site.generators if unit.bus == place.bus and units_in(unit, place.year)
    ]


class GeneratorSets(Technology):
    """Its columns are a number of equal sets, and the rating of each."""

    role = Role.GENERATOR
    list_name = "generators"
    size_field = "rated_kw"
    word: ClassVar[str]  # for one set

    @property
    def is_standby(self) -> bool:
        return utility_of(self.needs.today) is not None

    @property
    def curve(self) -> str:
        return "standby" if self.is_standby else "continuous"

    def sizes(self) -> dict[str, list[Any]]:
        least, most = min(self.needs.critical_kw.values()) / 20, max(3 * self.needs.high_kw, 15)
        ratings = [kw for kw in RATINGS_KW if least <= kw <= most] or [RATINGS_KW[-1]]
        counts = range(math.ceil(3 * self.needs.total_kw / RATINGS_KW[-1]) + 8)
        return dict(zip(self.columns, (list(counts), ratings), strict=True))

    def price(self, bought: Sizes) -> dict[str, float]:
        curves, (_, kw) = price_curves()["generator"], map(bought.get, self.columns)
        assert kw is not None
        scale = (min(kw, curves["flat_above_kw"]) / 250) ** (curves["exponent"] - 1)
        per_kw = curves["per_kw_at_250"][self.curve] * scale
        if not self.is_standby:
            return {"capital_per_kw": per_kw}
        switch, upkeep = curves["transfer_switch"], curves["upkeep_per_year"]
        return {
            "capital_per_kw": per_kw + switch["per_kw"] + switch["per_unit"] / kw,
            "upkeep_per_kw_year": upkeep["factor"] * kw ** (upkeep["exponent"] - 1),
        }

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        """Sets that are far smaller than the new ones cannot run beside them, and so retire."""
        count, kw = (bought[column] for column in self.columns)
        others, changes = sets_at(site, place), Changes()
        if all(MOST_UNEQUAL * unit.rated_kw < kw for unit in others):
            for unit in others:
                last = (
                    {"until_year": place.year - 1} if place.year > unit.from_year else {"count": 0}
                )
                changes |= {f"{path_of(unit)}.{key}": value for key, value in last.items()}
            others = []
        fields = {"count": count, "rated_kw": kw} | self.fuel_supply(bought, site, place)
        beside = sum(unit.count for unit in others)
        if count + beside > 1 and "capital_per_unit" not in self.prices:
            gear = price_curves()["generator"]["paralleling_per_unit"] * (
                site.economics.per_usd or 1
            )
            fields["capital_per_unit"] = gear
            if beside == 1 and not others[0].capital_per_unit:  # it has none so far
                fields["capital_per_project"] = gear
        if not self.is_standby and kw > _LARGE_KW:
            fields |= _OF_A_LARGE_ENGINE
        return changes | self.new_component(bought, place, **fields)

    def fuel_supply(self, bought: Sizes, site: Scenario, place: Place) -> dict[str, Any]:
        return {}

    def order_line(self, bought: Sizes, site: Scenario, place: Place) -> str:
        count, rating = self.columns
        return f"{{{count}}} {{{rating}}} {self.word}{'s' * (bought[count] > 1)}"


class DieselGenerator(GeneratorSets):
    kind = "generator"
    noun = "generators and fuel"
    word = "generator"
    entry = "diesel_installed"
    columns = {"generators": 0, "generator_kw": 0}
    backup = "generator", "diesel_backup"

    @classmethod
    def usual_fields(cls, site: Scenario) -> dict[str, Any]:
        return {"kind": cls.entry if utility_of(site) else _CONTINUOUS}

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        changes = super().changes(bought, site, place)
        if not (FuelTank.is_in(bought) or tank_at(site, place, self.needs)):  # they have no fuel
            changes[f"tanks.{self.name_at(place, FuelTank.kind)}"] = {
                "capacity_gal": 0,
                "existing": True,
            }
        return changes

    def fuel_supply(self, bought: Sizes, site: Scenario, place: Place) -> dict[str, Any]:
        tank = tank_at(site, place, self.needs)
        is_shared = tank and (place.year == 1 or not FuelTank.is_in(bought))
        return {"tank": tank.name if tank and is_shared else self.name_at(place, FuelTank.kind)}


class GasGenerator(GeneratorSets):
    kind = "gas_generator"
    noun = "gas generators"
    word = "gas generator"
    entry = "gas_installed"
    columns = {"gas_generators": 0, "gas_generator_kw": 0}
    curve = "gas"

    @classmethod
    def is_possible(cls, site: Scenario, prices: Mapping[str, Any]) -> bool:
        """The catalog has no gas engine for an island's continuous duty."""
        return bool(site.gas and site.gas.count and utility_of(site))
