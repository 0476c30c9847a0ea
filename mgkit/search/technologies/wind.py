"""Wind turbines: equal units of the largest of the catalog's models that makes up a size."""

from typing import Any

from mgkit.scenario.site import Scenario
from mgkit.search.technologies.supply import RenewablePlant
from mgkit.search.technologies.technology import Changes, Place, Sizes, by_size, price_curves

_MODELS = {900: "ewt_dw52", 225: "vestas_v29", 95: "northern_100c"}
_USUAL_KW = (
    95,
    190,
    225,
    450,
    675,
    *(900 * n for n in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 40)),
)


def _turbines(kw: float) -> tuple[int, float, str]:
    """Return their number, the rating of each, and its power curve. An odd size is one turbine."""
    for rating, model in _MODELS.items():
        if kw % rating == 0:
            return int(kw // rating), rating, model
    return 1, kw, _MODELS[min(_MODELS, key=lambda rating: abs(rating - kw))]


class WindTurbine(RenewablePlant):
    kind = "wind"
    noun = "wind turbines"
    list_name = "wind"
    entry = "wind_installed"
    columns = {"wind_kw": 0}
    weather_columns = {"wind_speed"}

    def sizes(self) -> dict[str, list[Any]]:
        most = super().sizes()["wind_kw"][-1]
        return {"wind_kw": [0, *(kw for kw in _USUAL_KW if kw <= max(1.5 * most, _USUAL_KW[0]))]}

    def price(self, bought: Sizes) -> dict[str, float]:
        curve, (_, kw, _) = price_curves()["wind"], _turbines(bought["wind_kw"])
        return {"capital_per_kw": by_size(kw, curve["kw"], curve["capital_per_kw"])}

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        count, kw, model = _turbines(bought["wind_kw"])
        curve = {} if "profile" in self.prices else {"turbine": model}
        return self.new_component(bought, place, count=count, rated_kw=kw, **curve)

    def order_line(self, bought: Sizes, site: Scenario, place: Place) -> str:
        count, kw, _ = _turbines(bought["wind_kw"])
        return "a wind turbine of {wind_kw}" if count == 1 else f"{count} wind turbines of {kw} kW"
