"""What solar arrays and wind turbines have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mgkit.scenario.profile import mean_kw_of
from mgkit.scenario.queries import power_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies.technology import Role, Technology, round_sizes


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
        site = self.needs.base.replace(self.new_component(rated_kw=1))
        power, factor = power_of(site, getattr(site, self.list_name)[-1])
        return power.mean_kw * factor

    def sizes(self) -> dict[str, list[Any]]:
        (column,), site = self.columns, self.needs.today
        mean_kw = sum(load.count * mean_kw_of(load.profile) for load in site.loads)
        # On the grid, a plant that makes the year's energy; an island needs more for poor months.
        most = mean_kw / max(self.capacity_factor(), 0.05) * (1 if utility_of(site) else 3)
        return {column: [0, *round_sizes(max(self.needs.high_kw / 20, 10), most)]}
