"""The fields of a scenario. Checks and queries take these, and `Scenario` adds its methods."""

import numbers
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import pydantic
from pydantic import BeforeValidator

from mgkit.base.errors import InputError, shown
from mgkit.data.calendar import timestamp
from mgkit.scenario.components import Battery, Component, Generator, Line, Load, Solar, Tank, Wind
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.functions import Function, from_files
from mgkit.scenario.heat import (
    Boiler,
    Chiller,
    CoolingLoad,
    Gas,
    HeatLoad,
    HeatPump,
    Pipe,
    ThermalStore,
)
from mgkit.scenario.lists import LISTS
from mgkit.scenario.part import Name, Number, Part, Text, Whole, Word, field
from mgkit.scenario.settings import Economics, Metrics, SetPoints
from mgkit.scenario.utility import Utility
from mgkit.scenario.vehicles import Vehicle
from mgkit.scenario.weather import GivenWeather

MAX_HOURS = 876_600  # a century
FORMAT = 1
_Table = str | dict[Literal["file", "sheet"], str]  # of functions
Guess = Literal[
    "tariff",
    "critical",
    "outages",
    "outage_cost",
    "economics",
    "momentary",
    "tank",
    "battery_power",
    "solar_output",
    "gas",
]
YEAR_ROUND = ("random", "peak")  # the starts that are chosen among all hours of a year
REPAIR_FACTORS = {"full": 1.0, "medium": 1.5, "none": 2.5}


def _start(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() in YEAR_ROUND:
        return value.strip().lower()
    try:
        hours = float(value) if isinstance(value, str | numbers.Real) else None
    except ValueError:
        hours = None
    if hours is not None and 0 <= hours <= MAX_HOURS and abs(60 * hours - round(60 * hours)) < 1e-3:
        return hours
    try:
        stamp = timestamp("start", value)
        if hours is None and stamp.second == 0:
            return stamp
    except InputError:
        pass
    raise ValueError(
        f"found {shown(value)}, but it must be random, peak, hours into the profiles, or a date "
        "and time such as 2027-03-01 06:00, in whole minutes."
    )


class SiteFields(Part):
    """What a scenario file holds."""

    format: Whole = field(FORMAT, "Version of the file format.")
    kind: Text | None = field(
        None, "Another scenario, which fills in the top-level keys not given."
    )
    name: Name = field("Site", "The title of reports.", common=True)
    description: Text = field("", "A note for people.")
    assumed: tuple[Annotated[Guess, Word], ...] = field(
        (), "The inputs that are guesses. Reports mark them as assumed."
    )
    horizon_h: Number = field(336.0, "Length of a run.", "h", common=True, ge=1e-3, le=MAX_HOURS)
    start: Annotated[Any, BeforeValidator(_start)] = field(
        0.0,
        "`random` for any hour of a year; `peak` for the one with the most critical energy within "
        "the horizon; hours into the profiles; or a date and time.",
        common=True,
    )
    start_months: tuple[Annotated[Whole, pydantic.Field(ge=1, le=12)], ...] = field(
        (), "The months, 1 to 12, in which a `random` or `peak` start may fall; else all."
    )
    step_min: Whole | None = field(
        None, "A step that divides the hour; else that of the finest profile.", "min", ge=1, le=60
    )
    dispatch: Annotated[Literal["generator_first", "battery_first", "set_points"], Word] = field(
        "generator_first", "What serves the load that PV and wind leave.", common=True
    )
    maintenance: Annotated[Literal["full", "medium", "none"], Word] = field(
        "full", "Mean repair times are 1, 1.5 or 2.5 times `mttr_h`.", common=True
    )
    crews: Whole | None = field(None, "Repairs that can go on at once; else any number.", ge=0)
    repair_order: tuple[Name, ...] = field(
        (), "Components or lists that free crews take first. The rest: first come, first served."
    )
    weather: GivenWeather | None = field(
        None,
        "Catalog name, file or `{latitude, longitude}`, for PV and wind without a profile.",
        common=True,
    )
    loads: tuple[Load, ...] = field(..., "What is to be powered.")
    generators: tuple[Generator, ...] = field((), "They start in listed order.")
    solar: tuple[Solar, ...] = field((), "Solar arrays.")
    wind: tuple[Wind, ...] = field((), "Wind turbines.")
    batteries: tuple[Battery, ...] = field((), "Batteries.")
    tanks: tuple[Tank, ...] = field((), "Fuel tanks.")
    lines: tuple[Line, ...] = field((), "Lines between buses.")
    utility: Utility | None = field(None, "Without it the site is an island throughout.")
    heat_loads: tuple[HeatLoad, ...] = field((), "What is to be kept warm.")
    boilers: tuple[Boiler, ...] = field((), "They fire in listed order.")
    pipes: tuple[Pipe, ...] = field((), "Pipes that carry heat or cooling between buses.")
    cooling_loads: tuple[CoolingLoad, ...] = field((), "What is to be kept cool.")
    chillers: tuple[Chiller, ...] = field((), "Electric and absorption chillers.")
    heat_pumps: tuple[HeatPump, ...] = field((), "Heat pumps.")
    thermal_stores: tuple[ThermalStore, ...] = field((), "Stores of heat or cooling.")
    vehicles: tuple[Vehicle, ...] = field((), "Fleets of electric vehicles.")
    gas: Gas | None = field(None, "The gas supply.")
    disturbances: tuple[Disturbance, ...] = field((), "All of them occur in every run.")
    cases: tuple[Disturbance, ...] = field(
        (), "Failures, each with an `annual_probability`, that `eedmi` adds one at a time."
    )
    threats: tuple[Disturbance, ...] = field(
        (),
        "Design basis threats, each with an `annual_probability`, and simulated alone.",
    )
    functions: Annotated[
        tuple[Function, ...], BeforeValidator(from_files, list[Function | _Table] | _Table)
    ] = field((), "Critical functions, or the CSV or xlsx files that hold them.")
    other_assets: tuple[Name, ...] = field(
        (), "Assets of functions that are no load, such as a water network."
    )
    metrics: Metrics = field(Metrics.model_validate({}), "Definitions of the metrics.")
    economics: Economics = field(Economics.model_validate({}), "Horizon, rate and prices of cost.")
    set_points: SetPoints = field(SetPoints.model_validate({}), "For `dispatch: set_points`.")

    def components(self) -> Iterator[Component]:
        """Go through every component.

        Yields
        ------
        Component
            List by list, the loads first.
        """
        for name in LISTS:
            found = getattr(self, name)
            yield from found if isinstance(found, tuple) else [found] if found else []
