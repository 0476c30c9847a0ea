"""The components of a site, field by field."""

import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from mgkit.base.errors import InputError, shown
from mgkit.data.entries import find, names_a_file
from mgkit.data.renewables import power_curve
from mgkit.scenario.part import (
    KIND_FIELDS,
    LARGEST,
    Amount,
    At,
    Chance,
    Form,
    Frozen,
    Name,
    Number,
    Part,
    Text,
    Whole,
    Word,
    field,
    folder_of,
    plain,
)
from mgkit.scenario.profile import Profile, files_beside, learned_as, mean_kw_of, power_in

MAX_UNITS = 100_000
DIESEL_KWH_PER_GAL = 40.26  # higher heating value
_MOST_PER_KW = 1.5  # above any real output per kW of rating


def repair_time(hours: float) -> Any:
    return field(hours, "Mean time to repair; `.inf` is no repair.", "h", gt=0)


def _priority(default: int) -> Any:
    return field(default, "Under `set_points`: 1 comes on line first and leaves last.", ge=1)


def _fade(what: str) -> Any:
    return field(
        0.0, f"Share of its {what} that it loses each year, until it is replaced.", ge=0, le=0.5
    )


def _existing(value: Any) -> bool | int:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, int | np.integer) or value < 0:
        raise ValueError(f"found {shown(value)}, but it must be true, false or a number of units.")
    return int(value)


class Component(Part):
    """One or more equal units. Each unit draws its own damage, failures and repairs."""

    catalog: ClassVar[str] = "components"
    list_name: ClassVar[str]

    name: Name = field(..., "What results, paths and disturbances call it.", common=True)
    kind: Text | None = field(None, "A catalog component, which fills in the fields not given.")
    count: Whole = field(1, "Number of units.", common=True, ge=0, le=MAX_UNITS)
    availability: Chance = field(1.0, "Chance that a unit is up when the run begins.")
    mttf_h: Number = field(math.inf, "Mean time to a random failure, while up.", "h", gt=0)
    mttr_h: Number = repair_time(24.0)
    repair: Annotated[Literal["lognormal", "exponential", "fixed"], Word] = field(
        "lognormal", "Distribution of the repair time."
    )
    repair_sd_h: Amount | None = field(
        None, "Standard deviation of a lognormal repair; half of `mttr_h` if not given.", "h"
    )
    spares: Whole | None = field(
        None,
        "Spares in stock. With a stock, even of 0, a unit that is down needs one, and `mttr_h` "
        "does not apply.",
        ge=0,
        le=1000,
    )
    swap_h: Amount = field(0.0, "Time to fit a spare.", "h")
    order_h: Number | None = field(
        None, "Time to get another for each spare that is used.", "h", ge=0
    )
    capital_per_spare: Amount | None = field(None, "Price of a spare; else that of a unit.", "$")
    existing: Annotated[Any, BeforeValidator(_existing, bool | int)] = field(
        False, "It is paid for and costs no capital: `true`, or how many of its units are."
    )
    capital_per_unit: Amount | None = field(None, "Price of a unit, added to any by size.", "$")
    capital_per_project: Amount | None = field(
        None, "Paid once, whatever the number of units bought, and not at a replacement.", "$"
    )
    incentive_share: Chance = field(0.0, "Share of the first purchase that a grant pays.")
    tax_credit_share: Chance = field(
        0.0, "Share of the first purchase that comes back after its first year."
    )
    depreciation: Annotated[
        Literal["none", "straight_line", "macrs_5", "macrs_7", "macrs_15"], Word
    ] = field(
        "none", "How its price is written off against tax; `straight_line` is over `life_years`."
    )
    bonus_share: Chance = field(0.0, "Share of its price that is written off in its first year.")
    upkeep_share: Chance | None = field(None, "O&M a year as a share of the full price.")
    upkeep_per_year: Amount | None = field(None, "O&M of a unit, added to any by size.", "$/year")
    life_years: Number | None = field(
        None,
        "Time until it is replaced. If it is `existing`, the life left; without a price it then "
        "retires.",
        "years",
        ge=0.1,
    )
    replacement_share: Chance = field(1.0, "Share of its price that a replacement costs.")
    from_year: Whole = field(
        1, "First year of the planning horizon in which it is in service.", ge=1
    )
    until_year: Whole | None = field(None, "Last year in which it is in service.", ge=1)
    repair_cost: Amount = field(0.0, "Cost of a repair, where O&M does not cover it.", "$")

    @classmethod
    def _inherited(cls, content: dict[str, Any], path: Path) -> dict[str, Any]:
        belongs = content.pop("list", cls.list_name)
        if belongs != cls.list_name:
            raise InputError(f"{path.stem!r} belongs under {belongs}, not under {cls.list_name}.")
        # The entry's own files lie beside it, not beside the scenario.
        for key in content.keys() & {"profile", "critical_profile", "turbine"}:
            if isinstance(content[key], str) and names_a_file(content[key]):
                content[key] = str(path.parent / content[key])
            elif isinstance(content[key], dict):
                content[key] = files_beside(content[key], path)
        return content

    def _complete(self) -> None:
        if "repair_sd_h" in self._given and (self.repair != "lognormal" or self.mttr_h == math.inf):
            raise At(("repair_sd_h",), "applies only to a lognormal repair with a finite mttr_h.")
        for key in sorted(self._given.keys() & {"swap_h", "order_h", "capital_per_spare"}):
            if self.spares is None:
                raise At((key,), "applies only with spares. Give spares: 0 for an empty stock.")
        if self.spares is not None and self.order_h is None:
            raise At(("order_h",), "is needed with spares: how long it takes to get another.")
        if self.bonus_share and self.depreciation == "none":
            raise At(("bonus_share",), "applies only with a depreciation, such as macrs_5.")
        self._in_order("from_year", "until_year")

    def _in_order(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        for low, high in pairwise(given):
            if getattr(self, low) > getattr(self, high):
                raise At(
                    (low if low in self._given else high,),
                    f"{low} is {getattr(self, low):g}, but it must not exceed "
                    f"{high}, which is {getattr(self, high):g}.",
                )


class OnBus(Component):
    bus: Name = field("main", "The bus that it is connected to.")


class Source(OnBus):
    capital_per_kw: Amount | None = field(None, "Price by rated power.", "$/kW")
    upkeep_per_kw_year: Amount | None = field(None, "O&M by rated power.", "$/kW/year")


def _impact(value: Any) -> float | tuple[float, ...]:
    try:
        hourly = np.array(value, dtype=float)
    except (TypeError, ValueError):
        hourly = np.array(np.nan)
    if hourly.shape not in ((), (24,)) or not ((hourly >= 0) & (hourly <= LARGEST)).all():
        raise ValueError(f"found {shown(value)}, but it must be a number from 0 up, or 24 of them.")
    return tuple(hourly.tolist()) if hourly.shape else float(hourly)


class Load(OnBus):
    """Something to keep powered. A damaged load has lost its feeder."""

    list_name: ClassVar[str] = "loads"

    mttr_h: Number = repair_time(5.0)
    profile: Annotated[Profile, learned_as("load")] = field(
        ..., "Demand of one unit over time.", "kW", common=True
    )
    priority: Whole = field(1, "1 is served first; equals in listed order.", common=True, ge=1)
    critical_fraction: Chance = field(
        1.0, "Share of the demand that it asks for off the utility.", common=True
    )
    critical_profile: Annotated[Profile | None, learned_as("load")] = field(
        None, "What one unit asks for off the utility over time, in place of a share.", "kW"
    )
    shed: Annotated[Literal["partial", "whole"], Word] = field(
        "partial", "A `whole` load is served in full or dropped."
    )
    mission_impact: Annotated[Any, AfterValidator(_impact)] = field(
        0.0,
        "Impact of an hour without power; 24 values give one for each hour of the day.",
        "per h",
    )
    grace_h: Amount = field(0.0, "How long a shortfall lasts before its impact begins.", "h")
    outage_cost_per_kwh: Amount | None = field(
        None, "Value of lost load: the cost of energy that it goes without.", "$/kWh"
    )
    shed_cost_per_kwh: Amount | None = field(
        None, "The same for the part that is not critical; else `outage_cost_per_kwh`.", "$/kWh"
    )

    def _complete(self) -> None:
        super()._complete()
        if self.shed_cost_per_kwh is not None and self.outage_cost_per_kwh is None:
            raise At(("shed_cost_per_kwh",), "applies only with outage_cost_per_kwh.")
        if self.critical_profile is None:
            return
        if self.critical_fraction != 1:
            raise At(("critical_fraction",), "does not apply with a critical_profile. Keep one.")
        critical, full = (mean_kw_of(each) for each in (self.critical_profile, self.profile))
        if critical > full * (1 + 1e-9):
            raise At(
                ("critical_profile",),
                f"averages {critical:.4g} kW, the whole load only {full:.4g}. Check its unit.",
            )


class Generator(Source):
    """A fuelled generator."""

    list_name: ClassVar[str] = "generators"

    mttr_h: Number = repair_time(114.0)
    rated_kw: Amount = field(..., "Rating of one unit.", "kW", common=True)
    min_load: Chance = field(0.3, "Share of its rating below which a running unit does not go.")
    max_load: Number = field(1.0, "Share of its rating that it can carry.", gt=0, le=2)
    fuel_gal_per_kwh: Amount = field(0.076, "Fuel for each kWh generated.", "gal/kWh")
    idle_gal_per_kw_h: Amount = field(0.0, "Fuel per kW of rating while running.", "gal/kW/h")
    start_failure: Chance = field(0.0, "Chance that a unit fails to start when an outage begins.")
    start_delay_h: Amount = field(0.0, "Time that a stopped unit needs after a sudden loss.", "h")
    running_at_start: bool | None = field(
        None, "It runs already at hour 0, and needs no start. Else only if it runs on the utility."
    )
    failure_clock: Annotated[Literal["calendar", "running"], Word] = field(
        "calendar", "Whether `mttf_h` counts all hours or, as for a standby unit, running hours."
    )
    tank: Name | None = field(
        None, "The tank that feeds it; without one, fuel never runs out.", common=True
    )
    priority: Whole = _priority(2)
    fuel: Annotated[Literal["diesel", "gas"], Word] = field("diesel", "What it burns.")
    efficiency: Number = field(0.33, "On gas: power over the higher heating value.", gt=0, le=1)
    upkeep_per_kwh: Amount | None = field(None, "O&M by the energy generated.", "$/kWh")
    heat_per_kwh: Amount = field(0.0, "Waste heat for the heat loads on its bus.", "kWh/kWh")
    with_utility: bool = field(False, "It also runs on the utility, following the load.")

    def _complete(self) -> None:
        super()._complete()
        self._in_order("min_load", "max_load")
        is_gas = self.fuel == "gas"
        others = ("fuel_gal_per_kwh", "idle_gal_per_kw_h", "tank") if is_gas else ("efficiency",)
        for key in self._given.keys() & others:
            raise At((key,), f"does not apply with fuel: {self.fuel}.")
        burnt = 1 / self.efficiency if is_gas else self.fuel_gal_per_kwh * DIESEL_KWH_PER_GAL
        if self.heat_per_kwh > max(burnt - 1, 0):
            raise At(
                ("heat_per_kwh",),
                f"found {self.heat_per_kwh:g}, but its fuel leaves only {max(burnt - 1, 0):.3g}.",
            )


def _output() -> Any:
    about = "Output over time; a number is a flat capacity factor. Else from the weather."
    return field(None, about, "kW/kW")


class Renewable(Source):
    weather_fields: ClassVar[tuple[str, ...]]

    rated_kw: Amount = field(..., "Rating of one unit.", "kW", common=True)
    profile: Profile | None = _output()
    grid_forming: bool = field(
        True, "If false, as for ordinary inverters, it needs the utility, a generator or a battery."
    )
    utility_only: bool = field(
        False, "It shuts off without the utility, even beside a generator or a battery."
    )
    fade_per_year: Number = _fade("output")
    priority: Whole = _priority(1)

    def _complete(self) -> None:
        super()._complete()
        if self.utility_only and self._given.get("grid_forming"):
            raise At(("utility_only",), "cannot be true with grid_forming: true. Keep one.")
        if self.profile is None:
            return
        for key in self._given.keys() & self.weather_fields:
            raise At((key,), "applies only to output from the weather, but there is a profile.")
        high = power_in(self.profile).typical_high_kw * self.profile.factor
        if high > _MOST_PER_KW:
            raise At(
                ("profile",),
                f"reaches {high:.4g}, but it is in kW per kW of rating. For the output of a plant "
                "in kW, add scale: 1 divided by that plant's rating.",
            )


class Solar(Renewable):
    """A solar array, rated by its DC power."""

    list_name: ClassVar[str] = "solar"
    weather_fields: ClassVar[tuple[str, ...]] = ("tilt_deg", "azimuth_deg", "losses")

    mttr_h: Number = repair_time(120.0)
    profile: Annotated[Profile | None, learned_as("solar")] = _output()
    tilt_deg: Number | None = field(
        None, "From the horizontal; the latitude, up to 40, if not given.", "°", ge=0, le=90
    )
    azimuth_deg: Number | None = field(
        None, "Clockwise from north; towards the equator if not given.", "°", ge=0, le=360
    )
    losses: Chance | None = field(None, "Share of DC output lost; 0.14 if not given.")


def _turbine(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        return Frozen(power_curve(dict(value)))
    entry = find("turbines", value, folder_of(info))
    return entry.name if entry.is_shipped else Frozen(power_curve(entry.content()))


class Wind(Renewable):
    """A wind turbine."""

    list_name: ClassVar[str] = "wind"
    weather_fields: ClassVar[tuple[str, ...]] = ("turbine", "hub_height_m", "shear")

    mttr_h: Number = repair_time(96.0)
    profile: Annotated[Profile | None, learned_as("wind")] = _output()
    turbine: Annotated[Any, BeforeValidator(_turbine)] = field(
        None, "The power curve, from the catalog or a file; `vestas_v29` if not given."
    )
    hub_height_m: Number | None = field(None, "The turbine's own if not given.", "m", ge=1, le=500)
    shear: Chance | None = field(None, "Exponent of wind speed with height; 1/7 if not given.")

    def _plain(self, form: Form) -> Any:
        content = super()._plain(form)
        if form.embed and self.turbine is not None:
            holder = content if "turbine" in self._given else content[KIND_FIELDS]
            holder["turbine"] = plain(power_curve(self.turbine), form)
        return content


class Battery(Source):
    """A battery. A damaged one keeps its charge."""

    list_name: ClassVar[str] = "batteries"

    mttr_h: Number = repair_time(6.0)
    capacity_kwh: Amount = field(..., "Energy in one unit at a full charge.", "kWh", common=True)
    power_kw: Amount = field(..., "Most power that one unit delivers.", "kW", common=True)
    charge_kw: Amount | None = field(None, "Most power that it takes; else `power_kw`.", "kW")
    charge_efficiency: Number = field(0.95, "Share of the power taken that is stored.", gt=0, le=1)
    discharge_efficiency: Number = field(0.95, "Share of stored energy delivered.", gt=0, le=1)
    min_soc: Chance = field(0.2, "Lowest state of charge.")
    max_soc: Chance = field(1.0, "Highest state of charge.")
    initial_soc: Chance | None = field(
        None, "State of charge at the start; else as everyday use left it, or `max_soc`."
    )
    everyday: Annotated[Literal["standby", "bill", "self_consumption"], Word] = field(
        "standby",
        "On the utility it stays full, lowers the bill, or stores surplus for later.",
        common=True,
    )
    reserve_soc: Chance | None = field(
        None, "State of charge that everyday use leaves for an outage; else `min_soc`.", common=True
    )
    life_cycles: Number | None = field(
        None, "Full cycles of `capacity_kwh` that end its life, if before `life_years`.", ge=1
    )
    fade_per_year: Number = _fade("capacity")
    capital_per_kwh: Amount | None = field(None, "Price by capacity.", "$/kWh")
    priority: Whole = _priority(3)

    def _complete(self) -> None:
        super()._complete()
        self._in_order("min_soc", "initial_soc", "max_soc")
        self._in_order("min_soc", "reserve_soc", "max_soc")


class Tank(Component):
    """Fuel for the generators that name it. A damaged tank keeps its fuel but gives none."""

    list_name: ClassVar[str] = "tanks"

    capacity_gal: Amount = field(..., "What one unit holds.", "gal", common=True)
    initial_gal: Amount | None = field(None, "Fuel in one unit at the start; else full.", "gal")
    resupply_every_h: Number = field(
        math.inf, "Time between deliveries, which fill it.", "h", common=True, gt=0
    )
    resupply_probability: Chance = field(1.0, "Chance that a delivery arrives.")
    capital_per_gal: Amount | None = field(None, "Price by capacity.", "$/gal")
    added_gal: Amount = field(
        0.0,
        "The part of an `existing` tank's capacity that is new. Its prices are for that.",
        "gal",
    )

    def _complete(self) -> None:
        super()._complete()
        if self.added_gal and self.existing is not True:
            raise At(("added_gal",), "applies only with existing: true.")
        self._in_order("added_gal", "capacity_gal")
        self._in_order("initial_gal", "capacity_gal")
        if self.resupply_probability < 1 and self.resupply_every_h == math.inf:
            raise At(("resupply_probability",), "applies only with resupply_every_h.")


class Link(Component):
    between: tuple[Name, Name] = field(..., "The two buses.", common=True)

    def _complete(self) -> None:
        super()._complete()
        if self.between[0] == self.between[1]:
            raise At(("between",), f"both ends are {self.between[0]!r}, but two buses are needed.")


class Line(Link):
    """Joins two buses, with no limit on its power. Several units are parallel circuits."""

    list_name: ClassVar[str] = "lines"

    mttr_h: Number = repair_time(5.0)
    utility_only: bool = field(
        False, "It opens without the utility, as where each building has a transfer switch."
    )
