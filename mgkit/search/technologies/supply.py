"""What solar arrays and wind turbines have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mgkit.scenario.queries import power_of, tariff_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of
from mgkit.search.technologies.technology import Place, Role, Technology, round_sizes


class RenewablePlant(Technology):
    """A plant that gives what the weather allows, and is bought by its rating."""

    role = Role.SUPPLY
    size_field = "rated_kw"
    weather_columns: ClassVar[set[str]]  # it needs one of them, or a profile of its own

    @classmethod
    def is_possible(cls, site: Scenario, prices: Mapping[str, Any]) -> bool:
        has_weather = site.weather is not None and cls.weather_columns & set(site.weather.table)
        return bool(has_weather) or "profile" in prices

    def capacity_factor(self) -> float:
        """Return the mean output as a share of the rating."""
        today, one_kw = self.needs.today, dict.fromkeys(self.columns, 1)
        site = today.replace(self.changes(one_kw, today, Place(1, self.needs.bus)))
        power, factor = power_of(site, getattr(site, self.list_name)[-1])
        return power.mean_kw * factor

    def sizes(self) -> dict[str, list[Any]]:
        (column,), site, mean_kw = self.columns, self.needs.today, self.needs.mean_kw
        # In years' worth of energy. One is the most that is sold, more may charge a battery, and an
        # island needs more still for its poor months.
        sells = (tariff := tariff_of(site)) and rates_of(tariff).pays_exports
        most = (
            mean_kw
            / max(self.capacity_factor(), 0.05)
            * (1 if sells else 2 if utility_of(site) else 3)
        )
        return {column: [0, *round_sizes(max(self.needs.high_kw / 20, 10), most)]}
