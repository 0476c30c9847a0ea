"""Learn PV as a share of its clear-sky output, and wind as a share of its rating.

    power = ceiling * tail(shift + mix of z and a slow process)

Two weeks hold too few kinds of weather, so the tail and the slow process lean on priors from
typical years. The shift gives each month its energy.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mgkit.base.display import listed
from mgkit.base.errors import InputError, number
from mgkit.data.plausibility import goes_below_zero
from mgkit.learning.buildings import priors
from mgkit.learning.inputs import Options, Table, ceiling_of, dark_steps, season_of
from mgkit.learning.placing import place
from mgkit.learning.process import BANDS, TAIL_GRID, Process
from mgkit.learning.remainder import Arma, autocorrelation, fit_arma
from mgkit.learning.season import LONG_DAYS, MONTHS, on_dates, twelve
from mgkit.learning.sun import clear_sky_at
from mgkit.learning.terms import Slow, Supply, Unseen

PRIOR_SCORES = np.arange(-3, 3.1, 0.5)
_PRIOR_DAYS = 60  # a trace of this length counts as much as the priors
_LOW_SUN = 0.2  # of the trace's highest clear-sky output; below it the share is mostly shade
_MOST_UNLIT = 0.1  # of a PV trace's energy, in hours that the fitted sun leaves dark
_MOST_SHIFT = {"solar": 1.5, "wind": 2.0}  # beyond it, the ceiling must have been put too low
_WEIGHTS = np.exp(-(TAIL_GRID**2) / 2) / np.exp(-(TAIL_GRID**2) / 2).sum()


def kind_of(series: pd.Series, table: Table, options: Options) -> str:
    """Tell PV and wind from a load, by the trace's name and shape."""
    name, peak_kw = str(series.name).casefold(), float(series.max())
    if options.latitude is not None:
        return "solar"
    if goes_below_zero(series):
        return "load"
    day = np.nanmean(table.values, axis=0)
    kind = "load"
    if (dark := dark_steps(table, table.kinds()[0], peak_kw).all(axis=(0, 1))).any():
        lit = np.roll(day, -dark.argmax())[~np.roll(dark, -dark.argmax())]
        bell = np.sin(np.pi * (np.arange(len(lit)) + 0.5) / len(lit)) ** 2
        is_bell = len(lit) > 3 and lit.std() > 0 and np.corrcoef(lit, bell)[0, 1] > 0.7
        if is_bell or re.search(r"solar|(?<![a-z])pv(?![a-z])", name):
            kind = "solar"
    else:
        # Wind wanders widely and slowly, whatever the hour, and stops or reaches its rating.
        lasting = autocorrelation(series.to_numpy(), 180 // table.step_min)[-1] > 0.5
        is_wild = series.std() > max(0.3 * series.mean(), 2.5 * day.std())
        is_bounded = series.min() < 0.05 * peak_kw or (series > 0.98 * peak_kw).mean() > 0.05
        is_bounded &= series.mean() > 0.08 * peak_kw
        if (lasting and is_wild and is_bounded) or is_named_wind(series):
            kind = "wind"
    return "plain" if kind != "load" and options.tails == "gaussian" else kind


def is_named_wind(series: pd.Series) -> bool:
    return bool(re.search(r"wind(?![a-z])|turbine", str(series.name).casefold()))


def fit_supply(
    series: pd.Series, table: Table, options: Options
) -> tuple[Process, np.ndarray, list[str]]:
    """Return the process of PV or wind, its remainder as normal scores, and any warnings."""
    if options.tails == "gaussian":
        raise InputError(f"tails: those of {options.kind} are bounded. Give kind='plain' too.")
    daily, clock = table.daily_means(), series.index.tz_localize(None)
    season, per_day = season_of(daily, options), table.values.shape[1]
    is_given = season.source not in ("none", "trace")
    limit_kw = ceiling_of(options.max_kw, float(series.max()))
    supply, notes = _ceiling(series, table, options, season.monthly_kw if is_given else None)

    def unit_at(times: pd.DatetimeIndex) -> np.ndarray:
        is_solar = supply.kind == "solar"
        return clear_sky_at(times, supply, per_day) if is_solar else np.ones(len(times))

    ceiling = supply.capacity_kw[0] * unit_at(clock)
    share = series.to_numpy().clip(0) / np.where(
        ceiling > _LOW_SUN * ceiling.max(), ceiling, np.nan
    )
    is_unlike = goes_below_zero(series) or series[ceiling == 0].sum() > _MOST_UNLIT * series.sum()
    if is_unlike or np.isfinite(share).sum() < 12:
        raise InputError(f"trace: it is unlike {supply.kind}. Give kind='load' or 'plain'.")
    prior, days = priors()[supply.kind], table.seen.sum()
    trust = days / (days + _PRIOR_DAYS)
    tail, scores = _tail(share, supply.kind, trust), normal_scores(share)
    by_hour = np.zeros(24)
    if days >= LONG_DAYS:  # a season, and a daily cycle of the wind, show only in a long trace
        scores -= pd.Series(scores).groupby(clock.month).transform("mean").to_numpy()
        if supply.kind == "wind":
            by_hour = pd.Series(scores).groupby(clock.hour).mean().to_numpy() * trust
            scores -= by_hour[clock.hour]
        scores /= np.nanstd(scores) or 1
    arma = Arma(np.zeros(0), np.zeros(0), np.zeros((0, 0)))
    if np.nanstd(scores) > 0:
        arma = fit_arma(scores, table.step_min, options.order, options.ma_order)

    year = pd.date_range("2018", periods=365 * per_day, freq=f"{table.step_min}min")
    unit = pd.Series(unit_at(year)).groupby(year.month).agg(["mean", "max"]).clip(lower=1e-9)
    clear_kw = supply.capacity_kw * unit["mean"].to_numpy()
    wanted = season.monthly_kw / clear_kw if is_given else _shares(series, ceiling, table)
    # Totals above what the ceiling allows show that the trace never reached it.
    raised = np.maximum(wanted / mean_share(tail, _MOST_SHIFT[supply.kind]), 1)
    raised = raised if supply.kind == "solar" else np.full(12, raised.max())
    capacity_kw = supply.capacity_kw * raised
    if options.monthly_peak_kw is not None:
        peaks_kw = twelve("monthly_peak_kw", options.monthly_peak_kw)
        capacity_kw = np.maximum(peaks_kw, 1e-9) / unit["max"].to_numpy() / tail[-1]
    if supply.kind == "wind":
        capacity_kw = np.minimum(capacity_kw, limit_kw)
    wanted = wanted * supply.capacity_kw / capacity_kw
    capacity_kw = capacity_kw * (wanted > 0)
    # A clipped array loses its peaks, so its sky must be clearer for the same energy.
    top = limit_kw / np.maximum(capacity_kw * unit["max"].to_numpy(), 1e-9)
    tails = [_clipped(tail, each) for each in top]
    shift = np.array([_shift_for(*each) for each in zip(tails, wanted, strict=True)])
    reached = np.array([mean_share(*each) for each in zip(tails, shift, strict=True)])
    if missed := [MONTHS[i] for i in np.flatnonzero(reached < 0.95 * wanted)]:
        notes.append(
            f"The model cannot reach the mean given for {listed(missed)}: the peaks, or max_kw, do "
            "not allow it. Check both."
        )
    unseen = np.sqrt(np.clip(1 - table.days_of_month / 28, 0, 1))
    mean_kw = float(daily.mean())
    process = Process(
        name=str(series.name),
        mean_kw=mean_kw,
        monthly_kw=capacity_kw * unit["mean"].to_numpy() * np.minimum(wanted, reached * 1.01),
        season=season.source,
        pattern=np.resize(np.nanmean(table.values, axis=0) / mean_kw - 1, (1, 7, per_day)),
        spread=np.full((1, 7, per_day), np.nanstd(share) * ceiling.mean() / mean_kw),
        tails=np.tile(tail, (BANDS, 1)),
        ar=arma.ar,
        ma=arma.ma,
        arma_covariance=arma.covariance,
        ceiling_kw=limit_kw,
        growth=float(options.growth),
        dated_day=float(table.dates.to_numpy().astype("datetime64[D]").astype(float).mean()),
        slow=Slow(
            memory=np.array([prior["memory"], 0]), share=prior["slow_share"] * _slow(supply, trust)
        ),
        unseen=Unseen(shift_error=prior["season"] * unseen * (not is_given)),
        supply=replace(
            supply, capacity_kw=capacity_kw, shift=shift, by_hour=by_hour, mean_share=reached
        ),
    )
    if supply.kind == "solar" and season.source == "none":
        season.warnings = [
            "The trace shows one season only. The sun's path is known for the others, but not "
            "their clouds. Give 12 monthly totals (monthly_kwh)."
        ]
    elif season.source == "bills":  # two weeks of odd weather are no sign of a wrong unit
        ratio = mean_kw / on_dates(season.monthly_kw, table.dates).mean()
        season.warnings *= not 0.3 < ratio < 3
    return process, scores, season.warnings + notes


def normal_scores(values: np.ndarray) -> np.ndarray:
    ranks = pd.Series(values).rank()
    return np.array(ndtri((ranks - 0.5) / ranks.count()))


def mean_share(tail: np.ndarray, shift: float) -> float:
    return float(np.interp(TAIL_GRID + shift, TAIL_GRID, tail) @ _WEIGHTS)


def _shift_for(tail: np.ndarray, share: float) -> float:
    shifts = np.linspace(-4, 4, 81)
    means = np.array([mean_share(tail, each) for each in shifts]) + 1e-12 * np.arange(81)
    return float(np.interp(share, means, shifts))


def _clipped(tail: np.ndarray, top: float) -> np.ndarray:
    """Return the mean of a share over a day whose output, a half sine, is held below ``top``."""
    if top >= tail[-1]:
        return tail
    day = np.sin(np.pi * (np.arange(12) + 0.5) / 12)
    return np.minimum(tail[:, None] * day, top).sum(axis=1) / day.sum()


def _slow(supply: Supply, trust: float) -> float:
    """The AR process of a long trace of wind has its own memory of days. Nights cut that of PV."""
    return 1.0 if supply.kind == "solar" else 1 - trust**2


def _ceiling(
    series: pd.Series, table: Table, options: Options, monthly_kw: np.ndarray | None
) -> tuple[Supply, list[str]]:
    if options.kind == "wind":
        if options.max_kw is not None:
            return Supply("wind", np.full(12, float(options.max_kw))), []
        peak_kw, notes = float(series.max()), []
        if (series > 0.97 * peak_kw).mean() < 0.02:
            notes.append(
                f"The wind is held below the trace's peak of {peak_kw:.4g} kW, or what the totals "
                "need. If the rating is higher, give it as max_kw."
            )
        return Supply("wind", np.full(12, peak_kw)), notes
    latitude = None if options.latitude is None else number("latitude", options.latitude, -90, 90)
    sun, capacity_kw, zone, notes = place(series, table, latitude, monthly_kw)
    return Supply("solar", np.full(12, capacity_kw), sun=sun, zone=zone), notes


def _tail(share: np.ndarray, kind: str, trust: float) -> np.ndarray:
    """Return the share by normal score: the trace's own where it has seen enough, else a prior."""
    seen = share[np.isfinite(share)]
    if kind == "solar":
        usual = np.interp(TAIL_GRID, PRIOR_SCORES, priors()["solar"]["shares"])
        usual, seen = np.minimum(usual, 1), np.minimum(seen, 1)
    else:
        # Rayleigh speeds with a mean of 7 m/s, on a turbine that works from 3 and is full at 12.
        speed = 7 * np.sqrt(-4 / np.pi * np.log(ndtr(-TAIL_GRID)))
        usual = ((speed**2.5 - 3**2.5) / (12**2.5 - 3**2.5)).clip(0, 1)
    usual = np.interp(
        TAIL_GRID + np.clip(_shift_for(usual, seen.mean()), -1.5, 1.5), TAIL_GRID, usual
    )
    weight = trust * np.exp(-((TAIL_GRID / (1.5 + 1.5 * trust)) ** 4))
    own = np.quantile(seen, ndtr(TAIL_GRID))
    return np.maximum.accumulate(weight * own + (1 - weight) * usual).round(6)


def _shares(series: pd.Series, ceiling: np.ndarray, table: Table) -> np.ndarray:
    """Return each month's share of the ceiling, from the months that a trace covers."""
    both = pd.DataFrame({"kw": series.to_numpy().clip(0), "most": ceiling}).dropna()
    known = np.flatnonzero(table.days_of_month >= 7)
    if table.seen.sum() < LONG_DAYS or not len(known):
        return np.full(12, both["kw"].sum() / both["most"].sum())
    sums = both.groupby(series.index.month[both.index] - 1).sum().loc[known]
    return np.interp(np.arange(12), known, sums["kw"] / sums["most"].clip(lower=1e-9), period=12)
