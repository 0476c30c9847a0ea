"""The level of a series through the year, from bills or from the trace itself."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.display import counted, listed
from mgkit.base.errors import InputError, about, shown

MONTHS = tuple(pd.date_range("2018", periods=12, freq="MS").month_name())
LONG_DAYS = 56  # from here on a trace shows part of its own season


@dataclass
class Season:
    """Mean power in each month, where that came from, and the level under the trace's days."""

    source: str
    monthly_kw: np.ndarray
    under_trace_kw: np.ndarray
    error: np.ndarray = field(default_factory=lambda: np.zeros((12, 0)))
    warnings: list[str] = field(default_factory=list)


def month_days(leap: int) -> np.ndarray:
    return np.array([31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def daily_levels(means: np.ndarray, lengths: np.ndarray, *, cyclic: bool = True) -> np.ndarray:
    """Return a level for each day that has no jumps, yet keeps the mean of every month."""
    month = np.repeat(np.arange(len(means)), lengths)
    middles = np.cumsum(lengths) - (lengths + 1) / 2
    target = np.maximum(means, 1e-3 * means.mean())  # the curve is drawn on a log scale
    knots = np.log(target)
    for _ in range(30):
        days = np.arange(len(month))
        curve = np.exp(np.interp(days, middles, knots, period=len(month) if cyclic else None))
        reached = np.bincount(month, curve) / lengths
        knots = np.maximum(knots + np.log(target / reached), np.log(target / 4))
    return curve * (means / reached)[month]


def january_first(values: Any) -> Any:
    """Put a Series in order if its index gives the months: as dates, names, or 1 to 12."""
    if not isinstance(values, pd.Series):
        return values
    if isinstance(values.index, pd.DatetimeIndex | pd.PeriodIndex):
        if sorted(months := list(values.index.month)) != list(range(1, 13)):
            raise InputError(f"found {len(values)} dates, but each month is needed once.")
    else:
        known = {key: i for i, name in enumerate(MONTHS, 1) for key in (str(i), name[:3].lower())}
        months = [known.get(str(label).lower()[:3], 0) for label in values.index]
    return values.iloc[np.argsort(months)] if sorted(months) == list(range(1, 13)) else values


def twelve(name: str, values: Any) -> np.ndarray:
    """Return twelve monthly figures, January first, or say what is wrong with them."""
    with about(name):
        values = january_first(values)
    try:
        months = np.array(values, dtype=float)
    except (TypeError, ValueError):
        months = np.array(np.nan)
    if months.ndim != 1:
        raise InputError(
            f"{name}: found {shown(values)}, but 12 numbers are needed, January first."
        )
    if len(months) != 12:
        raise InputError(f"{name}: found {len(months)} values, but 12 are needed, January first.")
    bad = ~np.isfinite(months) | (months < 0)
    if bad.any() or not months.any():
        month = int(bad.argmax())
        raise InputError(
            f"{name}: found {months[month]:g} for {MONTHS[month]}, but each month needs a number "
            "that is not negative, and not all can be zero."
        )
    return months


def from_trace(daily_kw: pd.Series, growth: float = 0.0) -> Season:
    """Return the season that daily means show by themselves: none, unless there are many."""
    mean = daily_kw.mean()
    season = Season("none", np.full(12, mean), np.full(len(daily_kw), mean))
    if daily_kw.count() < LONG_DAYS:
        seen = listed(dict.fromkeys(daily_kw.dropna().index.month_name()))
        season.warnings.append(
            f"The trace shows one season only ({counted(daily_kw.count(), 'day')} in {seen}), and "
            "the other months are a guess: they may be far higher or lower. "
            "Give 12 monthly totals (monthly_kwh), temperatures or a reference year."
        )
        return season

    periods = daily_kw.index.to_period("M")
    months = daily_kw.groupby(periods)
    means = months.mean().where(months.count() >= 7).interpolate(limit_direction="both")
    means = means.fillna(mean).clip(lower=0)
    if _months_differ(daily_kw):
        lengths = months.size().to_numpy()
        season.under_trace_kw = daily_levels(means.to_numpy(), lengths, cyclic=False)
        # Remove the yearly trend, which would otherwise repeat as a sawtooth season.
        years = np.arange(len(means)) / 12
        means = means / (1 + _yearly_rise(daily_kw, growth)) ** (years - years.mean())
    else:
        means[:] = mean
    by_month = means[months.count() >= min(7, months.count().max())].groupby(lambda m: m.month - 1)
    known = by_month.mean()
    season.source = "trace"
    season.monthly_kw = np.interp(np.arange(12), known.index, known, period=12)
    if len(known) < 12:
        unseen = listed(name for i, name in enumerate(MONTHS) if i not in known.index)
        season.warnings.append(
            f"The trace does not show {unseen}, where the level is only interpolated between the "
            "months seen. Give 12 monthly totals (monthly_kwh), temperatures or a reference year."
        )
    return season


def _yearly_rise(daily_kw: pd.Series, assumed: float) -> float:
    """Return the rise from one year to the next, if half a year can be compared."""
    late, early = pd.concat([daily_kw, daily_kw.shift(364)], axis=1).dropna().to_numpy().T
    is_known = len(late) >= 180 and min(late.mean(), early.mean()) > 0
    return late.mean() / early.mean() - 1 if is_known else assumed


def _months_differ(daily_kw: pd.Series) -> bool:
    """Return whether months differ by more than their weeks do (an F test at 1 %)."""
    from scipy.special import fdtrc

    weeks = daily_kw.resample("7D").mean().dropna()
    months = weeks.groupby((weeks.index + pd.Timedelta(days=3)).to_period("M"))
    fitted = months.transform("mean")
    between, within = months.ngroups - 1, len(weeks) - months.ngroups
    noise = ((weeks - fitted) ** 2).sum()
    if within < 1 or between < 1 or noise == 0:
        return True
    ratio = ((fitted - weeks.mean()) ** 2).sum() / between / (noise / within)
    return bool(fdtrc(between, within, ratio) < 0.01)


def on_dates(monthly_kw: np.ndarray, dates: pd.DatetimeIndex) -> np.ndarray:
    """Return the smooth level of a year of monthly means on the given dates."""
    day = dates.day_of_year - (dates.is_leap_year & (dates.day_of_year > 59))
    return daily_levels(monthly_kw, month_days(0))[day.to_numpy() - 1]


def from_bills(daily_kw: pd.Series, monthly_kwh: Any) -> Season:
    """Return the season that twelve monthly totals [kWh] give."""
    monthly_kw = twelve("monthly_kwh", monthly_kwh) / (24 * month_days(0))
    under, ratio = level_under(daily_kw, monthly_kw, "monthly_kwh")
    season = Season("bills", monthly_kw, under)
    if not 0.75 < ratio < 1 / 0.75:
        season.warnings.append(
            f"The trace's mean is {ratio:.3g} times what the monthly totals give for its dates. "
            "The totals set the level: check that both are for the same site, in kW and kWh."
        )
    return season


def level_under(daily_kw: pd.Series, monthly_kw: np.ndarray, name: str) -> tuple[np.ndarray, float]:
    """Return the level under a trace, given a season, and the trace's ratio to that season."""
    curve = on_dates(monthly_kw, daily_kw.index)
    expected = curve[daily_kw.notna()].mean()
    if expected == 0:
        raise InputError(f"{name}: zero for the dates of the trace, which is not zero itself.")
    ratio = daily_kw.mean() / expected
    is_long = daily_kw.count() >= LONG_DAYS
    return (from_trace(daily_kw).under_trace_kw if is_long else curve * ratio), ratio
