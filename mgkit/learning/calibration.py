"""Calibrate a fitted process to monthly means and peaks, with the uncertainty of the peaks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from mgkit.base.display import listed
from mgkit.base.errors import InputError
from mgkit.learning.arma import variance
from mgkit.learning.process import TAIL_GRID, Process
from mgkit.learning.season import MONTHS
from mgkit.learning.terms import DAY_GRID, Slow

# For a plain model: how much a month that the trace has not seen may differ from its days.
_SWING_ERROR = 0.06
_STRETCH_ERROR = {"peaks": 0.17, "totals": 0.3}
_TOP_ERROR = {"peaks": 0.015, "totals": 0.06}  # of the mean level, at the 99th percentile

_KNEE = 0.75  # quantile of the deviations above which they are stretched
_LEAST_STRETCH = 0.2
_NODES = TAIL_GRID[::4]
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def calibrated(
    process: Process, step_min: int, peaks_kw: np.ndarray | None, unseen: np.ndarray
) -> tuple[Process, list[str]]:
    """Return the process with its terms for each month, and warnings of targets that it misses.

    ``unseen`` is the share of each month that the trace does not cover.
    """
    # A non-leap year stands in for that of the trace, so growth is switched off.
    clock = pd.date_range("2018", periods=365 * 1440 // step_min, freq=f"{step_min}min")
    year = replace(process, growth=0.0).course(clock)
    # A prime stride visits every hour and weekday.
    thinned = year[:: next(k for k in (1, 11, 31, 61) if len(year) < 20_000 * k)]
    tails = process.tails[:, ::4][thinned["band"]]
    deviation = thinned["pattern"][:, None] + thinned["spread"][:, None] * tails
    if slow := process.slow:
        # Each node takes a day at random, and the next step the opposite one.
        days = np.random.RandomState(0).standard_normal((2, -(-len(thinned) // 2), len(_NODES)))
        days = np.stack([days, -days], axis=2).reshape(2, -1, len(_NODES))[:, : len(thinned)]
        noise = thinned["spread"] * slow.noise[thinned["month"]]
        deviation = thinned["pattern"][:, None] + noise[:, None] * tails
        deviation += _slow_part(slow, thinned[:, None], *days)
    weights = np.broadcast_to(_WEIGHTS, deviation.shape)
    knee, top = np.quantile(deviation, [_KNEE, 0.99], weights=weights, method="inverted_cdf")
    above = np.maximum(deviation - knee, 0)
    swing, stretch, gain = process.swing.copy(), np.ones(12), np.ones(12)
    missed: dict[str, list[str]] = {"peak": [], "mean": []}

    for month in np.flatnonzero(process.monthly_kw).tolist():
        own = thinned["month"] == month
        mean = _Month(process, thinned[own], deviation[own], above[own])
        if peaks_kw is not None:
            pilot = _pilot(process, year[year["month"] == month], knee)
            swing[month], stretch[month] = _meet_peak(mean, pilot, peaks_kw[month], month)
        terms = swing[month], stretch[month]
        gain[month] = mean.gain(*terms)
        if peaks_kw is not None and abs(gain[month] * pilot(*terms) / peaks_kw[month] - 1) > 0.05:
            missed["peak"].append(MONTHS[month])
        if mean.of(gain[month], *terms) < 0.97 * mean.target:
            missed["mean"].append(MONTHS[month])

    known = "totals" if peaks_kw is None else "peaks"
    top_error = _TOP_ERROR[known] / np.maximum((top - knee) * swing * stretch, 1e-3)
    fitted = replace(
        process,
        knee=float(knee),
        above_knee=float((above @ _WEIGHTS).mean()),
        swing=swing,
        stretch=stretch,
        gain=gain,
    )
    if not slow:  # a building has these errors from its priors
        stretch_error = np.minimum(np.hypot(_STRETCH_ERROR[known], top_error), 0.7) * unseen
        swing_error = _SWING_ERROR * unseen * (process.exponent < 1)
        fitted = replace(fitted, swing_error=swing_error, stretch_error=stretch_error)
    return fitted, [
        f"The model cannot reach the {what} given for {listed(months)}: the trace's shape, or "
        "max_kw, does not allow it. Check both."
        for what, months in missed.items()
        if months
    ]


def _slow_part(slow: Slow, course: np.ndarray, level: np.ndarray, use: np.ndarray) -> np.ndarray:
    """Return what the slow process adds to the deviation, given its two normal scores."""
    month, nearest = course["month"], np.searchsorted((DAY_GRID[1:] + DAY_GRID[:-1]) / 2, use)
    busy = np.maximum(course["pattern"] - slow.quiet, 0)
    return slow.level[month] * level + slow.use[month, nearest] * busy


class _Month:
    """The mean of the process over one month, by quadrature."""

    def __init__(
        self, process: Process, course: np.ndarray, deviation: np.ndarray, above: np.ndarray
    ) -> None:
        self.process, self.deviation, self.above = process, deviation, above
        self.level, self.scale = course["level"][:, None], course["scale"][:, None]
        self.target = float(process.monthly_kw[course["month"][0]])
        if process.season != "bills":  # without bills, a month with more workdays may be higher
            self.target = float(np.mean(course["level"] + course["scale"] * course["pattern"]))

    def of(self, gain: float, swing: float, stretch: float) -> float:
        power = self.level + self.scale * swing * (self.deviation + (stretch - 1) * self.above)
        clipped = np.clip(gain * power, self.process.floor_kw, self.process.ceiling_kw)
        return float((clipped @ _WEIGHTS).mean())

    def gain(self, swing: float, stretch: float) -> float:
        """Return the factor that restores the mean after stretching and clipping."""
        gain = 1.0
        for _ in range(1 if np.isinf(self.process.ceiling_kw) else 8):
            mean = self.of(gain, swing, stretch)
            gain *= self.target / mean if mean > 0 and self.target > 0 else 1.0
        return gain


def _pilot(process: Process, course: np.ndarray, knee: float) -> Callable[[float, float], float]:
    """Return a function that gives the month's median peak for a swing and a stretch."""
    from scipy.signal import lfilter

    runs, lead = max(100_000 // len(course), 41 if process.slow else 15), len(course) // 4
    shocks = np.random.default_rng(course["month"][0]).standard_normal((runs, lead + len(course)))
    z = lfilter([1, *process.ma], [1, *-process.ar], shocks)[:, lead:]
    z /= np.sqrt(variance(process.ar, process.ma))
    for band, tail in enumerate(process.tails):
        own = course["band"] == band
        z[:, own] = np.interp(z[:, own], TAIL_GRID, tail)
    deviation = course["pattern"] + course["spread"] * z
    if slow := process.slow:
        day = np.arange(len(course)) // process.pattern.shape[2]
        days = np.random.default_rng(0).standard_normal((2, runs, 100))
        level, use = (
            lfilter([np.sqrt(1 - memory**2)], [1, -memory], each)[:, -1 - day]
            for memory, each in zip(slow.memory, days, strict=True)
        )
        deviation += (slow.noise[course["month"]] - 1) * course["spread"] * z
        deviation += _slow_part(slow, course, level, use)
    high = np.argpartition(deviation, -len(course) // 5, axis=1)[:, -len(course) // 5 :]
    deviation = np.take_along_axis(deviation, high, axis=1)
    level, scale, above = course["level"][high], course["scale"][high], (deviation - knee).clip(0)

    def peak(swing: float, stretch: float) -> float:
        power = level + scale * swing * (deviation + (stretch - 1) * above)
        return float(np.median(power.max(axis=1)))

    return peak


def _meet_peak(
    mean: _Month, pilot: Callable[[float, float], float], peak_kw: float, month: int
) -> tuple[float, float]:
    """Return the swing and stretch that give a peak. Swing shrinks only at the least stretch."""
    from scipy.optimize import brentq

    if peak_kw < mean.target:
        raise InputError(
            f"monthly_peak_kw: {peak_kw:g} kW for {MONTHS[month]} is below that month's mean of "
            f"{mean.target:.4g} kW. Give peaks in kW, January first."
        )

    def terms(x: float) -> tuple[float, float]:
        usual = mean.process.swing[month]
        return usual * min(np.exp(x) / _LEAST_STRETCH, 1.0), max(np.exp(x), _LEAST_STRETCH)

    def miss(x: float) -> float:
        return mean.gain(*terms(x)) * pilot(*terms(x)) - peak_kw

    low, high = np.log(0.01), np.log(10)
    if miss(low) >= 0 or miss(high) <= 0:
        return terms(low if miss(low) >= 0 else high)
    return terms(brentq(miss, low, high, xtol=5e-3))
