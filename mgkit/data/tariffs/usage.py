"""The billing determinants of a trace: each month's energy and peaks, by period."""

import math

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.data.series import MAX_STEPS, step_of
from mgkit.data.tariffs.days import places_of
from mgkit.data.tariffs.rates import Rates, Usage


def usage_of(trace: pd.Series, rates: Rates) -> tuple[pd.PeriodIndex, Usage]:
    """Return the calendar months of a regular trace [kW], and its usage in each."""
    kw, clock, step_min = _on_wall_clock(trace)
    is_known = ~np.isnan(kw)
    if not is_known.any():
        raise InputError("trace: every value is missing, so there is nothing to bill.")
    first, last = clock[is_known].min(), clock[is_known].max()
    months = pd.period_range(first, last, freq="M", name="month")
    row = np.asarray((clock.year - first.year) * 12 + clock.month - first.month)
    # Counting steps, and not days, gives a month with a clock change its true length.
    steps = np.bincount(row[row >= 0])[: len(months)]

    kw, clock, row = kw[is_known], clock[is_known], row[is_known]
    hour = places_of(clock, rates)
    demand_kw = _window_means(np.maximum(kw, 0), clock, rates.demand_window_min, step_min)
    kw = _window_means(kw, clock, 60, step_min) if rates.is_netted_hourly else kw
    imported, exported = np.maximum(kw, 0), np.maximum(-kw, 0)
    kwh, export_kwh = np.zeros((2, len(months), rates.energy_periods))
    np.add.at(kwh, (row, rates.energy_period[hour]), imported * step_min / 60)
    np.add.at(export_kwh, (row, rates.energy_period[hour]), exported * step_min / 60)
    period_peak_kw = np.zeros((len(months), rates.demand_periods))
    np.maximum.at(period_peak_kw, (row, rates.demand_period[hour]), demand_kw)
    return months, Usage(
        month=months.month.to_numpy() - 1,
        days=months.days_in_month.to_numpy(),
        share=np.bincount(row) / steps,
        kwh=kwh,
        export_kwh=export_kwh,
        peak_kw=period_peak_kw.max(axis=1),
        period_peak_kw=period_peak_kw,
    )


def _window_means(
    kw: np.ndarray, clock: pd.DatetimeIndex, window_min: float, step_min: int
) -> np.ndarray:
    """Return for each step the mean over its window. Windows are fixed on the clock."""
    if window_min <= step_min:
        return kw
    number = clock.to_numpy().astype("datetime64[m]").astype(np.int64) // window_min
    goes_back = np.diff(clock.asi8, prepend=clock.asi8[0] - 1) <= 0  # as summer time ends
    window = np.cumsum((np.diff(number, prepend=number[0]) != 0) | goes_back)
    return (np.bincount(window, kw) / np.bincount(window))[window]


def _on_wall_clock(trace: pd.Series) -> tuple[np.ndarray, pd.DatetimeIndex, int]:
    """Return values, clock times and their step [min], with NaN out to whole months."""
    given_min = step_of(trace)
    # A step of over an hour is split, or a day's energy would all pay the price of midnight.
    step_min = given_min if given_min <= 60 else math.gcd(given_min, 60)
    if len(trace) * given_min // step_min > MAX_STEPS:
        raise InputError(f"trace: is too long to bill at its step of {given_min:,} min.")
    margin = 32 * 1440 // step_min
    kw = np.pad(trace.to_numpy().repeat(given_min // step_min), margin, constant_values=np.nan)
    step = pd.Timedelta(minutes=step_min)
    index = pd.date_range(trace.index[0] - margin * step, periods=len(kw), freq=step)
    return kw, index.tz_localize(None), step_min
