"""Components for heat and cooling. They sit on the same buses as the rest, joined by pipes."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ValidationInfo

from mgkit.scenario.components import Component, Link, Load, Source, repair_time
from mgkit.scenario.part import Amount, At, Name, Number, Word, field


class HeatLoad(Load):
    """Something to keep warm, in kW of heat. It asks for its `critical_fraction` while its bus is
    off the electric utility."""

    list_name: ClassVar[str] = "heat_loads"


class CoolingLoad(Load):
    """Something to keep cool, in kW of cooling. It asks for its `critical_fraction` while its bus
    is off the electric utility."""

    list_name: ClassVar[str] = "cooling_loads"


class Converter(Source):
    """Turns one carrier into another, and is a load on the one that drives it."""

    rated_kw: Amount = field(..., "Output of one unit.", "kW", common=True)
    cop: Number = field(
        ..., "Coefficient of performance: output over input.", common=True, gt=0, le=50
    )


class Chiller(Converter):
    """Makes cooling from power or, by absorption, from heat. Chillers run in listed order."""

    list_name: ClassVar[str] = "chillers"

    driven_by: Annotated[Literal["power", "heat"], Word] = field(
        "power", "What it takes.", common=True
    )


class HeatPump(Converter):
    """Makes heat from power. It runs before the boilers."""

    list_name: ClassVar[str] = "heat_pumps"


class ThermalStore(Source):
    """Holds heat or cooling, without loss. It is full at the start, gives when supply is short,
    and is refilled from spare capacity."""

    list_name: ClassVar[str] = "thermal_stores"

    holds: Annotated[Literal["cooling", "heat"], Word] = field(..., "What it stores.", common=True)
    capacity_kwh: Amount = field(..., "What one unit holds.", "kWh", common=True)
    power_kw: Amount = field(..., "The most that one unit gives or takes.", "kW", common=True)
    capital_per_kwh: Amount | None = field(None, "Price by capacity.", "$/kWh")


class Boiler(Source):
    """Makes the heat that waste heat from generators does not cover. It needs no power."""

    list_name: ClassVar[str] = "boilers"

    rated_kw: Amount = field(..., "Heat from one unit.", "kW", common=True)
    fuel: Annotated[Literal["gas", "diesel"], Word] = field("gas", "What it burns.", common=True)
    efficiency: Number = field(0.85, "Heat over the fuel's higher heating value.", gt=0, le=1)
    tank: Name | None = field(None, "The tank of its diesel; without one, that never runs out.")

    def _complete(self) -> None:
        super()._complete()
        if self.fuel == "gas" and self.tank is not None:
            raise At(("tank",), "applies only with fuel: diesel.")


class Pipe(Link):
    """Carries heat or cooling between two buses, with no limit and no loss."""

    list_name: ClassVar[str] = "pipes"

    carries: Annotated[Literal["heat", "cooling"], Word] = field("heat", "What flows in it.")


class Gas(Component):
    """The gas supply, which reaches all that burn gas while it works. `gas: true` is enough."""

    list_name: ClassVar[str] = "gas"
    _shorthands: ClassVar[tuple[str, ...]] = ("boolean",)

    name: Name = field("gas", "What results, paths and disturbances call it.")
    mttr_h: Number = repair_time(math.inf)
    price_per_kwh: Amount | None = field(None, "Price of gas; a therm is 29.3 kWh.", "$/kWh")
    co2_kg_per_kwh: Amount = field(0.181, "CO2 from burning it.", "kg/kWh")

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        return {} if value is True else value


def carrier_of(part: Component) -> str:
    """Return what a part takes, stores or carries: power, heat or cooling. A boiler's is heat."""
    if isinstance(part, HeatLoad | Boiler | CoolingLoad):
        return "cooling" if isinstance(part, CoolingLoad) else "heat"
    named = (
        getattr(part, key)
        for key in ("driven_by", "holds", "carries")
        if key in type(part).model_fields
    )
    return next(named, "power")


def output_of(converter: Converter) -> str:
    return "cooling" if isinstance(converter, Chiller) else "heat"
