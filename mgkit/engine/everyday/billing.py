"""The tariff's periods on a calendar, and the bills of runs from what the kernel has metered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mgkit.data.calendar import on_its_clock, zone_of
from mgkit.data.tariffs.days import places_of
from mgkit.data.tariffs.rates import Rates, Usage, charges
from mgkit.engine.kernel.records import SLOTS, STEP, USAGE
from mgkit.engine.reuse import Reuse
from mgkit.engine.timing import Timing


def wall_clock(timing: Timing) -> pd.DatetimeIndex:
    """Return when each hour of the calendar begins, by the clock of the site's meter."""
    clock = timing.calendar.clock(timing.zone and timing.calendar.zone, 60)
    if timing.clock_changes is None:
        return clock
    start, hours, zone = timing.clock_changes
    index = pd.date_range(start, periods=hours, freq="h")
    shown = on_its_clock(pd.Series(0, index), zone_of(zone)).index.tz_localize(None)
    hourly = replace(timing.calendar, step_min=60, steps=len(clock))
    ahead_h = hourly.place(pd.Series((shown - index) / pd.Timedelta(hours=1), index), "weekday")
    return pd.DatetimeIndex(
        np.maximum.accumulate((clock + pd.to_timedelta(ahead_h, "h")).to_numpy())
    )


def step_table(timing: Timing, rates: Rates | None, reuse: Reuse) -> np.ndarray:
    """Return the month, the slot of a schedule, and the tariff's periods for each step."""
    return reuse.get(("steps", timing, rates), lambda: _steps(timing, rates))


def _steps(timing: Timing, rates: Rates | None) -> np.ndarray:
    places = month, day, hour = places_of(wall_clock(timing), rates)
    table = np.zeros(len(month), STEP)
    table["month"], table["slot"], table["window"] = month, SLOTS * month + 24 * day + hour, 1
    table["bill_month"] = np.cumsum(np.diff(month, prepend=month[0]) != 0)
    if rates is None:
        return table.repeat(timing.per_hour)
    table["energy_period"] = rates.energy_period[places]
    table["demand_period"] = rates.demand_period[places]
    sells = rates.pays_exports & (rates.sell.price[:, 0] >= 0)
    table["sells"] = sells[table["energy_period"]]
    table = table.repeat(timing.per_hour)
    if (window := round(rates.demand_window_min / timing.calendar.step_min)) > 1:
        table["window"] = window
        table["earlier"] = (hour[0] * timing.per_hour + np.arange(len(table))) % window
    return table


class Billing:
    """Bills runs by calendar month. One that a run covers in part is charged for that part."""

    def __init__(self, rates: Rates, timing: Timing, horizon_h: float) -> None:
        self.rates, self.timing, self.horizon_h = rates, timing, horizon_h
        self.clock = wall_clock(timing).to_numpy().astype("datetime64[m]")
        self.months = 2 + int(horizon_h / (24 * 28))  # the most that a run can touch

    def new_usage(self, runs: int) -> np.ndarray:
        periods = max(self.rates.energy_periods, self.rates.demand_periods)
        return np.zeros((runs, self.months, periods), USAGE)

    def months_of(self, hours: np.ndarray) -> np.ndarray:
        """Return the months of runs that begin in these hours, and one more."""
        return self.clock[hours, None].astype("datetime64[M]") + np.arange(self.months + 1)

    def of_runs(self, metered: np.ndarray, hours: np.ndarray) -> dict[str, np.ndarray]:
        """Return each part of the bill, by run and month, for runs that begin in these hours."""
        lead_min = self.timing.lead * self.timing.calendar.step_min
        whole_h, rest = divmod(lead_min + 60 * self.horizon_h, 60)
        begin = self.clock[hours, None].astype(int) + lead_min
        end = self.clock[hours + int(whole_h), None].astype(int) + rest
        months = self.months_of(hours)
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
        if self.rates.links_months and 8760 <= self.horizon_h <= 8784:
            _join_the_ends(usage)
        return charges(self.rates, usage, repeats=self.horizon_h >= 8760)


def _join_the_ends(usage: Usage) -> None:
    """Move a year's last days into its first month, which is then whole when the year repeats."""
    for name in ("share", "kwh", "export_kwh", "peak_kw", "period_peak_kw"):
        values, join = getattr(usage, name), np.maximum if "peak" in name else np.add
        values[:, 0], values[:, 12] = join(values[:, 0], values[:, 12]), 0
