"""The grid outside: what its energy costs, and how often it fails."""

import math
from typing import Annotated, Any, ClassVar, Literal

import pydantic
from pydantic import BeforeValidator, ValidationInfo

from mgkit.data.entries import find
from mgkit.scenario.components import OnBus, repair_time
from mgkit.scenario.part import Amount, At, Name, Number, Part, Whole, Word, field, folder_of
from mgkit.scenario.tariff import GivenTariff


class Outage(Part):
    """A class of utility outages, which begin at random (a Poisson process)."""

    name: Name = field("outage", "Tells it from the other classes, and names its random stream.")
    per_year: Number = field(..., "How many begin in a year, on average.", "1/year", ge=0, le=8760)
    mean_h: Number = field(..., "Mean duration.", "h", gt=0, le=8760)
    duration: Annotated[Literal["lognormal", "exponential", "fixed"], Word] = field(
        "lognormal", "Distribution of the duration."
    )
    sd_h: Amount | None = field(
        None, "Standard deviation of a lognormal duration; `mean_h` if not given.", "h"
    )
    months: tuple[Annotated[Whole, pydantic.Field(ge=1, le=12)], ...] = field(
        (), "The months, 1 to 12, in which all of a year's begin; else any."
    )
    growth: Number = field(0.0, "Yearly growth of `per_year`.", ge=-0.5, le=0.5)

    def _complete(self) -> None:
        if self.sd_h is not None and self.duration != "lognormal":
            raise At(("sd_h",), "applies only to a lognormal duration.")


def _outages(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        return find("outages", value, folder_of(info)).content().get("outages")
    return value


class Utility(OnBus):
    """The grid outside, which serves any load that it can reach. `utility: true` is enough."""

    list_name: ClassVar[str] = "utility"
    _shorthands: ClassVar[tuple[str, ...]] = ("boolean",)

    name: Name = field("utility", "What results, paths and disturbances call it.")
    mttr_h: Number = repair_time(math.inf)
    price_per_kwh: Amount | None = field(None, "Price of the energy bought.", "$/kWh")
    tariff: GivenTariff | None = field(
        None, "In place of `price_per_kwh`: a tariff, its file, or a catalog name."
    )
    outages: Annotated[tuple[Outage, ...], BeforeValidator(_outages, list[Outage] | str)] = field(
        (), "Classes of outage that come at random, or a catalog name such as `us_average`."
    )
    co2_kg_per_kwh: Amount | None = field(None, "CO2 of the energy bought.", "kg/kWh")

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        return {} if value is True else value

    def _complete(self) -> None:
        super()._complete()
        if self.tariff is not None and self.price_per_kwh is not None:
            raise At(("tariff",), "cannot be given with price_per_kwh. Keep one.")
        names = [each.name for each in self.outages]
        for i, name in enumerate(names):
            if name in names[:i]:
                raise At(("outages", i, "name"), f"{name!r} is taken. Each class needs its own.")
