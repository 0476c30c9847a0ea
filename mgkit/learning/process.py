"""The parameters of one series, and its course: the deterministic terms over a calendar.

    power = clip(gain * (level + scale * swing * stretched(pattern + spread * tail(z))))

``level`` follows the season, ``pattern`` the hour and the weekday, and ``z`` is a Gaussian ARMA
process of unit variance. docs/learning.md explains each term. Three monthly factors calibrate it:
``swing`` scales all deviations from the level, ``stretch`` scales their part above ``knee``, and
``gain`` restores the month's mean. The field names of `Process` are the keys of model.json.
terms.py holds what is added for real buildings, PV and wind.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.compiled import record
from mgkit.learning.arma import is_stationary
from mgkit.learning.season import daily_levels, month_days
from mgkit.learning.sun import clear_sky_at
from mgkit.learning.terms import Slow, Supply, Unseen, Walk, filled

BANDS = 3  # quiet, middling and busy hours each have their own tails
TAIL_LIMIT = 5.0
TAIL_GRID = np.linspace(-TAIL_LIMIT, TAIL_LIMIT, 201)
STEP = record(floats="level scale pattern spread shift", codes="month band cell age left")
_OLDEST = 2**15 - 1  # days since the data; a code holds no more
_TERMS: dict[str, Any] = {"slow": Slow, "unseen": Unseen, "supply": Supply, "walk": Walk}


@dataclass(frozen=True, eq=False)
class Process:
    """One series of a `Model`. Patterns are indexed by shape, weekday and step of the day."""

    name: str
    mean_kw: float  # of the trace; pattern and spread are shares of it
    monthly_kw: np.ndarray
    pattern: np.ndarray
    spread: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    arma_covariance: np.ndarray
    season: str = "none"  # where monthly_kw came from
    exponent: float = 1.0  # swings grow with the level to this power
    shape_of_month: np.ndarray = filled(0, 12)
    band_edges: np.ndarray = filled(0.0, 1, BANDS - 1)
    tails: np.ndarray = field(default_factory=lambda: np.tile(TAIL_GRID, (BANDS, 1)))
    knee: float = 0.0  # above it, deviations are stretched to meet the monthly peaks
    above_knee: float = 0.0  # mean excess over the knee
    swing: np.ndarray = filled(1.0, 12)
    stretch: np.ndarray = filled(1.0, 12)
    gain: np.ndarray = filled(1.0, 12)
    floor_kw: float = 0.0
    ceiling_kw: float = np.inf
    growth: float = 0.0
    dated_day: float = 0.0  # days from 1970 to the date that growth counts from
    # Standard errors of the parameters above:
    level_error: np.ndarray = filled(0.0, 12, 1)  # times standard normals: log error by month
    pattern_error: np.ndarray = filled(0.0, 1, 2)  # in spreads; by shape, workday or weekend
    spread_error: float = 0.0
    swing_error: np.ndarray = filled(0.0, 12)
    stretch_error: np.ndarray = filled(0.0, 12)
    # Format 2 adds these:
    slow: Slow | None = None
    unseen: Unseen | None = None
    supply: Supply | None = None
    walk: Walk | None = None  # format 3

    @property
    def kind(self) -> str:
        return self.supply.kind if self.supply else "load" if self.unseen else "plain"

    @property
    def has_gaussian_tails(self) -> bool:
        return bool((self.tails == TAIL_GRID).all())

    def trend_kw(self, course: np.ndarray) -> np.ndarray:
        """Return the power over a course without any noise."""
        month = course["month"]
        if self.supply:
            return course["scale"] * self.supply.mean_share[month]
        swing = self.swing[month] * course["scale"]
        above = np.maximum(course["pattern"] - self.knee, 0) * (self.stretch[month] - 1)
        return self.gain[month] * (course["level"] + swing * (course["pattern"] + above))

    def spread_kw(self, course: np.ndarray) -> np.ndarray:
        """Return the standard deviation of the noise over a course, before any stretch."""
        return (self.gain * self.swing)[course["month"]] * course["scale"] * course["spread"]

    @cached_property
    def dark(self) -> np.ndarray:
        """Whether each entry of the pattern is a time when the series is always zero."""
        return (self.spread == 0) & (self.pattern == -1)

    @cached_property
    def _levels(self) -> np.ndarray:
        """Level [kW] by kind of year (common, leap) and day of the year."""
        levels = np.zeros((2, 366))
        for leap in (0, 1):
            # A bill is an amount of energy, however long that February is.
            kept = month_days(0) / month_days(leap) if self.season == "bills" else 1
            levels[leap, : 365 + leap] = daily_levels(self.monthly_kw * kept, month_days(leap))
        return levels

    def course(self, clock: pd.DatetimeIndex, *, drift_years: int = 0) -> np.ndarray:
        """Return the terms of the formula that depend on time alone, at each clock time.

        A planned year is one to come, whatever its dates, and so has ``drift_years`` at least.
        """
        minutes = clock.to_numpy().astype("datetime64[m]").astype(np.int64)
        days = np.arange(minutes.min() // 1440, minutes.max() // 1440 + 1)
        dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
        day, minute = minutes // 1440 - days[0], minutes % 1440
        month, weekday = dates.month.to_numpy() - 1, dates.day_of_week.to_numpy()
        shape = self.shape_of_month[month]
        level = self._levels[dates.is_leap_year.astype(int), dates.day_of_year.to_numpy() - 1]
        scale = self.mean_kw * (level / self.mean_kw) ** self.exponent
        grown = growth = (1 + self.growth) ** ((days - self.dated_day) / 365.25)
        if self.season == "bills":
            grown = grown / (1 + self._weekday_mix(dates) * scale / np.maximum(level, 1e-300))

        at = shape[day], weekday[day], minute * self.pattern.shape[2] // 1440
        course = np.zeros(len(clock), STEP)
        lit = ~self.dark[at]
        course["level"], course["scale"] = (level * grown)[day] * lit, (scale * grown)[day] * lit
        course["pattern"], course["spread"] = self.pattern[at], self.spread[at]
        course["month"] = month[day]
        course["band"] = band_of(course["pattern"], self.band_edges[at[0]])
        course["cell"] = (2 * shape + (weekday >= 5))[day] * 24 + minute // 60
        ends = np.append(np.flatnonzero(np.diff(day)), len(day) - 1)
        lengths = np.diff(ends, prepend=-1)
        ends[-1] += (1439 - minute[-1]) * self.pattern.shape[2] // 1440
        course["left"] = np.repeat(ends, lengths) - np.arange(len(day)) + 1  # steps of the day
        if self.unseen:
            first, last = self.unseen.known_days
            age = np.maximum(np.maximum(first - days, days - last), 365 * drift_years)
            course["age"] = np.minimum(age, _OLDEST)[day]
            typical = self._typical_day[(weekday >= 5).astype(int)[day], at[2]]
            course["pattern"] += self.unseen.typical[month][day] * typical * lit
        if supply := self.supply:
            scale = (supply.capacity_kw[month] * growth)[day]
            sun = (
                clear_sky_at(clock, supply, self.pattern.shape[2]) if supply.kind == "solar" else 1
            )
            course["level"], course["scale"] = 0, scale * sun
            course["pattern"], course["spread"], course["band"] = 0, 1, 0
            course["shift"] = supply.shift[month][day] + supply.by_hour[minute // 60]
        return course

    @cached_property
    def _typical_day(self) -> np.ndarray:
        """The typical workday and weekend at the pattern's steps."""
        hours, days = np.arange(24) + 0.5, (self.unseen or Unseen()).typical_day
        steps = (np.arange(self.pattern.shape[2]) + 0.5) * 24 / self.pattern.shape[2]
        return np.array([np.interp(steps, hours, each, period=24) for each in days])

    def _weekday_mix(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Return the effect of each month's mix of weekdays on its mean, which a bill includes."""
        first = (dates.day_of_week - dates.day + 1).to_numpy()
        extra = (np.arange(7) - first[:, None]) % 7 < (dates.days_in_month.to_numpy() - 28)[:, None]
        month = dates.month.to_numpy() - 1
        daily = self.pattern.mean(axis=2)[self.shape_of_month[month]]
        if self.unseen:
            week = self.unseen.typical_day.mean(axis=1)[[0, 0, 0, 0, 0, 1, 1]]
            daily = daily + self.unseen.typical[month][:, None] * week
        lean = ((daily - daily.mean(axis=1, keepdims=True)) * extra).sum(axis=1)
        return self.swing[month] * lean / dates.days_in_month.to_numpy()

    def to_dict(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        terms = {key: each.to_dict() for key in _TERMS if (each := content.pop(key))}
        return terms | {
            key: value.tolist() if isinstance(value, np.ndarray) else value
            for key, value in content.items()
            if not (isinstance(value, float) and np.isinf(value))  # JSON has no infinity
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any], step_min: int) -> "Process":
        """Rebuild a process, checking every shape: compiled code does not check its indices."""
        shapes, terms = len(content["pattern"]), len(content["ar"]) + len(content["ma"])
        week = (shapes, 7, 1440 // step_min)
        monthly = ("monthly_kw", "shape_of_month", "swing", "stretch", "gain")
        expected = dict.fromkeys((*monthly, "swing_error", "stretch_error"), (12,)) | {
            "pattern": week,
            "spread": week,
            "ar": (-1,),
            "ma": (-1,),
            "arma_covariance": (terms, terms),
            "band_edges": (shapes, BANDS - 1),
            "tails": (BANDS, len(TAIL_GRID)),
            "level_error": (12, -1),
            "pattern_error": (shapes, 2),
        }
        values: dict[str, Any] = {"floor_kw": -np.inf}
        for key in {each.name for each in fields(cls)} | set(content):
            if key in _TERMS:
                values[key] = _TERMS[key].from_dict(content[key]) if key in content else None
            elif key in ("name", "season"):
                values[key] = str(content[key])
            elif key in content or key not in ("floor_kw", "ceiling_kw"):
                array = np.array(content[key], dtype=float).reshape(expected.get(key, ()))
                if not np.isfinite(array).all():
                    raise ValueError(f"{key} is not finite")
                values[key] = array if key in expected else float(array)
        values["shape_of_month"] = values["shape_of_month"].astype(int)
        process = cls(**values)
        if not np.isin(process.shape_of_month, range(shapes)).all():
            raise ValueError("shape_of_month names a shape that is not there")
        if process.mean_kw <= 0 or process.monthly_kw.min() < 0 or process.growth <= -1:
            raise ValueError("a level is negative")
        if not is_stationary(process.ar):
            raise ValueError("the AR process is not stationary")
        return process


def band_of(pattern: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the band of each value of the pattern; ``edges`` has one more axis, at the end."""
    return (pattern[..., None] > edges).sum(axis=-1)
