"""One calendar for load, sun and wind, and the rules by which a series repeats to fill it."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, timedelta, timezone, tzinfo
from functools import partial
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, shown
from mgkit.data.series import restep, step_of

DAY = 1440
WEEK = 7 * DAY
YEAR = 364 * DAY  # a series this long counts as a whole year
_UNAMBIGUOUS_DATE = r"\s*\d{4}[-/]\d\d?[-/]\d|.*[a-zA-Z]{3}.*\d{4}"
_MINUTE = pd.Timedelta(minutes=1)
Repeat = Literal["weekday", "date", "plain", "clock"]


@dataclass(frozen=True)
class Calendar:
    """Equal steps from a whole hour of standard time, which has no clock changes."""

    origin: pd.Timestamp
    step_min: int
    steps: int
    zone: tzinfo | None = None

    def clock(self, zone: tzinfo | None, step_min: int) -> pd.DatetimeIndex:
        """Return what a clock in ``zone`` shows over the calendar, at another step."""
        count = self.steps * self.step_min // step_min
        index = pd.date_range(self.origin, periods=count, freq=f"{step_min}min")
        if zone is None:
            return index
        index = (index - self._offset_for(zone)).tz_localize(UTC)
        return index.tz_convert(zone).tz_localize(None)

    def place(self, series: pd.Series, repeat: Repeat) -> np.ndarray:
        """Return a regular series' mean over each step, repeated where it has no value of its own.

        ``weekday`` keeps the day of the week and ``date`` the day of the year; a series shorter
        than a year repeats in whole weeks, or days, where it has one. ``plain`` just wraps round.
        ``weekday`` also keeps the time on the wall clock of the series' zone, and ``clock`` wraps
        round on that of the calendar's.
        """
        step, first = step_of(series), _minute(self.first_of(series))
        fine = math.gcd(step, self.step_min, first - _minute(self.origin))
        wanted = _minute(self.origin) + fine * np.arange(self.steps * self.step_min // fine)
        length = step * len(series)
        if repeat == "clock":
            wanted, repeat = wanted + self._summer_time(wanted, self.zone), "plain"
        outside = (wanted < first) | (wanted >= first + length)
        ahead = partial(self._summer_time, zone=series.index.tz if repeat == "weekday" else None)
        ends = np.array([first, first + length - 1])
        begin, end = (ends + ahead(ends)).tolist()
        found = _stand_ins(wanted[outside] + ahead(wanted[outside]), begin, end + 1 - begin, repeat)
        wanted[outside] = (found - ahead(found - ahead(found))).clip(*ends)
        return restep(series.to_numpy()[(wanted - first) // step], fine, self.step_min)

    def first_of(self, series: pd.Series | pd.DataFrame) -> pd.Timestamp:
        """Return the time on this calendar at which a series begins."""
        first = series.index[0]
        if first.tz is None:
            return first
        return first.tz_convert(UTC).tz_localize(None) + self._offset_for(first.tz)

    def _summer_time(self, minutes: np.ndarray, zone: tzinfo | None) -> np.ndarray | int:
        """Return how many minutes a zone's clock is ahead of its standard time, at some times."""
        if zone is None or zone.utcoffset(None) is not None:
            return 0
        utc = pd.DatetimeIndex(minutes.astype("datetime64[m]")) - self._offset_for(zone)
        offsets = utc.tz_localize(UTC).tz_convert(zone).tz_localize(None) - utc
        return ((offsets - standard_offset(zone, self.origin.year)) // _MINUTE).to_numpy()

    def _offset_for(self, zone: tzinfo) -> timedelta:
        """Return the UTC offset to read another zone's instants at.

        Weather borrowed from far away is matched by the local clock, or its sun would rise at
        night. Neighbouring zones and UTC stamps are matched by the instant.
        """
        theirs = standard_offset(zone, self.origin.year)
        if self.zone is None:
            return theirs
        ours = standard_offset(self.zone, self.origin.year)
        near = timedelta(hours=-1) <= ours - theirs <= timedelta(hours=2)  # clocks lead the sun
        return ours if near or is_utc(self.zone) or is_utc(zone) else theirs


def on_its_clock(trace: pd.Series, zone: tzinfo, ahead_min: int | None = None) -> pd.Series:
    """Return a trace without a zone in the zone whose clock changes its meter followed.

    Its index is ``ahead_min`` ahead of standard time; by default as the clock is at its start.
    """
    offset = trace.index[0].tz_localize(zone, True, "shift_forward").utcoffset()
    if ahead_min is not None:
        offset = standard_offset(zone, trace.index[0].year) + timedelta(minutes=ahead_min)
    return trace.tz_localize(timezone(offset)).tz_convert(zone)


def timestamp(name: str, value: object, zone: tzinfo | None = None) -> pd.Timestamp:
    """Return a date and time, on the clock of ``zone`` if there is one."""
    # 01/03/2027 is refused: the year must come first, or the month have a name.
    is_clear = isinstance(value, str) and re.match(_UNAMBIGUOUS_DATE, value)
    is_date = is_clear or isinstance(value, date | np.datetime64)
    try:
        stamp = pd.Timestamp(value) if is_date else pd.NaT
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT or not 1900 <= stamp.year <= 2200:
        raise InputError(
            f"{name}: found {shown(value)}, but it must be a date and time between 1900 and 2200, "
            "year first: 2027-03-01 06:00."
        )
    if zone is None:
        return stamp
    if stamp.tz is None:
        return stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_convert(zone)


def zone_of(name: object) -> tzinfo:
    """Return the time zone with a name such as ``Europe/Paris``, ``UTC`` or ``UTC-05:00``."""
    if isinstance(name, tzinfo):
        return name
    text = str(name).strip()
    if text.upper() in ("UTC", "Z", "GMT"):
        return UTC
    if fixed := re.fullmatch(r"(?:UTC)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text.upper()):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return fixed_zone((-offset if fixed[1] == "-" else offset) / timedelta(hours=1))
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"tz: {shown(name)} is not a time zone. Use a name such as 'America/New_York', "
            "or an offset such as 'UTC-05:00'."
        ) from None


def fixed_zone(offset_h: float) -> tzinfo:
    """Return a zone with a fixed UTC offset. Offset 0 counts as local time, not as UTC."""
    offset = timedelta(minutes=round(60 * offset_h))
    return timezone(offset) if offset else timezone(offset, "UTC+00:00")


def zone_name(zone: tzinfo | None) -> str | None:
    """Return the name under which `zone_of` finds a zone again."""
    if zone is None:
        return None
    if is_utc(zone):
        return "UTC"
    offset = zone.utcoffset(None)
    if offset is not None:
        return str(fixed_zone(offset / timedelta(hours=1)))
    # dateutil's zones know only the file that they came from.
    return str(getattr(zone, "_filename", zone)).rpartition("zoneinfo/")[2]


def is_utc(zone: tzinfo) -> bool:
    return str(zone) in ("UTC", "Etc/UTC", "tzutc()")


def standard_offset(zone: tzinfo, year: int) -> timedelta:
    """Return a zone's offset from UTC outside summer time."""
    return min(pd.Timestamp(year, month, 15, 12, tz=zone).utcoffset() for month in (1, 7))


def _minute(stamp: pd.Timestamp) -> int:
    return int(stamp.to_datetime64().astype("datetime64[m]").astype(np.int64))


def _stand_ins(wanted: np.ndarray, first: int, length: int, repeat: Repeat) -> np.ndarray:
    """Return the minutes within a series that stand in for minutes outside it."""
    if repeat == "plain" or length < YEAR:
        units = () if repeat == "plain" else (WEEK, DAY)
        period = next((length // unit * unit for unit in units if length >= unit), length)
        return first + (wanted - first) % period
    days, inverse = np.unique(wanted // DAY, return_inverse=True)
    same_date = _same_date(days, first // DAY, max((length + 2 * DAY) // (365 * DAY), 1))
    if repeat == "weekday":
        same_date += (days - same_date + 3) % 7 - 3
    found = same_date[inverse] * DAY + wanted % DAY
    nudge = WEEK if repeat == "weekday" else DAY
    found += nudge * -(-np.maximum(first - found, 0) // nudge)
    return found - nudge * -(-np.maximum(found - (first + length - 1), 0) // nudge)


def _same_date(days: np.ndarray, first_day: int, years: int) -> np.ndarray:
    """Return the day with the same date in the years from ``first_day``; 29 February may be 28."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    into_month = dates - months.astype("datetime64[D]")
    first_date = np.datetime64(first_day, "D")
    first_month, span = first_date.astype("datetime64[M]"), np.timedelta64(12 * years, "M")
    months = first_month + (months - first_month) % span
    months[months.astype("datetime64[D]") + into_month < first_date] += span
    last = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    return np.minimum(months.astype("datetime64[D]") + into_month, last).astype(np.int64)
