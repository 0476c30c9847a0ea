"""Solar arrays."""

from mgkit.search.technologies.supply import RenewablePlant
from mgkit.search.technologies.technology import Changes, Sizes

_SMALL_KW = 100  # below this, the catalog has a higher price


class SolarArray(RenewablePlant):
    kind = "solar"
    noun = "solar panels"
    list_name = "solar"
    entry = "solar_installed"
    columns = {"solar_kw": 0}
    weather_columns = {"ghi", "solar_kw_per_kw"}

    def changes(self, bought: Sizes) -> Changes:
        entry = "solar_small_installed" if bought["solar_kw"] < _SMALL_KW else self.entry
        return (
            self.new_component(kind=entry, rated_kw=bought["solar_kw"])
            if bought["solar_kw"]
            else {}
        )
