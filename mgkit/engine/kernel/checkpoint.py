"""Take back a span that turned out too long, as something ran out or filled up within it.

Whole records are copied, so a new field is covered without a change here. A test fails for a new
array of `State` that is neither copied nor known to be filled anew for each span.
"""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.records import Lasting, Span, State


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def _copy_all(source: State | Lasting, target: State | Lasting) -> None:
    _copy(source.run, target.run)
    _copy(source.components, target.components)
    _copy(source.units, target.units)
    _copy(source.energy, target.energy)
    _copy(source.sums, target.sums)
    _copy(source.load_sums, target.load_sums)
    _copy(source.peaks, target.peaks)


@compiled
def save(state: State) -> None:
    _copy_all(state, state.saved)


@compiled
def restore(state: State, span: Span) -> None:
    _copy_all(state.saved, state)
    for c in range(len(state.load_sums)):
        sums = state.load_sums[c]
        if sums.event_end >= 0 and sums.event < len(state.shortfalls):
            state.shortfalls[sums.event].end = sums.event_end
    for j in range(span.intervals):
        state.short_kw[j] = 0.0
        for island in range(len(state.waste_kw)):
            state.waste_kw[island, j] = 0.0
