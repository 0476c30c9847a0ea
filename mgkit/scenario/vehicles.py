"""A fleet of vehicles: batteries that leave and return."""

from typing import Annotated, ClassVar, Literal

import numpy as np
import pydantic

from mgkit.scenario.components import Battery
from mgkit.scenario.part import Amount, At, Whole, Word, field

_DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}


class Vehicle(Battery):
    """Vehicles that charge while they are there. In an outage they give power down to `min_soc`;
    to forbid that, give `power_kw: 0` and a `charge_kw`."""

    list_name: ClassVar[str] = "vehicles"

    away_hours: tuple[Annotated[Whole, pydantic.Field(ge=0, le=24)], ...] = field(
        (), "When they leave and return, such as `[8, 18]`; else they stay.", common=True
    )
    away_days: Annotated[Literal["all", "weekdays", "weekends"], Word] = field(
        "all", "The days on which they leave.", common=True
    )
    trip_kwh: Amount = field(0.0, "What one has used when it returns.", "kWh", common=True)

    def _complete(self) -> None:
        super()._complete()
        if self.away_hours and (
            len(self.away_hours) != 2 or len({x % 24 for x in self.away_hours}) == 1
        ):
            raise At(("away_hours",), "must be two different hours of the day, such as [8, 18].")
        for key in sorted(self._given.keys() & {"away_days", "trip_kwh"}):
            if not self.away_hours:
                raise At((key,), "applies only with away_hours.")
        for key in sorted(self._given.keys() & {"everyday", "reserve_soc", "life_cycles"}):
            raise At((key,), "applies only to batteries that stay.")
        self._in_order("trip_kwh", "capacity_kwh")


def week_of(fleet: Vehicle) -> tuple[np.ndarray, np.ndarray]:
    """Return by hour from Monday whether a fleet is away, and each one's charge on the utility."""
    away, full = np.zeros(168), fleet.max_soc * fleet.capacity_kwh
    leave, back = fleet.away_hours
    for day in _DAYS[fleet.away_days]:
        away[(24 * day + leave + np.arange((back - leave) % 24)) % 168] = 1
    gain = fleet.charge_efficiency * (
        fleet.power_kw if fleet.charge_kw is None else fleet.charge_kw
    )
    stored, kwh = np.zeros(168), full
    for hour in np.arange(2 * 168) % 168:  # the second week begins as the first has ended
        if away[hour - 1] and not away[hour]:
            kwh = max(kwh - fleet.trip_kwh, 0)
        stored[hour] = kwh
        kwh = kwh if away[hour] else min(kwh + gain, full)
    return away, stored
