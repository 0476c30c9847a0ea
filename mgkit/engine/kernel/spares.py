"""Stocks of spares. A stock holds, for each of its spares, the time from which it is there."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import snapped
from mgkit.engine.kernel.records import State


@compiled
def take(
    state: State, first: int, count: int, now: float, order_time: float, is_refilled: bool
) -> float:
    """Order a spare, and take the first that is there. Return from when it is."""
    arrives = max(snapped(now + order_time), state.run[0].resupply_blocked_until)
    soonest = first
    for i in range(first, first + count):
        soonest = i if state.spares[i] < state.spares[soonest] else soonest
    if not count or state.spares[soonest] > arrives:
        return arrives
    there, state.spares[soonest] = state.spares[soonest], arrives if is_refilled else np.inf
    return max(there, now)


@compiled
def hold_up(state: State, now: float, until: float) -> None:
    """Let no spare that is on its way arrive before a time."""
    for i in range(len(state.spares)):
        if now < state.spares[i] < until:
            state.spares[i] = until
    for u in range(len(state.units)):
        unit = state.units[u]
        if now < unit.spare_at < until:
            unit.next_change, unit.spare_at = unit.next_change + (until - unit.spare_at), until
