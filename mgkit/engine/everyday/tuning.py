"""Tune the schedule by which batteries lower the bill, a month at a time."""

import hashlib
import itertools
import operator
from collections.abc import Callable
from functools import cache

import numpy as np

from mgkit.data.tariffs.rates import Rates
from mgkit.engine.everyday.billing import step_table
from mgkit.engine.everyday.prices import marginal_prices
from mgkit.engine.everyday.samples import (
    net_samples,
    parallel_kw,
    tuning_year,
)
from mgkit.engine.kernel.records import SCHEDULE, SLOTS, Use
from mgkit.engine.kernel.tuning import STRETCH, Month, Scratch, try_targets
from mgkit.engine.reuse import Reuse
from mgkit.engine.timing import Timing
from mgkit.scenario.site import Scenario

Point = tuple[float, ...]  # caution, rationing, and each target's depth below the usual peak
# The last step of the search, as a share of the most that a peak can be shaved by. For a random
# load, finer steps gain under 1 %.
_FINEST, _FINEST_IF_RANDOM = 1 / 256, 1 / 16
_QUICK_STEP = 1 / 8
_TUNED: dict[bytes, np.ndarray] = {}  # the designs of a study often share a battery and a load


def in_step(rows: np.ndarray) -> np.ndarray:
    """Return batteries' rows, with those that lower the bill limited so that they empty together.

    Only then do they act as the one battery that is tuned. Of their own durations, they take the
    one that leaves the most power times energy.
    """
    rows = rows.copy()
    pooled = np.flatnonzero(rows["use"] == Use.BILL)
    count, power = rows["count"][pooled], rows["power_kw"][pooled]
    window = (rows["max_kwh"] - rows["reserve_kwh"])[pooled]
    if len(pooled) > 1 and (
        durations := [w / p for w, p in zip(window, power, strict=True) if w * p]
    ):
        hours = max(durations, key=lambda h: h * (count @ np.minimum(power, window / h)) ** 2)
        rows["everyday_kw"][pooled] = power = np.minimum(power, window / hours)
        rows["reserve_kwh"][pooled] = rows["max_kwh"][pooled] - power * hours
    return rows


def schedule_for(
    site: Scenario,
    timing: Timing,
    rates: Rates | None,
    rows: np.ndarray,
    reuse: Reuse,
    is_quick: bool,
) -> np.ndarray:
    """Return the schedule of a site's batteries, given their rows of the component table.

    If it ``is_quick``, a random load gets a fifth of the trials, which is enough to screen designs.
    """
    rows = rows[rows["use"] == Use.BILL]
    count, window = rows["count"], rows["max_kwh"] - rows["reserve_kwh"]
    if rates is None or not count @ (window * rows["everyday_kw"]):
        # With nothing to give, they only recharge after an outage, below the month's peak so far.
        target = np.inf if rates is None or not rates.has_demand else 0.0
        return np.array([(target, np.inf, 1, 1, 1, 0, 0)] * 12 * SLOTS, SCHEDULE)
    limits = [
        float(count @ each)
        for each in (rows["everyday_kw"], rows["charge_kw"] * (window > 0), window)
    ]
    for name in ("charge_efficiency", "discharge_efficiency"):
        limits.append(float(np.average(rows[name], weights=count * window)))
    year, step_h = tuning_year(site, timing), 1 / timing.per_hour
    steps, net_kw = step_table(year, rates, reuse), net_samples(site, year, reuse)
    net_kw -= net_kw.clip(0, parallel_kw(site))
    if steps["window"][0] > 1:  # only the mean over a demand window is charged
        firsts = np.union1d(0, np.flatnonzero(steps["earlier"] == 0))
        lengths = np.diff(firsts, append=len(steps))
        net_kw = (np.add.reduceat(net_kw, firsts, axis=1) / lengths).repeat(lengths, axis=1)
    prices = marginal_prices(rates, steps, net_kw, step_h, limits[0])
    covers = np.vstack([rates.timed_periods, np.ones(rates.demand_periods, bool)])
    months = []
    for month, (per_kwh, per_export_kwh, per_kw) in enumerate(zip(*prices, strict=True)):
        own = steps["month"] == month
        per_kwh[~np.isin(np.arange(len(per_kwh)), steps["energy_period"][own])] = np.nan
        loads = np.ascontiguousarray(net_kw[:, own].T)
        months.append(
            Month(steps[own], loads, step_h, per_kwh, per_export_kwh, per_kw, covers, *limits)
        )
    return _remembered(months, is_quick)


def _remembered(months: list[Month], is_quick: bool) -> np.ndarray:
    digest = hashlib.sha1(bytes([is_quick]))
    for value in itertools.chain(*months):
        digest.update(np.ascontiguousarray(value).view(np.uint8).data)
    if (schedule := _TUNED.get(key := digest.digest())) is None:
        if len(_TUNED) > 1000:
            _TUNED.clear()
        best: dict[bytes, Point] = {}
        schedule = _TUNED[key] = np.concatenate([_tuned(month, best, is_quick) for month in months])
    return schedule


def _scratch(month: Month) -> Scratch:
    """Return the working memory for a month, with its loads laid out for the kernel."""
    steps, (count, samples), per_hour = month.steps, month.net_kw.shape, round(1 / month.step_h)
    slots = steps["slot"].astype(np.int64) % SLOTS
    seen = np.bincount(slots)
    usual_period = np.zeros(len(seen), np.int64)
    usual_period[slots] = steps["demand_period"]
    # Each step's place in the kernel's sums by time of day; both run backwards in time.
    places = ((len(seen) - slots) * per_hour - 1 - np.arange(count) % per_hour)[::-1]
    periods = [steps[name][::-1] for name in ("energy_period", "demand_period")]
    # A stretch ends where the places stop following each other, or a period changes.
    firsts = np.flatnonzero(np.diff([places - np.arange(count), *periods], prepend=-1).any(axis=0))
    sizes = samples * np.array([firsts, np.diff(firsts, append=count), places[firsts]])
    return Scratch(
        kwh=np.zeros(samples),
        cost=np.zeros(samples),
        peaks=np.zeros((month.covers.shape[1] + 1, samples)),
        stretches=np.array([*zip(*sizes, *(x[firsts] for x in periods), strict=True)], STRETCH),
        back_kw=month.net_kw[::-1].flatten(),
        kept=np.zeros(sizes[1].max() + samples),
        total=np.zeros(len(seen) * per_hour * samples),
        most=np.zeros(len(seen) * per_hour * samples),
        seen=seen,
        usual_kw=np.bincount(slots, month.net_kw.mean(axis=1)) / seen.clip(1),
        usual_period=usual_period,
        levels=np.zeros((len(seen), 5)),
    )


def _lowest_target(month: Month) -> float:
    """Return the peak under which the batteries can be filled once in the month."""
    net_kw = np.sort(month.net_kw[:, 0])
    room_kwh = month.step_h * (net_kw * np.arange(1, len(net_kw) + 1) - net_kw.cumsum())
    needed_kwh = month.window_kwh / month.charge_efficiency
    below = np.searchsorted(room_kwh, needed_kwh)
    level = net_kw[below - 1] + (needed_kwh - room_kwh[below - 1]) / (month.step_h * below)
    return max(float(level), 0.0)


def _tuned(month: Month, earlier: dict[bytes, Point], is_quick: bool) -> np.ndarray:
    """Return a month's slots, with the settings that give the lowest mean cost.

    For a random load, the search begins at the settings of an ``earlier`` month with like charges.
    """
    samples, periods = month.net_kw.shape[1], month.covers.shape[1]
    work, period_of = _scratch(month), month.steps["demand_period"]
    hours_of = [period_of == period for period in range(periods)] + [period_of >= 0]
    is_priced = [*(month.per_kw[:-1] @ month.covers[:-1] > 0), month.per_kw[-1] > 0]
    free = [i for i, hours in enumerate(hours_of) if is_priced[i] and hours.any()]
    peaks = np.array([month.net_kw[hours_of[i]].max(axis=0).mean() for i in free]).clip(0).tolist()
    reach = min(month.power_kw, max(peaks, default=0.0))
    # A target that holds in every hour must leave room to recharge.
    is_always = np.array([hours_of[i].all() for i in free], bool)
    lowest, targets = (is_always * _lowest_target(month)).tolist(), np.full(periods + 1, np.inf)

    def settings_of(point: Point) -> Point:
        """Points beyond a bound have the same settings, which are tried only once."""
        depths = zip(peaks, point[2:], lowest, strict=True)
        caution, rationing = (min(max(x, 0.0), 1.0) for x in point[:2])
        return caution, rationing, *(max(peak - reach * x, low) for peak, x, low in depths)

    @cache
    def tried(settings: Point) -> float:
        targets[free] = settings[2:]
        return try_targets(month, work, targets, *settings[:2])

    @cache
    def cost(point: Point) -> float:
        return tried(settings_of(point))

    # Rationing guards against the unknown, so a known load is also searched without it.
    if samples == 1:
        best = min(
            (_descent(cost, _scan(cost, len(free), x), _FINEST) for x in (0, 0.75)), key=cost
        )
    else:
        season = np.array(free).tobytes() + (month.per_kw > 0).tobytes()
        start = earlier.get(season) or _scan(cost, len(free), 0.75)
        best = _sweep(cost, start) if is_quick else _descent(cost, start, _FINEST_IF_RANDOM)
        earlier[season] = best
    tried.__wrapped__(settings_of(best))  # leaves its targets, and its levels in work
    found = np.zeros(len(work.seen), SCHEDULE)
    found["month_kw"], found["period_kw"] = targets[-1], targets[work.usual_period]
    for column, name in enumerate(("charge_to", "store_to", "discharge_to", "keep")):
        found[name] = work.levels[:, column] / month.window_kwh
    found["ration_h"] = work.levels[:, -1]
    return np.resize(found, SLOTS)


def _scan(cost: Callable[[Point], float], targets: int, rationing: float) -> Point:
    """Return the lowest point from a scan of all targets together, and then of each."""
    depths = [each / 8 for each in range(-1, 9)]
    best = min(((1.0, rationing, *[depth] * targets) for depth in depths), key=cost)
    for i in range(2, targets + 2):
        best = min((best, *((*best[:i], x, *best[i + 1 :]) for x in depths)), key=cost)
    return best


def _descent(cost: Callable[[Point], float], best: Point, finest: float) -> Point:
    """Return a low point from a pattern search."""
    step = 0.25
    while step >= finest:
        before = best
        for move in _moves(len(best) - 2, step):
            while cost(tried := tuple(map(operator.add, best, move))) < cost(best) - 1e-9:
                best = tried
        step /= 2 if best == before else 1
    return best


def _sweep(cost: Callable[[Point], float], best: Point) -> Point:
    """Return a low point from one pass over the settings, each up or else down."""
    for i in (*range(2, len(best)), 0, 1):
        step, before = (2 if i == 0 else 1) * _QUICK_STEP, best
        for move in (step, -step):
            while cost(tried := (*best[:i], best[i] + move, *best[i + 1 :])) < cost(best) - 1e-9:
                best = tried
            if best != before:
                break
    return best


@cache
def _moves(targets: int, step: float) -> list[list[float]]:
    """Targets compete for the same charge, so some moves trade one against another."""
    caution, rationing, *each = np.eye(targets + 2)
    moves = [*each, *(one - other for one, other in itertools.combinations(each, 2))]
    moves += [one - each[-1] / 4 for one in each[:-1]] + [one / 4 - each[-1] for one in each[:-1]]
    moves += [np.sum(each, axis=0)] * (targets > 1) + [2 * caution, rationing] * (step >= 1 / 16)
    return [(sign * step * move).tolist() for move in moves for sign in (1, -1)]
