"""One series and its options, checked and laid out for any kind of fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, number
from mgkit.data.series import step_of
from mgkit.learning import season as seasons
from mgkit.learning.pattern import Days
from mgkit.learning.proxies import from_reference, from_temperature

MIN_DAYS = 3
_DARK = 0.004  # of the peak; meters at night show a little noise and standby use


@dataclass(frozen=True)
class Options:
    """The arguments of `learn` for one series."""

    order: int | str
    ma_order: int
    tails: str
    kind: str = "auto"
    latitude: float | None = None
    monthly_kwh: Any = None
    monthly_peak_kw: Any = None
    temperature: Any = None
    reference: Any = None
    growth: float = 0.0
    max_kw: float | None = None
    is_lenient: bool = False  # what `learn` refuses becomes a finding, where a fit is possible
    is_gross: bool = False  # it is known that no solar array is hidden in the trace


class Table:
    """A series laid out by the clock: a row a day, a column a step of the day."""

    def __init__(self, series: pd.Series) -> None:
        self.step_min = step_of(series)
        clock = series.index.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)
        first = clock.min() // 1440
        self.day, self.slot = clock // 1440 - first, clock % 1440 // self.step_min
        self.values = np.full((self.day.max() + 1, 1440 // self.step_min), np.nan)
        self.values[self.day, self.slot] = series.to_numpy()
        self.dates = pd.DatetimeIndex((first + np.arange(len(self.values))).astype("datetime64[D]"))
        self.seen = np.isfinite(self.values).mean(axis=1)
        self.month = self.dates.month.to_numpy() - 1
        self.days_of_month = np.bincount(self.month, self.seen, minlength=12)

    def daily_means(self) -> pd.Series:
        """Return each day's mean, gaps filled from the usual day; NaN if under half is there."""
        usual = np.nanmean(self.values, axis=0)
        excess = np.nansum(self.values - usual, axis=1) / np.maximum(self.seen * len(usual), 1)
        enough = self.seen >= min(0.5, np.median(self.seen[self.seen > 0]))
        return pd.Series(usual.mean() + excess, self.dates).where(enough)

    def kinds(self) -> tuple[Days, np.ndarray]:
        """Return the kind of each day, and which month's pattern each month uses."""
        own = np.flatnonzero(self.days_of_month >= 14)
        shape_of_month = np.zeros(12, dtype=int)
        if self.seen.sum() >= seasons.LONG_DAYS and len(own):
            apart = np.abs((np.arange(12)[:, None] - own + 6) % 12 - 6)
            shape_of_month = apart.argmin(axis=1)
        weekday = self.dates.day_of_week.to_numpy()
        return Days(weekday, shape_of_month[self.month], shape_of_month.max() + 1), shape_of_month


def check_trace(series: pd.Series, table: Table) -> None:
    share, days = series.notna().mean(), series.count() * table.step_min / 1440
    if share < 0.5:
        raise InputError(
            f"trace: {1 - share:.0%} of its steps are missing, but at least half must be there. "
            "Cut it down to a period that the meter recorded."
        )
    if days < MIN_DAYS - 1 / 24:  # a change of the clock may take an hour
        raise InputError(
            f"trace: holds {days:.3g} days of data, but at least {MIN_DAYS} are needed."
        )
    if is_constant(series):
        raise InputError(
            f"trace: every value is {series.max():g} kW, so there is nothing to learn. A trace "
            "that varies is needed; for a constant load, give the number as the profile."
        )
    if len(never := missing_times(table)):
        hour, minute = divmod(never[0] * table.step_min, 60)
        raise InputError(
            f"trace: no day has a value at {hour:02}:{minute:02}, but every time of day is needed. "
            "If the meter leaves out zeros, as solar meters do at night, use trace.fillna(0)."
        )
    if table.daily_means().mean() <= 0:
        raise InputError(
            f"trace: its mean is {series.mean():.3g} kW, but it must be positive. "
            "If the meter counts supply as negative, learn -trace."
        )


def is_constant(series: pd.Series) -> bool:
    return bool(np.ptp(series.dropna()) <= 1e-9 * series.abs().max())


def missing_times(table: Table) -> np.ndarray:
    """Return the steps of the day at which no day has a value."""
    return np.flatnonzero(np.isnan(table.values).all(axis=0))


def season_of(daily: pd.Series, options: Options) -> seasons.Season:
    sources = {
        "monthly_kwh": seasons.from_bills,
        "temperature": from_temperature,
        "reference": from_reference,
    }
    given = [key for key in sources if getattr(options, key) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each set the season. Give one; totals are best.")
    if options.monthly_peak_kw is not None and options.monthly_kwh is None:
        raise InputError("monthly_peak_kw: give monthly_kwh too; peaks alone do not set the level.")
    if not given:
        return seasons.from_trace(daily, options.growth)
    return sources[given[0]](daily, getattr(options, given[0]))


def ceiling_of(max_kw: float | None, peak_kw: float) -> float:
    if max_kw is not None and number("max_kw", max_kw) < peak_kw / 1.1:
        raise InputError(f"max_kw: found {max_kw:g}, but the trace reaches {peak_kw:g} kW.")
    return np.inf if max_kw is None else float(max_kw)


def dark_steps(table: Table, days: Days, peak_kw: float) -> np.ndarray:
    """Return, in the layout of a pattern, the times of day at which the series is always zero."""
    dark = np.zeros((days.shapes, 7, table.values.shape[1]), dtype=bool)
    for shape in range(days.shapes):
        values = table.values[days.shape == shape]
        lit = (np.abs(values) > _DARK * peak_kw).mean(axis=0) > 0.04  # ignore stray readings
        dark[shape] = ~lit & np.isfinite(values).any(axis=0)
    # A load that is merely small beside a rare spike is not off.
    lost = np.nansum(np.abs(table.values)[days.pick(dark)]) / np.nansum(np.abs(table.values))
    return dark & (lost < 0.02)
