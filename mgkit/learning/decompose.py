"""Decompose one series into level, pattern, spread and remainder."""

import numpy as np
import pandas as pd

from mgkit.data.plausibility import goes_below_zero
from mgkit.learning import season as seasons
from mgkit.learning.arma import variance
from mgkit.learning.buildings import Evidence, as_building, quiet_warning
from mgkit.learning.calibration import calibrated
from mgkit.learning.inputs import Options, Table, ceiling_of, dark_steps, season_of
from mgkit.learning.pattern import Days, fit_pattern, fit_spread
from mgkit.learning.process import BANDS, TAIL_GRID, Process, band_of
from mgkit.learning.remainder import Arma, fit_arma, fit_tails, inflation, non_gaussian_score

NON_GAUSSIAN = 3.0  # standard errors of skewness or kurtosis
# Swings grow more slowly than the level: in proportion if all consumers move together, with the
# square root if they are independent.
_EXPONENT = 0.6


def fit_process(
    series: pd.Series, table: Table, options: Options
) -> tuple[Process, np.ndarray, list[str]]:
    """Return the process of one series, its remainder as normal scores, and any warnings."""
    daily, (days, shape_of_month) = table.daily_means(), table.kinds()
    season = season_of(daily, options)
    mean_kw, peak_kw = float(daily.mean()), float(series.max())
    is_net = goes_below_zero(series)
    dark = dark_steps(table, days, peak_kw)
    # A net meter's level is a small difference of large flows, and says nothing of its swings.
    exponent = 1.0 if dark.any() else 0.0 if is_net else _EXPONENT

    level = np.maximum(season.under_trace_kw, 1e-6 * mean_kw)
    scale = mean_kw * (level / mean_kw) ** exponent
    deviation = (table.values - level[:, None]) / scale[:, None]
    pattern, spread = _pattern_and_spread(deviation, days, dark)
    at = days.shape[table.day], days.weekday[table.day], table.slot
    rest = (series.to_numpy() - level[table.day]) / scale[table.day] - pattern[at]
    rest /= np.where(spread[at] > 0, spread[at], np.nan)

    edges = _band_edges(pattern, dark)
    tails, scores, arma = _remainder(rest, band_of(pattern[at], edges[at[0]]), table, options)
    level_error = _level_error(deviation - days.pick(pattern), spread, arma, table)
    counts = np.bincount(2 * days.shape + days.weekend, table.seen, minlength=2 * days.shapes)
    process = Process(
        name=str(series.name),
        mean_kw=mean_kw,
        monthly_kw=season.monthly_kw,
        season=season.source,
        exponent=exponent,
        shape_of_month=shape_of_month,
        pattern=pattern,
        spread=spread,
        band_edges=edges,
        tails=tails,
        ar=arma.ar,
        ma=arma.ma,
        arma_covariance=arma.covariance,
        floor_kw=-np.inf if is_net else 0.0,
        ceiling_kw=ceiling_of(options.max_kw, peak_kw),
        growth=float(options.growth),
        dated_day=float(table.dates.to_numpy().astype("datetime64[D]").astype(float).mean()),
        level_error=np.c_[np.full(12, level_error * (season.source != "bills")), season.error],
        pattern_error=np.maximum(counts, 1).reshape(-1, 2) ** -0.5,
        spread_error=_spread_error(scores),
    )
    peaks = options.monthly_peak_kw
    peaks_kw = None if peaks is None else seasons.twelve("monthly_peak_kw", peaks)
    unseen = np.clip(1 - table.days_of_month / 28, 0, 1) * (season.source != "none")
    if options.kind != "plain" and not is_net and spread.any():
        seen = Evidence.of(process, daily)
        process = as_building(process, seen, peaks is not None)
        season.warnings += quiet_warning(process, seen)
    process, missed = calibrated(process, table.step_min, peaks_kw, unseen)
    drift = _drift(daily, season, options.growth)
    return process, scores, season.warnings + missed + drift + _warnings(table, arma, is_net)


def _pattern_and_spread(
    deviation: np.ndarray, days: Days, dark: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    pattern, absorbed = fit_pattern(deviation, days)
    pattern[dark] = -1
    residuals = deviation - days.pick(pattern)
    if np.nanmax(np.abs(residuals)) < 1e-7:  # the trace is its pattern, as for a fixed schedule
        return pattern, np.zeros_like(pattern)
    spread = fit_spread(residuals, days)
    standard = (residuals / days.pick(spread))[~days.pick(dark)]
    return pattern, spread * ~dark * np.sqrt(np.nanmean(standard**2) / (1 - min(absorbed, 2 / 3)))


def _band_edges(pattern: np.ndarray, dark: np.ndarray) -> np.ndarray:
    shares = np.arange(1, BANDS) / BANDS
    lit = (week if off.all() else week[~off] for week, off in zip(pattern, dark, strict=True))
    return np.array([np.quantile(values, shares) for values in lit])


def _remainder(
    rest: np.ndarray, band: np.ndarray, table: Table, options: Options
) -> tuple[np.ndarray, np.ndarray, Arma]:
    tails = np.tile(TAIL_GRID, (BANDS, 1))
    if np.isfinite(rest).sum() < 12:
        return tails, rest, Arma(np.zeros(0), np.zeros(0), np.zeros((0, 0)))
    rest = rest / np.sqrt(np.nanmean(rest**2))
    automatic = options.tails == "auto" and non_gaussian_score(rest, band) > NON_GAUSSIAN
    if automatic or options.tails == "data":
        tails, rest = fit_tails(rest, band)
    return tails, rest, fit_arma(rest, table.step_min, options.order, options.ma_order)


def _spread_error(scores: np.ndarray) -> float:
    count = np.isfinite(scores).sum()
    return float(np.sqrt(inflation(scores, 2) / (2 * count))) if count else 0.0


def _level_error(residuals: np.ndarray, spread: np.ndarray, arma: Arma, table: Table) -> float:
    """Return the standard error of the trace's mean, as a share of it.

    The larger of two estimates counts: the AR fit misses day-to-day correlation, and the
    variance of a few daily means is imprecise.
    """
    long_run = (1 + arma.ma.sum()) / (1 - arma.ar.sum())
    steps = np.isfinite(residuals).sum()
    share = min(abs(long_run) / np.sqrt(variance(arma.ar, arma.ma) * steps), 1.0)
    daily = np.nanmean(residuals[table.seen > 0], axis=1)
    if len(daily) < 2:
        return float(share * spread.mean())
    by_days = np.std(daily, ddof=1) * np.sqrt(inflation(daily, 1) / len(daily))
    return float(max(share * spread.mean(), by_days))


def _warnings(table: Table, arma: Arma, is_net: bool) -> list[str]:
    found = []
    weekend = table.dates.day_of_week >= 5
    for kind, days in (("weekend", weekend), ("workday", ~weekend)):
        if table.seen[days].sum() < 0.5:
            found.append(f"The trace holds no {kind}, so all days are assumed to be alike.")
    if arma.damped:
        found.append("The trace wanders without settling. The model is held to its mean level.")
    if is_net:
        found.append(
            "The trace goes below zero, as a net meter's does, and so may the draws. A scenario "
            "counts that as no demand."
        )
    return found


def _drift(daily: pd.Series, season: seasons.Season, growth: float) -> list[str]:
    """Return a warning if the trace rises or falls by more than noise and its season explain."""
    ending = "The model keeps the trace's mean level and does not project this; see growth."
    if growth:
        ending = f"The model follows growth instead: {growth:+.1%} a year."
    if len(daily) >= 350:
        lag = 364 * max(len(daily) // 364 - 1, 1)
        if len(daily) >= lag + 14:
            pairs = pd.concat([daily, daily.shift(lag)], axis=1).dropna()
        else:  # one year: its end lies next to its start
            pairs = pd.DataFrame([daily.dropna()[-14:].array, daily.dropna()[:14].array]).T
        late, early = pairs.to_numpy().T
        if len(pairs) < 14 or early.mean() <= 0:
            return []
        yearly = (late.mean() / early.mean() - 1) * 364 / lag
        error = np.std(late - early) * np.sqrt(inflation(late - early, 1) / len(pairs))
        real = abs(late.mean() - early.mean()) > 3 * error
        large = abs(yearly) > (0.02 if len(pairs) > 180 else 0.15)
        return [f"The trace drifts by {yearly:+.0%} a year. {ending}"] if real and large else []

    if season.source != "trace":
        daily = daily - season.under_trace_kw + daily.mean()
    daily = daily.dropna()
    time = (daily.index - daily.index[0]).days.to_numpy()
    terms = np.c_[time - time.mean(), np.ones(len(time)), daily.index.day_of_week >= 5]
    if len(daily) < 6:
        return []
    slope, *others = np.linalg.lstsq(terms, daily.to_numpy())[0]
    rest = daily.to_numpy() - terms @ [slope, *others]
    error = rest.std(ddof=3) * np.sqrt(inflation(rest, 1) / len(time)) / time.std()
    change = slope * len(time) / daily.mean()
    if abs(slope) > (2.5 if abs(change) > 0.25 else 4) * error and abs(change) > 0.05:
        return [f"The trace drifts by {change:+.0%} from its first day to its last. {ending}"]
    return []
