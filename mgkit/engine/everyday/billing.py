"""The tariff's periods on a calendar, and the bills of runs from what the kernel has metered."""

import numpy as np
import pandas as pd

from mgkit.data.tariffs.rates import Rates, Usage, charges
from mgkit.engine.kernel.records import SLOTS, STEP, USAGE
from mgkit.engine.reuse import Reuse
from mgkit.engine.timing import Timing


def wall_clock(timing: Timing) -> pd.DatetimeIndex:
    """Return when each hour of the calendar begins, by the clock of the site's meter."""
    return timing.calendar.clock(timing.zone and timing.calendar.zone, 60)


def step_table(timing: Timing, rates: Rates | None, reuse: Reuse) -> np.ndarray:
    """Return the month, the slot of a schedule, and the tariff's periods for each step."""
    return reuse.get(("steps", timing, rates), lambda: _steps(timing, rates))


def _steps(timing: Timing, rates: Rates | None) -> np.ndarray:
    clock = wall_clock(timing)
    month, weekend, hour = (
        np.asarray(x, int) for x in (clock.month - 1, clock.day_of_week > 4, clock.hour)
    )
    table = np.zeros(len(clock), STEP)
    table["month"], table["slot"] = month, SLOTS * month + 24 * weekend + hour
    table["bill_month"] = np.cumsum(np.diff(month, prepend=month[0]) != 0)
    if rates is not None:
        table["energy_period"] = rates.energy_period[month, weekend, hour]
        table["demand_period"] = rates.demand_period[month, weekend, hour]
    return table.repeat(timing.per_hour)


class Billing:
    """Bills runs by calendar month. One that a run covers in part is charged for that part."""

    def __init__(self, rates: Rates, timing: Timing, horizon_h: float) -> None:
        self.rates, self.timing, self.horizon_h = rates, timing, horizon_h
        self.clock = wall_clock(timing).to_numpy().astype("datetime64[m]")
        self.months = 2 + int(horizon_h / (24 * 28))  # the most that a run can touch

    def new_usage(self, runs: int) -> np.ndarray:
        periods = max(self.rates.energy_periods, self.rates.demand_periods)
        return np.zeros((runs, self.months, periods), USAGE)

    def of_runs(self, metered: np.ndarray, hours: np.ndarray) -> dict[str, np.ndarray]:
        """Return each part of the bill, by run and month, for runs that begin in these hours."""
        lead_min = self.timing.lead * self.timing.calendar.step_min
        whole_h, rest = divmod(lead_min + 60 * self.horizon_h, 60)
        begin = self.clock[hours, None].astype(int) + lead_min
        end = self.clock[hours + int(whole_h), None].astype(int) + rest
        months = self.clock[hours, None].astype("datetime64[M]") + np.arange(self.months + 1)
        edges = months.astype("datetime64[m]").astype(int)
        length, peaks = np.diff(edges), metered["peak_kw"][..., : self.rates.demand_periods]
        usage = Usage(
            month=months[:, :-1].astype(int) % 12,
            days=length / 1440,
            share=np.diff(edges.clip(begin, np.maximum(end, begin + 1e-3))) / length,
            kwh=metered["kwh"][..., : self.rates.energy_periods],
            export_kwh=metered["export_kwh"][..., : self.rates.energy_periods],
            peak_kw=peaks.max(axis=-1),
            period_peak_kw=peaks,
        )
        return charges(self.rates, usage)
