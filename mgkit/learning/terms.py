"""The terms that a real series has beyond the paper's AR model. Their defaults change nothing."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

_MOST_CHANGE = 0.8  # of the level, in one year
DAY_LIMIT = 4.0
DAY_GRID = np.linspace(-DAY_LIMIT, DAY_LIMIT, 41)


def filled(value: float, *shape: int) -> Any:
    return field(default_factory=lambda: np.full(shape, value))


@dataclass(frozen=True, eq=False)
class Terms:
    """A group of parameters, whose field names are keys of model.json."""

    def to_dict(self) -> dict[str, Any]:
        return {each.name: np.asarray(getattr(self, each.name)).tolist() for each in fields(self)}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        """Rebuild the terms in the shapes of their defaults: compiled code checks no index."""
        default, values = cls(), dict(content)
        for key in (each.name for each in fields(cls)):
            if isinstance(usual := getattr(default, key), str):
                values[key] = str(content[key])
                continue
            array = np.array(content[key], dtype=float).reshape(np.shape(usual))
            if not np.isfinite(array).all():
                raise ValueError(f"{key} is not finite")
            values[key] = array if array.ndim else float(array)
        return cls(**values)


@dataclass(frozen=True, eq=False)
class Slow(Terms):
    """Two AR(1) processes from day to day: one of the level, and one of how much a site is used."""

    memory: np.ndarray = filled(0.0, 2)  # of each, from one day to the next
    level: np.ndarray = filled(0.0, 12)  # its standard deviation, in the units of the pattern
    use: np.ndarray = filled(0.0, 12, len(DAY_GRID))  # relative change, by normal score
    quiet: float = 0.0  # the pattern when nobody is there; use scales what lies above it
    noise: np.ndarray = filled(1.0, 12)  # factor on the spread, for what the days now explain
    share: float = 0.0  # of the variance of z that the first process takes over, for a supply

    def __post_init__(self) -> None:
        if np.abs(self.memory).max() >= 1 or not 0 <= self.share <= 1:
            raise ValueError("the slow process is not stationary")


@dataclass(frozen=True, eq=False)
class Unseen(Terms):
    """What the months and years outside the trace may be like. Errors are standard deviations."""

    typical: np.ndarray = filled(0.0, 12)  # how much of the typical day is added to the pattern
    typical_day: np.ndarray = filled(0.0, 2, 24)  # workday and weekend, by hour
    shape_error: np.ndarray = filled(0.0, 12)  # of each hour's pattern
    typical_error: float = 0.0  # along the typical day, as a multiple of that
    season_error: np.ndarray = filled(0.0, 12, 12)  # times standard normals: log level by month
    shift_error: np.ndarray = filled(0.0, 12)  # of a supply's z
    # After a year: of the year's level, of each month's, and of the log of both between sites.
    # With a `Walk`, that gives the year's.
    drift: np.ndarray = filled(0.0, 3)
    known_days: np.ndarray = filled(0.0, 2)  # the first and last day without drift, from 1970
    doubt_error: float = 0.0  # log factor on the others, as some sites vary far more than others


@dataclass(frozen=True, eq=False)
class Supply(Terms):
    """PV or wind: power is a ceiling times a share between 0 and 1, which the tail gives."""

    kind: str = "wind"
    capacity_kw: np.ndarray = filled(1.0, 12)  # the rating; for PV, the output at 1 kW/m²
    shift: np.ndarray = filled(0.0, 12)  # of z, to give each month its energy
    by_hour: np.ndarray = filled(0.0, 24)  # a further shift, for a daily cycle of the wind
    mean_share: np.ndarray = filled(0.0, 12)
    # Latitude, tilt and azimuth [°], solar noon [h, winter time], and where output starts [kW/m²]:
    sun: np.ndarray = filled(0.0, 5)
    zone: str = ""  # whose daylight saving the clock follows


@dataclass(frozen=True, eq=False)
class Walk(Terms):
    """How a load's level wanders from year to year: a random walk whose mean stays at 1."""

    step: float = 0.0  # standard deviation of a year's change, as a share of the first level
    between_sites: float = 0.0  # of the log of that, as some sites change far more than others
    between_years: float = 0.0  # the same for years, most of which are quiet

    def levels(self, volatility: np.ndarray, sizes: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the level after each year, from standard normals by path, and by path and year."""
        sigma = np.hypot(self.between_sites, self.between_years)
        log_size = self.between_sites * volatility[..., None] + self.between_years * sizes
        changes = self.step * np.exp(log_size - sigma**2) * steps
        levels = np.empty_like(changes)
        level = np.ones_like(volatility)
        for year in range(changes.shape[-1]):
            # A site that has shrunk changes by fewer kW. The limit is symmetric, to keep the mean.
            most = _MOST_CHANGE * level
            level = level + np.clip(np.sqrt(level) * changes[..., year], -most, most)
            levels[..., year] = level
        return levels
