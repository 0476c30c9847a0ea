"""Solar arrays."""

from mgkit.search.technologies.supply import RenewablePlant
from mgkit.search.technologies.technology import Sizes, by_size, price_curves


class SolarArray(RenewablePlant):
    kind = "solar"
    noun = "solar panels"
    list_name = "solar"
    entry = "solar_installed"
    columns = {"solar_kw": 0}
    weather_columns = {"ghi", "solar_kw_per_kw"}

    def price(self, bought: Sizes) -> dict[str, float]:
        curve = price_curves()["solar"]
        keys = ("capital_per_kw", "upkeep_per_kw_year")
        return {key: by_size(bought["solar_kw"], curve["kw"], curve[key]) for key in keys}
