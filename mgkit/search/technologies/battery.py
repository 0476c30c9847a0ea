"""A battery. With a ``reserve_soc`` of 1 it stands by; with less it works every day too."""

from typing import Any

from mgkit.scenario.queries import tariff_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies.technology import (
    Changes,
    Place,
    Role,
    Sizes,
    Technology,
    price_curves,
    round_sizes,
)

_RESERVES = (0.2, 0.4, 0.6, 0.8, 0.9)
_UPS_H = 0.5
_UPKEEP_YEARS = 12  # about what a yearly cost is worth today, to compare two prices


class BatteryStorage(Technology):
    kind = "battery"
    role = Role.STORAGE
    noun = "battery"
    list_name = "batteries"
    entry = "battery_installed"
    size_field = "capacity_kwh"
    columns = {"battery_kw": 0, "battery_kwh": 0, "reserve_soc": 1.0}
    backup = "ups", "battery_ups"

    @classmethod
    def backup_size(cls, power_kw: float, heat_kw: float) -> dict[str, Any]:
        return {"power_kw": power_kw, "capacity_kwh": _UPS_H * power_kw}

    def sizes(self) -> dict[str, list[Any]]:
        needs = self.needs
        least_kw = max(min(needs.high_kw / 40, needs.total_kw / 4), 5)
        if not utility_of(needs.today):  # it will have to form the grid alone
            least_kw = max(least_kw, needs.mean_kw)
        powers = round_sizes(least_kw, 3 * needs.high_kw)
        most_kwh = max(6 * needs.critical_kwh, 8 * needs.high_kw, powers[-1])
        energies = round_sizes(powers[0], most_kwh)
        return {"battery_kw": powers, "battery_kwh": energies, "reserve_soc": self._reserves()}

    def _reserves(self) -> list[float]:
        site = self.needs.today
        smallest = {"battery_kw": 1, "battery_kwh": 1, "reserve_soc": 1}
        battery = site.replace(self.changes(smallest, site, Place(1, self.needs.bus))).batteries[-1]
        if utility_of(site):
            between = [soc for soc in _RESERVES if battery.min_soc < soc < battery.max_soc]
            return [battery.min_soc, *between, 1.0]
        # On an island, using it every day means changing the dispatch rule.
        return [1.0] if "dispatch" in site.model_fields_set else [battery.min_soc, 1.0]

    def price(self, bought: Sizes) -> dict[str, float]:
        kw, kwh = bought["battery_kw"], bought["battery_kwh"]
        offers = [
            {key: x for key, x in offer.items() if key not in ("least_kw", "most_kw")}
            for offer in price_curves()["battery"]
            if offer.get("least_kw", 0) < kw <= offer.get("most_kw", kw)
        ]

        def total(offer: dict[str, float]) -> float:
            by_size = offer["capital_per_kw"] * kw + offer["capital_per_kwh"] * kwh
            return (by_size + offer["capital_per_project"]) * (
                1 + _UPKEEP_YEARS * offer["upkeep_share"]
            )

        return min(offers, key=total)

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        fields = {"power_kw": bought["battery_kw"], "capacity_kwh": bought["battery_kwh"]}
        if bought["reserve_soc"] == 1:
            return self.new_component(bought, place, **fields)
        if not utility_of(site):
            return {"dispatch": "battery_first"} | self.new_component(bought, place, **fields)
        fields["everyday"] = "bill" if tariff_of(site) else "self_consumption"
        return self.new_component(bought, place, **fields, reserve_soc=bought["reserve_soc"])

    def order_line(self, bought: Sizes, site: Scenario, place: Place) -> str:
        return "a battery of {battery_kw} and {battery_kwh}"
