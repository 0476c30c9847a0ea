"""Find an array's place and orientation from the brightest steps of its trace."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mgkit.data.calendar import zone_name
from mgkit.learning.inputs import Table
from mgkit.learning.sun import step_means, winter_time

_MIDDLES = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])  # of each month
_SPAN_DAYS, _MOST_SPANS = 14, 8
_SHAPE_ERROR = 0.12  # of the root of the brightest steps' output, over that of their peak
_CLOUD_ERROR = 0.15  # how much the log share of clear-sky output differs between months
_CLEAREST = 0.72  # the usual share of clear-sky output in a site's four clearest months
_LATE_NOON_H = 12.75  # in summer, a later noon on a clock without a zone shows daylight saving


class Placed(NamedTuple):
    sun: np.ndarray  # as in `Supply`
    capacity_kw: float
    zone: str
    notes: list[str]


def place(
    series: pd.Series, table: Table, latitude: float | None, monthly_kw: np.ndarray | None
) -> Placed:
    """Fit a clear-sky day to the highest output at each time of day, and its season to totals."""
    zone, notes = "" if series.index.tz is None else zone_name(series.index.tz) or "", []
    sun, capacity_kw = _fitted(table, zone, latitude, monthly_kw)
    if series.index.tz is None and table.seen.sum() < 120:
        guess = "America/New_York" if sun[0] > 0 else "Australia/Sydney"
        noons = table.dates + pd.Timedelta(hours=12)
        if (winter_time(noons, guess)[1] < 12).mean() > 0.25 and _LATE_NOON_H < sun[3] < 14.5:
            zone = guess
    elif series.index.tz is None:  # a long trace shows whether its clock changes
        zone = _zone_of_long(table, sun[0])
    if zone and series.index.tz is None:
        sun, capacity_kw = _fitted(table, zone, latitude, monthly_kw)
        notes.append(
            "The trace has no time zone. By the sun, its clock seems to follow daylight saving, "
            "and so do the draws. Give tz to settle it."
        )
    if latitude is None and monthly_kw is None and table.seen.sum() < 120:
        notes.append(
            f"The latitude is inferred to be {sun[0]:.0f}°, which sets the length of the days. "
            "Near an equinox that is a guess: give latitude, or 12 monthly totals (monthly_kwh)."
        )
    return Placed(sun, capacity_kw, zone, notes)


def _zone_of_long(table: Table, latitude: float) -> str:
    """Return a zone with daylight saving if the middle of the day moves as it would there."""
    guess = "America/New_York" if latitude > 0 else "Australia/Sydney"
    is_ahead = winter_time(table.dates + pd.Timedelta(hours=12), guess)[1] < 12
    hours = np.arange(table.values.shape[1]) * table.step_min / 60
    if min(is_ahead.sum(), (~is_ahead).sum()) < _SPAN_DAYS:
        return ""
    lit = table.values > 0.02 * np.nanmax(table.values)
    ahead, usual = (
        np.average(hours, weights=lit[x].sum(axis=0) + 1e-9) for x in (is_ahead, ~is_ahead)
    )
    return guess if ahead - usual > 0.5 else ""


def _fitted(
    table: Table, zone: str, latitude: float | None, monthly_kw: np.ndarray | None
) -> tuple[np.ndarray, float]:
    from scipy.optimize import least_squares

    days, hours, brightest = _brightest(table, zone)
    per_day, peak = brightest.shape[1], brightest.max()
    root = np.sqrt(brightest / peak)
    turns = np.exp(2j * np.pi * (hours + 12 / per_day) / 24)
    noon_h = np.angle((brightest * turns).sum()) * 12 / np.pi % 24
    weight = np.sqrt(96 / per_day / len(days)) / _SHAPE_ERROR

    def sun_of(x: np.ndarray, north: int) -> np.ndarray:
        own = north * x[0] if latitude is None else latitude
        return np.array([own, x[1], (180 if north > 0 else 0) + x[2], x[3], x[5]])

    def misses(x: np.ndarray, north: int) -> np.ndarray:
        sun = sun_of(x, north)
        miss = (np.sqrt(np.exp(x[4]) * step_means(sun, days, hours, per_day) + 1e-5) - root).ravel()
        # Clouds and shade can only take away, so output below the clear sky's counts less.
        parts = [weight * np.where(miss > 0, 0.5, 1.5) * miss]
        usual = [38, 0.6 * abs(sun[0]), 0]  # latitude, tilt and azimuth of most arrays
        parts.append((x[:3] - usual) / [15, 12, 15])
        parts.append((x[5:] - 0.01) / 0.01)
        if monthly_kw is not None:
            clear = step_means(sun, _MIDDLES[:, None], np.arange(24.0)[None], 24).mean(axis=1)
            share = np.log((monthly_kw + 0.02 * monthly_kw.max()) / (clear + 0.02 * clear.max()))
            parts.append((share - share.mean()) / _CLOUD_ERROR / 2)
            # A low sun cannot tell a small, steep array from a large, flat one. The totals can.
            clearest = np.sort(share)[-4:].mean() - x[4] - np.log(peak)
            parts.append([(clearest - np.log(_CLEAREST)) / _CLOUD_ERROR * 2])
        return np.concatenate(parts)

    bounds = [0, 0, -90, noon_h - 2, -3, 0], [75, 70, 90, noon_h + 2, 4, 0.08]
    fits = {
        north: least_squares(
            misses,
            [38, 20, 0, noon_h, 0.1, 0.01],
            bounds=bounds,
            x_scale=[10, 10, 10, 0.2, 0.1, 0.01],
            diff_step=1e-3,
            ftol=1e-4,
            args=(north,),
        )
        for north in ((1, -1) if latitude is None else (1 if latitude >= 0 else -1,))
    }
    north = min(fits, key=lambda each: fits[each].cost + 2 * (each < 0))  # most arrays are north
    return sun_of(fits[north].x, north), float(peak * np.exp(fits[north].x[4]))


def _brightest(table: Table, zone: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for some fortnights: the middle day, each step's hour, and its highest output."""
    day, noon = winter_time(table.dates + pd.Timedelta(hours=12), zone)
    merged = max(15 // table.step_min, 1) if 15 % table.step_min == 0 else 1
    values = np.nan_to_num(table.values).clip(0).reshape(len(day), -1, merged).mean(axis=2)
    # A change of the clock ends a fortnight.
    keys = np.arange(len(day)) // _SPAN_DAYS * 2 + (noon < 12)
    spans = [keys == key for key in np.unique(keys)]
    most = max(table.seen[each].sum() for each in spans)
    spans = [each for each in spans if table.seen[each].sum() > 0.6 * most]
    spans = spans[:: -(-len(spans) // _MOST_SPANS)]
    steps = np.arange(values.shape[1]) * 24 / values.shape[1]
    return (
        np.array([[day[each][each.sum() // 2]] for each in spans]),
        np.array([steps + noon[each][0] - 12 for each in spans]),
        np.array([values[each].max(axis=0) for each in spans]),
    )
