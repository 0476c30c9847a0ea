"""Serve one island over one event-free span: gather its parts, balance it, and book the rest."""

from typing import Any

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import batteries, everyday, generators, thermal
from mgkit.engine.kernel.balance import Island, balance
from mgkit.engine.kernel.intervals import (
    add_load,
    add_profile,
    add_two_loads,
    output_scale,
    profile_of,
)
from mgkit.engine.kernel.records import NONE, POWER, Site, Span, State


@compiled
def serve(site: Site, state: State, island: int, carrier: int, span: Span) -> tuple[bool, float]:
    """Dispatch an island. Return whether anything went unserved, and until when that holds.

    A time before the span's end means that a battery filled or ran empty then, and that the span
    has to be taken back and cut there.
    """
    bus = state.buses[island]
    has_battery, held_until = batteries.gather(site, state, island)
    able = _fill_levels(site, state, island, span)
    bus.is_formed = bus.on_utility or has_battery or able > 0
    has_load_off = _sum_loads(site, state, island, carrier, span)
    has_followers = _sum_renewables(site, state, island, span)
    if carrier != POWER:
        thermal.collect(site, state, island, span)
    if site.settings[0].has_meter and bus.on_utility:
        everyday.operate(site, state, span, state.levels[able].top_kw)
    if state.run[0].is_logged:
        give = batteries.limits(state.banks, span.first_step, 1 / state.hours[0]).steady_kw
        top_kw = state.levels[able + bus.on_utility].top_kw
        state.run[0].supply_kw = state.must_take_kw[0] + top_kw + give
    must_run = has_followers and able > 0 and not (bus.on_utility or has_battery)
    now = Island(island, carrier, able, held_until, has_load_off, must_run)
    is_short, last_level, until = balance(site, state, now, span)
    batteries.scatter(state)
    if bus.on_utility:
        _book_utility(state, able)
    generators.burn_fuel(site, state, carrier, able, last_level)
    return is_short, until


@compiled
def _is_on_one_profile(load: Any) -> bool:
    """Whether all of a load is connected, and follows one profile."""
    return not (load.is_shed or load.fed_critical + load.cut_scale + load.cut_critical > 0)


@compiled
def _sum_loads(site: Site, state: State, island: int, carrier: int, span: Span) -> bool:
    """Fill in the island's load, and add its demand to the site's. Return whether they differ."""
    c, has_load_off, is_first = state.buses[island].first_load, False, True
    while c != NONE:
        own, other = state.components[c], state.components[c].next_on_island
        may_pair = not is_first and other != NONE and _is_on_one_profile(own)
        if may_pair and _is_on_one_profile(state.components[other]):
            add_two_loads(site, state, c, other, span)
            c = state.components[other].next_on_island
            continue
        asked = (0.0, 0.0) if own.is_shed else (own.fed_scale, own.fed_critical)
        add_load(site, state, c, span, state.load_kw, is_first, asked)
        has_load_off |= own.is_shed or own.cut_scale + own.cut_critical > 0
        c, is_first = other, False
    if is_first:  # there was none
        add_profile(state.load_kw, True, 0.0, state.hours, span.intervals)
    for j in range(span.intervals if len(site.converters) else 0):
        state.load_kw[j] += thermal.swing_kw(site, state, island, len(site.converters), j)
    if carrier == POWER:
        add_profile(state.demand_kw, island == 0, 1.0, state.load_kw, span.intervals)
        c = state.buses[island].first_load if has_load_off else NONE
        while c != NONE:
            own = state.components[c]
            off = own.cut_scale + own.is_shed * own.fed_scale
            off_critical = own.cut_critical + own.is_shed * own.fed_critical
            add_load(site, state, c, span, state.demand_kw, False, (off, off_critical))
            c = own.next_on_island
    return has_load_off


@compiled
def _sum_renewables(site: Site, state: State, island: int, span: Span) -> bool:
    """Fill in the island's PV and wind; return whether some of it cannot form the grid."""
    c, has_followers, is_first = state.buses[island].first_renewable, False, True
    while c != NONE:
        scale, profile = output_scale(site, state, c, island), profile_of(site, state, c, span)
        add_profile(state.must_take_kw, is_first, scale, profile, span.intervals)
        has_followers |= scale > 0 and not site.components[c].forms_grid
        c, is_first = state.components[c].next_on_island, False
    if is_first:  # there was none
        for j in range(span.intervals):
            state.must_take_kw[j] = 0.0
    return has_followers


@compiled
def _fill_levels(site: Site, state: State, island: int, span: Span) -> int:
    """Fill the commitment levels, and return how many generators are able to run.

    The utility is one more level above them, without limits or fuel.
    """
    levels, on_utility, able = state.levels, state.buses[island].on_utility, 0
    if not on_utility or site.settings[0].has_parallel:
        able = generators.line_up(site, state, island, span.begin)
    if on_utility:
        utility = levels[able + 1]
        utility.floor_kw, utility.top_kw = levels[able].top_kw, np.inf
        utility.hours = utility.energy_kwh = 0.0
    return able


@compiled
def _book_utility(state: State, able: int) -> None:
    """Split the utility's level into what was bought and what generators gave beside it."""
    own, utility = state.levels[able], state.levels[able + 1]
    beside = own.top_kw * utility.hours
    state.energy[POWER].utility_kwh += utility.energy_kwh - beside
    own.hours += utility.hours
    own.energy_kwh += beside
