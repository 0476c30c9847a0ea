"""The fast path, for time in which no battery moves and nothing is short.

Each interval then depends on no other, so many are summed at once with vector instructions.
"""

import numpy as np

from mgkit.base.compiled import compiled, summing
from mgkit.engine.kernel.intervals import padded
from mgkit.engine.kernel.records import LANES, TINY, State

SHORTEST = 6  # intervals; for fewer, going one by one is as quick


@compiled
def least_without_surplus(levels: np.ndarray, top: int) -> float:
    """Return the net load above which no generator's minimum load makes a surplus."""
    least = 0.0
    for index in range(1, top + 1):
        if levels[index].floor_kw > levels[index - 1].top_kw:
            least = levels[index].floor_kw
    return least


@summing
def _outside(load: np.ndarray, must_take: np.ndarray, count: int, low: float, high: float) -> int:
    found = 0
    for j in range(padded(count)):
        net = load[j] - must_take[j]
        found += ((net < low) | (net > high)) & (j < count)
    return found


@compiled
def count_within(state: State, first: int, end: int, low: float, high: float, exact: bool) -> int:
    """Return for how many intervals from the first the net load stays within limits.

    Unless ``exact``, that is rounded down to whole blocks.
    """
    load, must_take = state.load_kw, state.must_take_kw
    at = first
    while at < end and not _outside(load[at:], must_take[at:], min(end - at, 4 * LANES), low, high):
        at = min(at + 4 * LANES, end)
    while exact and at < end and low <= load[np.uint64(at)] - must_take[np.uint64(at)] <= high:
        at += 1
    return at - first


@summing
def _at_level(
    load: np.ndarray,
    must_take: np.ndarray,
    hours: np.ndarray,
    count: int,
    below: float,
    floor: float,
    above: float,
) -> tuple[int, float, float, float]:
    intervals, time, energy, spilled = 0, 0.0, 0.0, 0.0
    for j in range(padded(count)):
        net = load[j] - must_take[j]
        to_cover = net - TINY * load[j]
        is_here = (to_cover > below) & (to_cover <= above) & (j < count)
        here = hours[j] if is_here else 0.0
        intervals += is_here
        time += here
        energy += here * net
        if floor > below:  # the same for all intervals, so it costs nothing where it is false
            spilled += here * (floor - net if floor > net else 0.0)
    return intervals, time, energy + spilled if above > 0 else 0.0, spilled


@compiled
def book(state: State, first: int, count: int, top: int) -> float:
    """Book some intervals to the levels that cover them, and return the energy spilled."""
    load, must_take, hours = state.load_kw[first:], state.must_take_kw[first:], state.hours[first:]
    levels, left, spilled, start = state.levels, count, 0.0, 0
    while start < top and load[0] - must_take[0] > levels[start].top_kw:
        start += 1
    # Outwards from the level of the first interval, since the others mostly lie near it.
    for turn in range(2 * top + 2):
        index = start + (turn // 2 if turn % 2 == 0 else -(turn + 1) // 2)
        if 0 <= index <= top:
            level, below = levels[index], levels[index - 1].top_kw if index else -np.inf
            found = _at_level(load, must_take, hours, count, below, level.floor_kw, level.top_kw)
            left, spilled = left - found[0], spilled + found[3]
            level.hours += found[1]
            level.energy_kwh += found[2]
            if not left:
                break
    return spilled
