"""Parameter uncertainty, as an ensemble: many versions of a model that all fit the trace.

Two weeks leave every fitted number uncertain. Each member is the fit with one draw of those errors,
and each run uses one member. The sampler computes a step's power as

    level + swing * (pattern + its errors + spread * tail(z) + slow process)

with the values of the step's month. The order of the draws here fixes what a saved model gives, so
a new error needs a new stream.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mgkit.base.compiled import record
from mgkit.learning.arma import is_stationary, square_root, stacked, state_covariance, variance
from mgkit.learning.process import Process
from mgkit.learning.terms import Slow, Unseen, Walk

MEMBERS = 512
_WALK_YEARS = 90  # as many as a course can count
_HOUR_TO_HOUR = 0.7  # correlation of the pattern's error between neighbouring hours
_SHAPE_MEMORY = 0.85  # the same for the difference between two seasons' patterns
_MOST_LOG_LEVEL = 1.5  # of a month against the trace's
_MOST_DRIFT = 0.8
# One member's values for one series in one calendar month:
#   level        mean power [kW]
#   swing        kW for each unit of the pattern
#   stretch      how much more the values above the knee are spread, less 1
#   spread       factor on the ARMA remainder
#   slow         standard deviation of the day-to-day process
#   other_day    factor on `Ensemble.shape_error`, which grows with the distance from the trace
#   drift        relative change of the level a year after the last known day; with a walk, the
#                month's own, beside the year's
#   billed_days  days after the trace for which the bills still fix the level
#   shift        of a supply's normal score
MONTH = record(floats="level swing stretch spread slow other_day drift billed_days shift")
# What is the same for all members: the limits of `Process`, and the day-to-day processes of `Slow`
# as a memory and a shock process. `fast` and `slow` share z's variance between steps and days.
SERIES = record(
    floats="knee floor ceiling quiet fast slow per_step "
    "level_memory level_shock use_memory use_shock",
    flags="has_days has_walk",
)


class Ensemble(NamedTuple):
    """What the compiled sampler reads; the first seven are indexed by member, then series."""

    ar: np.ndarray
    ma: np.ndarray  # from lag 0 on, scaled so that the process has variance 1
    mix: np.ndarray  # root of the innovations' correlation
    months: np.ndarray  # of MONTH
    pattern_error: np.ndarray  # by kind of day and hour: from having seen few days
    shape_error: np.ndarray  # the same, from not having seen the other seasons
    walk: np.ndarray  # the level after each year of drift
    start: np.ndarray  # root of the covariance of the state before the first step
    tails: np.ndarray  # the remainder, by normal score
    use: np.ndarray  # how busy a day is, by month and normal score
    series: np.ndarray  # of SERIES


def build(
    processes: Sequence[Process], correlation: np.ndarray, pairs: float, *, members: int
) -> Ensemble:
    """Return the members. A single one is the fit itself, without uncertainty."""
    if members == 1:  # a load's slow process stands for what the trace cannot show
        processes = [replace(x, slow=None) if x.kind == "load" else x for x in processes]
    # A series used twice, as load and as the supply that follows it, gets the same errors.
    is_twin = len(processes) == 2 and processes[0].pattern is processes[1].pattern
    # The terms of format 2 have a stream of their own, so that older models draw as they did.
    of_errors = np.ones((2, 2)) if is_twin else correlation
    errors, unseen_errors = _Errors(of_errors, members, 0), _Errors(of_errors, members, 1)
    ar, ma = _arma_coefficients(processes, errors)
    weights = np.concatenate([np.ones((*ma.shape[:2], 1)), ma], axis=2)
    fitted = (
        stacked([process.ar for process in processes], 1),
        stacked([process.ma for process in processes]),
    )
    mix = square_root(errors.correlations(correlation, pairs))
    months, pattern_error = _months(processes, errors), _pattern_errors(processes, errors)
    _add_unseen(months, processes, unseen_errors)
    return Ensemble(
        ar=ar,
        ma=weights / np.sqrt(variance(ar, ma))[..., None],
        mix=mix,
        months=months,
        pattern_error=pattern_error,
        shape_error=_shape_errors(processes, unseen_errors, pattern_error.shape[2]),
        walk=_walks(processes, _Errors(of_errors, members, 2)),
        start=square_root(state_covariance(*fitted, correlation)),
        tails=np.array([process.tails for process in processes]),
        use=np.array([(process.slow or Slow()).use for process in processes]),
        series=np.array(list(map(_constants, processes)), SERIES),
    )


def _constants(process: Process) -> tuple[float, ...]:
    slow = process.slow or Slow()
    level_memory, use_memory = slow.memory
    values = {
        "knee": process.knee,
        "floor": process.floor_kw,
        "ceiling": process.ceiling_kw,
        "quiet": slow.quiet,
        "fast": np.sqrt(1 - slow.share),
        # Between two midnights the level is interpolated, which takes away some of its variance.
        "slow": np.sqrt(slow.share * 3 / (2 + level_memory)),
        "per_step": 1 / process.pattern.shape[2],
        "level_memory": level_memory,
        "level_shock": np.sqrt(1 - level_memory**2),
        "use_memory": use_memory,
        "use_shock": np.sqrt(1 - use_memory**2),
        "has_days": bool(process.slow),
        "has_walk": bool(process.walk),
    }
    return tuple(values[name] for name in SERIES.names or ())


class _Errors:
    """Standard normal errors for each member and series, correlated as the series are."""

    def __init__(self, correlation: np.ndarray, members: int, stream: int) -> None:
        self.correlation, self.members = correlation, members
        # The legacy generator's stream is frozen, so a saved model draws the same in any numpy.
        self.random = np.random.RandomState(stream)

    def draw(self, count: int, *, moment: int = 1) -> np.ndarray:
        """Return errors by member, series and ``count``, with mean 0 and variance 1 exactly.

        Errors of means correlate as the series do; those of second moments as the square.
        """
        if self.members == 1:
            return np.zeros((1, len(self.correlation), count))
        half = self.random.standard_normal((self.members // 2, len(self.correlation), count))
        half /= np.sqrt(np.mean(half**2, axis=0))
        return square_root(self.correlation**moment) @ np.concatenate([half, -half])

    def correlations(self, fitted: np.ndarray, pairs: float) -> np.ndarray:
        """Return correlations as a sample of that size would find them (Bartlett's method)."""
        size = len(fitted)
        if self.members == 1 or pairs < size:
            return np.tile(fitted, (self.members, 1, 1))
        factor = np.tril(self.random.standard_normal((self.members, size, size)), -1)
        squares = self.random.chisquare(pairs - np.arange(size), (self.members, size))
        factor = square_root(fitted) @ (factor + np.eye(size) * np.sqrt(squares)[:, None])
        factor /= np.linalg.norm(factor, axis=2, keepdims=True)
        return factor @ factor.transpose(0, 2, 1)


def _arma_coefficients(
    processes: Sequence[Process], errors: _Errors
) -> tuple[np.ndarray, np.ndarray]:
    """Return AR and MA coefficients from their sampling distribution, kept stationary."""
    normal = errors.draw(max(len(process.arma_covariance) for process in processes), moment=2)
    ars, mas = [], []
    for i, process in enumerate(processes):
        p = len(process.ar)
        shift = normal[:, i, : p + len(process.ma)] @ square_root(process.arma_covariance)
        while not (stable := is_stationary(process.ar + shift[:, :p])).all():
            shift[~stable] /= 2
        ars.append(process.ar + shift[:, :p])
        mas.append(process.ma + shift[:, p:])
    return stacked(ars, 1), stacked(mas)


def _months(processes: Sequence[Process], errors: _Errors) -> np.ndarray:
    """Return each month's level, swing, stretch and spread, with the errors of their fit."""
    levels = errors.draw(max(process.level_error.shape[1] for process in processes))
    shapes, spreads = errors.draw(2), errors.draw(1, moment=2)
    months = np.zeros((errors.members, len(processes), 12), MONTH)
    for i, process in enumerate(processes):
        level = np.exp(levels[:, i, : process.level_error.shape[1]] @ process.level_error.T)
        level /= level.mean(axis=0)
        swing = process.swing * np.exp(shapes[:, i, :1] * process.swing_error)
        stretch = process.stretch * np.exp(shapes[:, i, 1:] * process.stretch_error)
        # A member's own stretch must not move the month's mean.
        relative = np.maximum(process.monthly_kw / process.mean_kw, 1e-3)
        lift = process.above_knee * relative ** (process.exponent - 1)
        fitted = np.maximum(1 + lift * process.swing * (process.stretch - 1), 0.2)
        gain = process.gain * fitted / np.maximum(1 + lift * swing * (stretch - 1), 0.2)
        months["level"][:, i] = gain * level
        months["swing"][:, i] = gain * swing * level**process.exponent
        months["stretch"][:, i] = stretch - 1
        months["spread"][:, i] = np.exp(spreads[:, i] * process.spread_error)
    return months


def _pattern_errors(processes: Sequence[Process], errors: _Errors) -> np.ndarray:
    """Return an error for each hour of each kind of day; each day's errors have mean zero."""
    sizes = stacked([process.pattern_error.ravel() for process in processes])
    hours = _daily_errors(errors, sizes.shape[1]) * sizes[..., None]
    return hours.reshape(errors.members, len(processes), -1)


def _daily_errors(errors: _Errors, days: int, memory: float = _HOUR_TO_HOUR) -> np.ndarray:
    """Return errors by day and hour. Near hours are alike, and a day's errors add up to zero."""
    apart = np.abs((np.arange(24)[:, None] - np.arange(24) + 12) % 24 - 12)
    hours = errors.draw(24 * days).reshape(errors.members, -1, days, 24) @ square_root(
        memory**apart
    )
    return hours - hours.mean(axis=3, keepdims=True)


def _shape_errors(processes: Sequence[Process], errors: _Errors, cells: int) -> np.ndarray:
    """Return how another season's workday and weekend differ by hour. They add no energy."""
    hours, along = _daily_errors(errors, 2, _SHAPE_MEMORY), errors.draw(1)
    for i, process in enumerate(processes):
        unseen = process.unseen or Unseen()
        # Hours differ more between the seasons when a site is in use than when it is quiet.
        busy = process.pattern[0, [0, -1]].reshape(2, 24, -1).mean(axis=2).clip(-0.8, 2) + 1
        hours[:, i] *= busy * ~process.dark[0, [0, -1]].reshape(2, 24, -1).all(axis=2)
        hours[:, i] -= np.average(hours[:, i].mean(axis=2), 1, [5, 2])[:, None, None]
        hours[:, i] += along[:, i, :, None] * unseen.typical_error * unseen.typical_day
    return np.tile(hours.reshape(errors.members, len(processes), 48), cells // 48)


def _add_unseen(months: np.ndarray, processes: Sequence[Process], errors: _Errors) -> None:
    """Give each member its own season, its own drift, and its own size of the slow process."""
    volatilities = errors.draw(1, moment=2)
    seasons, drifts, shifts = errors.draw(12), errors.draw(14), errors.draw(12)
    for i, process in enumerate(processes):
        slow, unseen, own = process.slow or Slow(), process.unseen or Unseen(), months[:, i]
        # Some sites vary far more than others, in every way at once.
        volatility = _lognormal(volatilities[:, i], unseen.doubt_error)
        log_level = volatility * (seasons[:, i] @ unseen.season_error.T)
        level = np.exp(log_level.clip(-_MOST_LOG_LEVEL, _MOST_LOG_LEVEL))
        level /= level.mean(axis=0)
        own["level"] *= level
        own["swing"] *= level
        own["spread"] *= slow.noise
        own["slow"], own["other_day"] = volatility * slow.level, volatility * unseen.shape_error
        of_year, of_bills, of_months = drifts[:, i, :1], drifts[:, i, 1:2], drifts[:, i, 2:]
        year_error, month_error, between_sites = unseen.drift
        drift = of_year * year_error + of_months * month_error
        drift *= _lognormal(volatilities[:, i], between_sites)
        own["drift"] = drift.clip(-_MOST_DRIFT, _MOST_DRIFT)
        # Bills have no dates here, so their year ends at any time in the year after the trace.
        own["billed_days"] = 364 * ndtr(of_bills)
        own["shift"] = shifts[:, i] * unseen.shift_error


def _walks(processes: Sequence[Process], errors: _Errors) -> np.ndarray:
    if not any(process.walk for process in processes):
        return np.ones((errors.members, len(processes), 1))
    volatility, sizes = errors.draw(1, moment=2)[..., 0], errors.draw(_WALK_YEARS, moment=2)
    # Members come in mirrored pairs. With the same sizes in both, the mean level is kept.
    half = errors.members // 2
    volatility[half:], sizes[half:] = (
        volatility[: errors.members - half],
        sizes[: errors.members - half],
    )
    steps = errors.draw(_WALK_YEARS)
    levels = np.stack(
        [
            (process.walk or Walk()).levels(volatility[:, i], sizes[:, i], steps[:, i])
            for i, process in enumerate(processes)
        ],
        axis=1,
    )
    return levels / levels.mean(axis=0)


def _lognormal(normal: np.ndarray, sigma: float) -> np.ndarray:
    """Return factors whose mean square is 1, so that they leave a variance as it is."""
    return np.exp(normal * sigma) / np.sqrt(np.mean(np.exp(2 * normal * sigma)))
