"""The calendar of a scenario: its step, where runs begin, and each profile laid out on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.data.calendar import DAY, WEEK, YEAR, Calendar, is_utc, standard_offset
from mgkit.data.series import step_of
from mgkit.scenario.components import Renewable
from mgkit.scenario.power import Power
from mgkit.scenario.profile import Profile, clock_changes_of, power_in
from mgkit.scenario.queries import all_of, load_profiles, power_of
from mgkit.scenario.site import Scenario

_UNDATED = pd.Timestamp("2018-01-01")  # a Monday
_MINUTE = pd.Timedelta(minutes=1)

_MOST_FORMS = 24  # of one profile: a recommendation uses some twenty calendars


@dataclass(frozen=True)
class Timing:
    """Runs begin ``lead`` steps after one of the calendar's first ``start_hours`` whole hours."""

    calendar: Calendar
    lead: int
    start_hours: int
    run_steps: int
    midnight: pd.Timestamp  # where a list of values begins
    zone: tzinfo | None  # to tell times in: that of the first dated load
    # If that has no zone but its meter changed its clock: its start, its hours, and a like zone.
    clock_changes: tuple[pd.Timestamp, int, str] | None = None

    @property
    def per_hour(self) -> int:
        return 60 // self.calendar.step_min

    @property
    def run_hours(self) -> int:
        """The whole hours of the calendar that a run touches."""
        return -(-(self.lead + self.run_steps) // self.per_hour)

    def times_of(self, hours: np.ndarray) -> pd.DatetimeIndex:
        """Return the date and time at which runs begin in some hours of the calendar."""
        calendar = self.calendar
        minutes = 60 * hours + self.lead * calendar.step_min
        starts = calendar.origin + pd.to_timedelta(minutes, unit="min")
        if calendar.zone is None or self.zone is None:
            return starts
        offset = standard_offset(calendar.zone, calendar.origin.year)
        return (starts - offset).tz_localize("UTC").tz_convert(self.zone)

    def of_list(self, values: np.ndarray, step_min: int, is_load: bool) -> np.ndarray:
        """Return undated values, repeated over the calendar; a load's follow the wall clock.

        They begin at midnight, and whole weeks of them on a Monday.
        """
        is_weekly = len(values) * step_min % WEEK == 0
        first = self.midnight - pd.Timedelta(days=self.midnight.weekday() * is_weekly)
        values = np.resize(values, max(len(values), 2))
        index = pd.date_range(first, periods=len(values), freq=f"{step_min}min")
        return self.calendar.place(pd.Series(values, index), "clock" if is_load else "plain")

    def row(self, profile: Profile | None, data: Power, is_load: bool) -> np.ndarray:
        """Return a profile that is the same in every run over the calendar."""

        def place() -> np.ndarray:
            if data.trace is None:
                assert profile is not None and profile.values is not None
                return self.of_list(profile.values, profile.step_min, is_load)
            if profile is None:
                self._check_covered(data.trace)
            return self.calendar.place(data.trace, "weekday" if is_load else "date").clip(0)

        return cached(data, (self, is_load), place)

    def _check_covered(self, weather: pd.Series) -> None:
        length, calendar = len(weather) * step_of(weather), self.calendar
        first = calendar.first_of(weather)
        begin = calendar.origin + self.lead * calendar.step_min * _MINUTE
        needed = 60 * (self.start_hours - 1) + self.run_steps * calendar.step_min
        if length < YEAR and not 0 <= (begin - first) / _MINUTE <= length - needed:
            raise InputError(
                f"weather: covers only {length / DAY:.0f} days from {first:%Y-%m-%d %H:%M}, but "
                f"the runs need {needed / DAY:.0f} days from {begin:%Y-%m-%d %H:%M}. Give a whole "
                "year of weather, or a start and a horizon within it."
            )


def cached(data: Power, key: Any, make: Callable[[], Any]) -> Any:
    """Return a form of a profile that designs with the same calendar share."""
    found = data.cache.get(key)
    if found is None:
        found = data.cache[key] = make()
        for oldest in list(data.cache)[:-_MOST_FORMS]:
            data.cache.pop(oldest, None)
    return found


def timing_of(site: Scenario, start: Any = None) -> Timing:
    """Return the calendar that a scenario's loads, PV and wind share, for its start or another."""
    loads = [power_in(each) for each in load_profiles(site)]
    supplies = [power_of(site, each)[0] for each in all_of(site, Renewable)]
    # Only loads and weather set the dates, so adding a plant leaves a run's start where it was.
    dated = [data for data in loads if data.trace is not None]
    # Growth counts from a trace's own date, so a load that grows sets the calendar.
    dated.sort(key=lambda data: not (data.model and data.model.processes[data.series].growth))
    weather = [site.weather.dates] if site.weather is not None else []
    others = weather or [data for data in supplies if data.trace is not None]
    steps = {data.step_min for data in (*loads, *supplies)}
    leader = next(iter(dated or others), None)
    span = max((data.hours for data in dated or others if data.model is None), default=0)
    zone = site.weather.table.index.tz if site.weather is not None else None
    if start is None:
        start = "random" if site.start == "peak" else site.start  # both choose among a year's hours
    key = (start, site.horizon_h, site.step_min, math.gcd(60, *steps), span, bool(dated), zone)
    timing = cached(leader or loads[0], key, lambda: _timing(leader, *key))
    for profile in load_profiles(site):
        if power_in(profile) is leader and (changes := clock_changes_of(profile)):
            assert leader.trace is not None
            return replace(
                timing, clock_changes=(leader.trace.index[0].floor("h"), leader.hours + 1, changes)
            )
    return timing


def _timing(
    leader: Power | None,
    start: Any,
    horizon_h: float,
    step_min: int | None,
    finest_min: int,
    span_h: int,
    is_load: bool,
    weather_zone: tzinfo | None,
) -> Timing:
    trace = None if leader is None else leader.trace
    own = None if trace is None else trace.index.tz
    # Times without a zone, and those in UTC, do not say what the site's clocks show.
    zone = (weather_zone or own) if own is None or is_utc(own) else own
    clock = Calendar(_UNDATED if trace is None else trace.index[0].tz_localize(None), 60, 0, zone)
    begin = _UNDATED if trace is None else clock.first_of(trace).floor("min")
    begin = begin if is_load else begin.normalize()
    # By the wall clock, as in summer a trace that begins at midnight begins at 23:00 standard time.
    midnight = Calendar(begin, 60, 1, zone).clock(zone if is_load else None, 60)[0].normalize()
    if isinstance(start, pd.Timestamp):
        local = start.tz_localize(own, True, "shift_forward") if start.tz is None else start
        begin = clock.first_of(pd.Series(0, [local]))
        midnight = midnight if trace is not None else pd.Timestamp(begin.year, 1, 1)
    elif start == "random":
        begin = begin.ceil("h")
    else:  # a trace may begin within a step, as at 09:30 in steps of an hour
        begin = begin.ceil(f"{step_min or 1}min") + round(60 * start) * _MINUTE
    step = step_min or math.gcd(finest_min, begin.minute)
    if begin.minute % step:
        raise InputError(f"start: {begin} does not begin a step of {step} minutes (step_min).")
    # Up to a leap year, a trace gives starts over one common year, like every other profile.
    start_hours = 1 if start != "random" else span_h if span_h > 8784 else 8760
    lead, run_steps = begin.minute // step, math.ceil(round(horizon_h * 60, 7) / step)
    hours = start_hours + -(-(lead + run_steps) * step // 60)
    calendar = Calendar(begin.floor("h"), step, hours * 60 // step, zone)
    return Timing(calendar, lead, start_hours, run_steps, midnight, own)
