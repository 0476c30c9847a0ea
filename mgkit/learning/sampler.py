"""The compiled loop that draws runs from a model."""

from typing import Any

import numpy as np

from mgkit.base.compiled import compiled, entry_point, fused
from mgkit.base.draws import fill_normal, normal, subkey, uniform
from mgkit.learning.ensemble import Ensemble
from mgkit.learning.process import TAIL_GRID, TAIL_LIMIT
from mgkit.learning.terms import DAY_GRID, DAY_LIMIT

_MEMBER, _START, _SHOCKS, _DAYS = 0, 1, 2, 3  # the random substreams of a run
_CELLS = len(TAIL_GRID) - 1
_PER_SCORE = _CELLS / (2 * TAIL_LIMIT)
_LEAST_DRIFT = 0.2
_DAY_CELLS = len(DAY_GRID) - 1
_DAY, _MORNING, _EVENING, _USE = range(4)  # the state of a series' slow process
_BLOCK = 512  # steps drawn at a time, so that the working memory stays in the cache


class Sampler:
    """Draws runs over one calendar. It holds working memory, so each thread needs its own."""

    def __init__(self, ensemble: Ensemble, course: np.ndarray, key: np.uint64) -> None:
        self.ensemble, self.course, self.key = ensemble, course, key
        past = max(ensemble.ar.shape[2], ensemble.ma.shape[2] - 1)
        self.work = np.zeros((4, len(course), past + _BLOCK))

    def fill(self, seed: np.uint64, first_run: int, offsets: np.ndarray, out: np.ndarray) -> None:
        """Fill ``out[run, series, step]``; each run begins at its offset into the calendar."""
        if offsets.max() + out.shape[2] > self.course.shape[1] or len(offsets) != len(out):
            raise IndexError("a run reaches past the calendar")
        _fill(self.ensemble, self.course, seed, self.key, first_run, offsets, self.work, out)


@compiled
def _initial_state(model: Ensemble, key: np.uint64, values: np.ndarray, shocks: np.ndarray) -> None:
    """Draw the past from the stationary distribution, so that no burn-in is needed."""
    p, q = model.ar.shape[2], model.ma.shape[2] - 1
    past = max(p, q)
    for i in range(len(values)):
        for lag in range(past):
            values[i, lag] = shocks[i, lag] = 0.0
    for k in range(len(model.start)):
        draw = normal(subkey(key, k))
        for i in range(len(values)):
            for lag in range(p):
                values[i, past - 1 - lag] += model.start[k, i * (p + q) + lag] * draw
            for lag in range(q):
                shocks[i, past - 1 - lag] += model.start[k, i * (p + q) + p + lag] * draw


@compiled
def _innovations(
    mix: np.ndarray, key: np.uint64, done: int, count: int, draws: np.ndarray, shocks: np.ndarray
) -> None:
    past = shocks.shape[1] - _BLOCK
    for j in range(len(mix)):
        fill_normal(subkey(key, j), done, count, draws[j])
    for i in range(len(mix)):
        mixed = shocks[i, past:]
        for t in range(count):
            mixed[t] = 0.0
        for j in range(len(mix)):
            weight = mix[i, j]
            for t in range(count):
                mixed[t] += weight * draws[j, t]


@fused
def _filter_arma(
    ar: np.ndarray, ma: np.ndarray, count: int, shocks: np.ndarray, values: np.ndarray
) -> None:
    """Run the ARMA recursion over a block; the first entries of both arrays hold the past."""
    past = len(values) - _BLOCK
    order = len(ar)
    while order > 1 and ar[order - 1] == 0.0:
        order -= 1
    for t in range(past, past + count):
        values[np.uint64(t)] = ma[0] * shocks[np.uint64(t)]
    for lag in range(1, len(ma)):
        for t in range(past, past + count):
            values[np.uint64(t)] += ma[lag] * shocks[np.uint64(t - lag)]
    # The two latest values stay in registers, as each step waits for them.
    last, before = values[past - 1], values[past - 2] if order > 1 else 0.0
    first, second = ar[0], ar[1] if order > 1 else 0.0
    for t in range(past, past + count):
        total = values[np.uint64(t)]
        for lag in range(order, 2, -1):
            total += ar[np.uint64(lag - 1)] * values[np.uint64(t - lag)]
        last, before = total + second * before + first * last, last
        values[np.uint64(t)] = last


@compiled
def _day_shock(mix: np.ndarray, key: np.uint64, number: int) -> float:
    """Return a standard normal that correlates between series as their innovations do."""
    total = 0.0
    for j in range(len(mix)):
        total += mix[j] * normal(subkey(key, number * len(mix) + j))
    return total


@compiled
def _next_day(own: Any, mix: np.ndarray, key: np.uint64, slow: np.ndarray) -> None:
    """Move the slow process on. The level runs from one midnight's value to the next one's."""
    day = int(slow[_DAY])
    level, use = _day_shock(mix, key, 2 * day), _day_shock(mix, key, 2 * day + 1)
    if day:  # the first values come from the stationary distribution
        level = own.level_memory * slow[_EVENING] + own.level_shock * level
        use = own.use_memory * slow[_USE] + own.use_shock * use
    slow[_DAY], slow[_MORNING], slow[_EVENING], slow[_USE] = day + 1, slow[_EVENING], level, use


@fused
def _day_to_kw(
    model: Ensemble,
    member: int,
    i: int,
    course: np.ndarray,
    z: np.ndarray,
    slow: np.ndarray,
    out: np.ndarray,
) -> None:
    """Turn the Gaussian process into power within one day, by the formula in process.py."""
    first, own, tails = course[0], model.series[i], model.tails[i]
    month, use_of = model.months[member, i, first.month], model.use[i, first.month]
    errors, shapes = model.pattern_error[member, i], model.shape_error[member, i]
    place = min(max((slow[_USE] + DAY_LIMIT) * (_DAY_CELLS / (2 * DAY_LIMIT)), 0.0), _DAY_CELLS)
    cell = min(int(place), _DAY_CELLS - 1)
    use = use_of[cell] + (place - cell) * (use_of[cell + 1] - use_of[cell])
    drift = 1.0
    if first.age > month.billed_days and own.has_walk:
        year = min(int((first.age - month.billed_days) / 365), model.walk.shape[2] - 1)
        # Each year takes the months' own drifts in another order, so that they do not repeat.
        of_month = model.months[member, i, (first.month + 5 * year) % 12].drift
        drift = model.walk[member, i, year] * (1.0 + of_month)
    elif first.age > month.billed_days:  # format 2: one draw, which grows ever more slowly
        drift = max(1.0 + month.drift * np.sqrt(np.sqrt(max(first.age / 365, 1.0))), _LEAST_DRIFT)
    level, swing = month.level * drift, month.swing * drift
    slope = (slow[_EVENING] - slow[_MORNING]) * own.per_step
    today = slow[_EVENING] - slope * first.left
    spread, shape, stretch, size = month.spread, month.other_day, month.stretch, month.slow
    shift, fast, share, quiet = month.shift, own.fast, own.slow, own.quiet
    knee, floor, ceiling = own.knee, own.floor, own.ceiling
    for t in range(len(out)):
        step, now = course[t], today + slope * t
        place = (fast * z[t] + (share * now + shift + step.shift) + TAIL_LIMIT) * _PER_SCORE
        at = np.uint64(min(max(int(place), 0), _CELLS - 1))
        low, high = tails[step.band, at], tails[step.band, at + np.uint64(1)]
        out[t] = low + (place - np.int64(at)) * (high - low)
    for t in range(len(out)):
        step, now = course[t], today + slope * t
        deviation = step.pattern + step.spread * (spread * out[t] + errors[step.cell])
        deviation += size * now + shape * shapes[step.cell] + use * max(step.pattern - quiet, 0.0)
        deviation += stretch * max(deviation - knee, 0.0)
        power = level * step.level + swing * step.scale * deviation
        out[t] = min(max(power, floor), ceiling)


@compiled
def _to_kw(
    model: Ensemble,
    member: int,
    i: int,
    key: np.uint64,
    course: np.ndarray,
    z: np.ndarray,
    slow: np.ndarray,
    out: np.ndarray,
) -> None:
    done = 0
    while done < len(out):
        end = done + course[done].left
        _day_to_kw(model, member, i, course[done:], z[done:], slow, out[done:end])
        if end <= len(out) and model.series[i].has_days:
            _next_day(model.series[i], model.mix[member, i], key, slow)
        done = end


@entry_point
def _fill(
    model: Ensemble,
    course: np.ndarray,
    seed: np.uint64,
    name: np.uint64,
    first_run: int,
    offsets: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    draws, shocks, values, slow = work[0], work[1], work[2], work[3]
    past = work.shape[2] - _BLOCK
    for run in range(len(out)):
        key = subkey(subkey(seed, first_run + run), name)
        member = int(uniform(subkey(key, _MEMBER)) * len(model.ar))
        _initial_state(model, subkey(key, _START), values, shocks)
        days = subkey(key, _DAYS)
        for i in range(len(course)):
            slow[i, _DAY] = slow[i, _MORNING] = slow[i, _EVENING] = slow[i, _USE] = 0.0
            for _ in range(2 * model.series[i].has_days):
                _next_day(model.series[i], model.mix[member, i], days, slow[i])
        for done in range(0, out.shape[2], _BLOCK):
            count = min(_BLOCK, out.shape[2] - done)
            _innovations(model.mix[member], subkey(key, _SHOCKS), done, count, draws, shocks)
            for i in range(len(course)):
                _filter_arma(model.ar[member, i], model.ma[member, i], count, shocks[i], values[i])
                block = out[run, i, done : done + count]
                steps = course[i, offsets[run] + done :]
                _to_kw(model, member, i, days, steps, values[i, past:], slow[i], block)
                for lag in range(past):
                    values[i, lag], shocks[i, lag] = values[i, count + lag], shocks[i, count + lag]
