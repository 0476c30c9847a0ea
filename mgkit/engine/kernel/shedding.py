"""Load shedding: who goes without when an island is short, and what that does to each mission."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import demand_of, part_of, value_at
from mgkit.engine.kernel.records import NONE, TINY, Site, Span, State


@compiled
def shed(site: Site, state: State, island: int, span: Span, j: int, supply: float) -> float:
    """Share a supply among an island's loads by priority, and return the power served."""
    served, c = 0.0, state.buses[island].first_load
    while c != NONE:
        own, (fed, cut) = state.components[c], demand_of(site, state, c, span, j)
        given = 0.0 if own.is_shed else fed
        if given > 0 and served + given > supply * (1 + TINY):
            given = max(supply - served, 0.0)
            if site.components[c].is_whole:
                given = _whole_units(site, state, c, span.first_step + j, given)
        own.short_kw, own.demand_kw = fed - given + cut, fed + cut
        served, c = served + given, own.next_on_island
    return served


@compiled
def _whole_units(site: Site, state: State, c: int, step: int, supply: float) -> float:
    """Return the demand of as many of a load's units as fit."""
    spec, own = site.components[c], state.components[c]
    if spec.count == 1:
        return 0.0
    full = spec.scale * value_at(site, state, spec.profile_row, spec.is_drawn, step)
    critical = value_at(site, state, spec.critical_row, spec.is_critical_drawn, step)
    critical = spec.critical_scale * critical + spec.critical_fraction * full
    in_full = own.units_up if state.buses[spec.electric_bus].on_utility else own.units_stuck
    served = 0.0
    for count, each in ((in_full, full), (own.units_up - in_full, critical)):
        if each > 0:
            served += each * min(float(count), np.floor((supply * (1 + TINY) - served) / each))
    return served


@compiled
def book_loads(
    site: Site, state: State, island: int, step: int, begin: float, end: float, hours: float
) -> float:
    """Record for each load that what `shed` found has lasted some time; return the total short."""
    run, total, c = state.run[0], 0.0, state.buses[island].first_load
    while c != NONE:
        spec, own, sums = site.components[c], state.components[c], state.load_sums[c]
        if own.short_kw > 0:
            total += own.short_kw
            sums.unserved_kwh += own.short_kw * hours
            sums.time_short += end - begin
            if sums.event_end != begin:
                sums.event_begin, sums.event = begin, run.shortfalls
                run.shortfalls += 1
            sums.event_end = end
            sums.longest_event = max(sums.longest_event, end - sums.event_begin)
            if sums.event < len(state.shortfalls):
                event = state.shortfalls[sums.event]
                event.begin, event.end, event.run, event.load = (
                    sums.event_begin,
                    end,
                    run.position,
                    c,
                )
            if spec.impact > 0:
                counted = max(
                    hours - max(sums.event_begin + spec.grace - begin, 0.0) * (1 / 60), 0.0
                )
                rate = spec.impact * value_at(site, state, spec.impact_row, False, step)
                sums.mission_impact += rate * counted * (own.short_kw / own.demand_kw)
        c = own.next_on_island
    return total


@compiled
def _book_site(
    state: State, j: int, begin: float, end: float, is_all: bool, short: float, cause: int
) -> None:
    """Add an island's shortfall, over all of interval ``j`` or a part of it, to the site's."""
    run = state.run[0]
    if not is_all and run.partials < len(state.partials):
        partial = state.partials[run.partials]
        partial.begin, partial.end, partial.short_kw, partial.cause = begin, end, short, cause
        partial.next, state.first_partial[j] = state.first_partial[j], run.partials
        run.partials += 1
        return
    if not is_all:  # only hundreds of batteries use up the room; the energy stays right even then
        short *= (end - begin) / 60 / state.hours[j]
    state.cause[j] = state.cause[j] if state.short_kw[j] else cause
    state.short_kw[j] += short


@compiled
def book_short(
    site: Site,
    state: State,
    island: int,
    span: Span,
    j: int,
    part: tuple[float, float, float],
    cause: int,
) -> None:
    """Book what `shed` has found, for a part of interval ``j``: from, until, and its hours."""
    from_h, until_h, hours = part
    begin, end = part_of(site, span, j, from_h, until_h)
    short = book_loads(site, state, island, span.first_step + j, begin, end, hours)
    if island < site.settings[0].power_buses or state.run[0].is_logged:
        _book_site(state, j, begin, end, not (from_h or until_h), short, cause)
