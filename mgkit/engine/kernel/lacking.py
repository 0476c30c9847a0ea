"""Shed load in the intervals that `one_battery` has found short."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import batteries
from mgkit.engine.kernel.causes import diagnose
from mgkit.engine.kernel.intervals import bounds
from mgkit.engine.kernel.one_battery import CHARGE, LACKING
from mgkit.engine.kernel.records import INSTANT_H, NONE, TINY, Site, Span, State
from mgkit.engine.kernel.shedding import book_loads, book_short, shed


@compiled
def book(
    site: Site,
    state: State,
    island: int,
    span: Span,
    first: int,
    end: int,
    units: int,
    capacity: float,
) -> bool:
    """Go through the intervals from ``first``, and return whether any is short beyond rounding."""
    c, each_kw = state.buses[island].first_load, state.banks[0].power_kw
    is_plain = c != NONE and state.components[c].next_on_island == NONE
    is_plain &= island < site.settings[0].power_buses
    is_plain &= not (site.components[c].impact > 0 or len(state.events) > 0)
    is_short, booked = False, first
    for j in range(first, end):
        if j < booked or not state.course[np.uint64(LACKING + j - first)]:
            continue
        kwh = state.course[np.uint64(CHARGE + j - first)]
        if is_plain and not kwh:
            booked = _book_in_a_row(site, state, island, span, j, end, capacity)
            is_short |= booked > j
            continue
        rate = min(state.load_kw[j] - state.must_take_kw[j] - capacity, units * each_kw)
        lasts_h = kwh / rate if rate > 0 else 0.0
        from_h, give_kw = 0.0, each_kw if lasts_h > INSTANT_H else 0.0
        while True:  # while the battery gives, and then once it is empty
            until_h = lasts_h if give_kw > 0 and lasts_h < state.hours[j] - INSTANT_H else 0.0
            supply, cause = state.must_take_kw[j] + capacity + units * give_kw, 0
            if state.load_kw[j] > supply * (1 + TINY):
                shed(site, state, island, span, j, supply)
                if len(state.events):
                    batteries.give_alike(state.banks, give_kw)
                    cause = diagnose(site, state, island, span, j, supply)
                hours = until_h if until_h else state.hours[j] - from_h
                book_short(site, state, island, span, j, (from_h, until_h, hours), cause)
                is_short = True
            if not until_h:
                break
            from_h, give_kw = until_h, 0.0
    return is_short


@compiled
def _book_in_a_row(
    site: Site, state: State, island: int, span: Span, first: int, end: int, capacity: float
) -> int:
    """Book at once while a lone load stays short and the battery empty; return where that ends."""
    j, energy, hours = first, 0.0, 0.0
    while j < end:
        at = np.uint64(j)
        load, supply = state.load_kw[at], state.must_take_kw[at] + capacity
        if not load > supply * (1 + TINY):
            break
        state.short_kw[at] += load - supply
        energy, hours, j = (
            energy + (load - supply) * state.hours[at],
            hours + state.hours[at],
            j + 1,
        )
    if hours:
        state.components[state.buses[island].first_load].short_kw = energy / hours
        begin, until = bounds(site, span, first)[0], bounds(site, span, j - 1)[1]
        book_loads(site, state, island, 0, begin, until, hours)
    return j
