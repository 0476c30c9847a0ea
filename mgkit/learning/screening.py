"""Screen a trace and its totals before a fit: mend what no site could have, and say what is odd."""

import calendar
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mgkit.base.display import counted, duration
from mgkit.base.errors import InputError
from mgkit.base.estimates import figure
from mgkit.data import plausibility
from mgkit.data.plausibility import IMPOSSIBLE, OTHER, Finding
from mgkit.learning.inputs import MIN_DAYS, Options, Table, is_constant, missing_times
from mgkit.learning.season import level_under, month_days, twelve

_CLOSE = 0.75  # a trace's mean is within this ratio of what its totals give, 49 times in 50
_NET_PEAK = 1.25  # how far a net meter's other seasons may reach beyond its trace


def without_impossible(series: pd.Series, options: Options) -> tuple[pd.Series, list[Finding]]:
    """Return a series with gaps for impossible readings, unless a monthly peak confirms them."""
    readings = plausibility.impossible_readings(series)
    if options.monthly_peak_kw is not None:
        highest = twelve("monthly_peak_kw", options.monthly_peak_kw).max()
        readings = readings[readings.abs() > 1.2 * highest]
    if options.kind == "plain" or readings.empty:
        return series, []
    text = (
        f"{plausibility.readings_in_words(readings, series)}, and was left out of learning. If it "
        "is real, give the monthly peaks from the bills, which then confirm it."
    )
    return series.mask(series.index.isin(readings.index)), [Finding(IMPOSSIBLE, text)]


def made_learnable(series: pd.Series) -> tuple[pd.Series, list[Finding]]:
    """Return what can be learned from a meter file that `learn` would refuse, and what it lacks."""
    if not series.max() > 0:
        raise InputError("trace: it is never above zero, so it shows no load. Check the column.")
    table, texts = Table(series), []
    hours = series.count() * table.step_min / 60
    if hours < 23:  # a change of the clock may take an hour
        raise InputError(
            f"trace: holds {duration(hours)} of data, but a whole day is the least that shows a "
            "load, and two weeks are better."
        )
    if hours < 24 * MIN_DAYS - 1:
        texts.append(
            f"The meter data covers only {duration(hours)}, which says little about other days. "
            "Get two weeks or more."
        )
    if is_constant(series):
        texts.append(f"Every reading is {figure(series.max())} kW. Is the meter stuck?")
    if len(never := missing_times(table)):
        series = series.mask(np.isin(table.slot, never), series.interpolate(limit_direction="both"))
        texts.append(
            f"No day has readings for {duration(len(never) * table.step_min / 60)} of its 24 "
            "hours, which got a straight line. Check the meter's export."
        )
    findings = [Finding(OTHER, text) for text in texts]
    if plausibility.goes_below_zero(series) and series.mean() < 0.1 * series.max():
        findings += plausibility.signs_of_solar(series)
        series = series.clip(lower=0)  # its mean is no level to scale by
    return series, findings


def findings_of_load(series: pd.Series, table: Table, options: Options) -> Iterator[Finding]:
    """Yield what is odd about a load's readings, its totals and its peaks."""
    yield from plausibility.signs_of_solar(series)
    if options.monthly_peak_kw is None:
        yield from plausibility.odd_readings(series)
    if options.monthly_kwh is None:
        return
    totals = twelve("monthly_kwh", options.monthly_kwh)
    yield from plausibility.odd_months(totals, "total", " kWh", most=1.7)
    if not agrees_with_totals(table, options):
        yield Finding(
            OTHER,
            f"The meter data is {figure(_ratio(table, options), 2)} times what the monthly totals "
            "give for its dates, and the totals set the size of the load. Check the meter's unit, "
            "and that the totals are in kWh and for the same meter.",
        )
    if options.monthly_peak_kw is not None:
        peaks = twelve("monthly_peak_kw", options.monthly_peak_kw)
        yield from plausibility.odd_months(peaks, "peak", " kW", most=2.5)
        yield from _peaks_against(series, peaks)


def _ratio(table: Table, options: Options) -> float:
    monthly_kw = twelve("monthly_kwh", options.monthly_kwh) / (24 * month_days(0))
    return level_under(table.daily_means(), monthly_kw, "monthly_kwh")[1]


def agrees_with_totals(table: Table, options: Options) -> bool:
    """Return whether there are monthly totals, and the trace's mean is near what they give."""
    return options.monthly_kwh is not None and _CLOSE < _ratio(table, options) < 1 / _CLOSE


def _peaks_against(series: pd.Series, peaks: np.ndarray) -> Iterator[Finding]:
    known = series.dropna()
    billed = peaks[known.index.month - 1]
    time = (known / np.maximum(billed, 1e-9)).idxmax()
    ratio = known[time] / max(peaks[time.month - 1], 1e-9)
    is_whole_week = known.index[-1] - known.index[0] >= pd.Timedelta(days=6)
    if ratio > 1.3 or (ratio < 1 / 3 and is_whole_week):
        yield Finding(
            OTHER,
            f"The meter reaches {figure(known[time], 6)} kW at {time:%Y-%m-%d %H:%M}, but the peak "
            f"given for {time:%B} is {figure(peaks[time.month - 1], 6)} kW, and was used. "
            "Check both.",
        )


def with_possible_peaks(options: Options) -> tuple[Options, list[Finding]]:
    """Return the options without the monthly peaks, if one lies below its month's mean."""
    if options.monthly_peak_kw is None or options.monthly_kwh is None:
        return options, []
    peaks = twelve("monthly_peak_kw", options.monthly_peak_kw)
    means = twelve("monthly_kwh", options.monthly_kwh) / (24 * month_days(0))
    if not len(months := np.flatnonzero(peaks < means)):
        return options, []
    month = months[0]
    text = (
        f"{calendar.month_name[month + 1]}'s total means {figure(means[month])} kW on average, "
        f"which is above its peak of {figure(peaks[month])} kW"
    )
    if len(months) > 1:
        text += f", as in {counted(len(months) - 1, 'other month')}"
    return replace(options, monthly_peak_kw=None), [
        Finding(OTHER, f"{text}. One of them is wrong. The peaks were left out.")
    ]


def net_meter_ceiling(series: pd.Series, options: Options) -> float:
    """Return the most that a net meter is taken to reach [kW].

    Its monthly level follows the sun, and says nothing of its peaks, which come without it.
    """
    limits = [_NET_PEAK * series.max()]
    if options.monthly_peak_kw is not None:
        limits.append(1.1 * twelve("monthly_peak_kw", options.monthly_peak_kw).max())
    if options.monthly_kwh is not None:
        means = twelve("monthly_kwh", options.monthly_kwh) / (24 * month_days(0))
        limits.append(_NET_PEAK * means.max())
    return float(max(limits))
