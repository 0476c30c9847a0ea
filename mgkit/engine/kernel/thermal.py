"""Heat and cooling. Their islands are served like electric ones, after the island that drives them.

Waste heat and the output of converters take the place of PV and wind. A converter is a load that
asks for what its own island needs. If it gets less, the interval is served again with that as its
limit, so that the next converter can step in. That goes interval by interval. A span in which
nothing is short and no store moves needs no such trials, and is served at once.
"""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import batteries
from mgkit.engine.kernel.intervals import count_demand, demand_of
from mgkit.engine.kernel.records import NONE, POWER, Site, Span, State

_LEAST_KW = 1e-7  # a smaller shortfall is only rounding


@compiled
def recover(site: Site, state: State, running: int, power: float, interval: int) -> None:
    """Hand the waste heat of the running generators to their heat islands."""
    last = state.levels[running]
    room = last.top_kw - last.floor_kw
    loading = (min(power, last.top_kw) - last.floor_kw) / room if room > 0 else 0.0
    for index in range(1, running + 1):
        level = state.levels[index]
        spec = site.components[state.units[level.unit].component]
        if spec.heat_per_kwh > 0:
            heat = spec.heat_per_kwh * (level.min_kw + (level.max_kw - level.min_kw) * loading)
            state.waste_kw[state.buses[spec.heat_bus].island, interval] += heat


@compiled
def collect(site: Site, state: State, island: int, span: Span) -> None:
    """Make the waste heat that an island was handed, and its converters' output, its supply."""
    for j in range(span.intervals if len(state.waste_kw) else 0):
        state.must_take_kw[j], state.waste_kw[island, j] = state.waste_kw[island, j], 0.0
        state.sums[0].waste_heat_kwh += state.must_take_kw[j] * state.hours[j]
    for j in range(span.intervals if len(site.converters) else 0):
        state.must_take_kw[j] += output_kw(site, state, island, len(site.converters), j)


@compiled
def output_kw(site: Site, state: State, island: int, converters: int, j: int) -> float:
    """Return what the first so many converters give to an island in an interval."""
    total = 0.0
    for k in range(converters):
        spec, own = site.components[site.converters[k]], state.components[site.converters[k]]
        if state.buses[spec.output_bus].island == island:
            total += spec.cop * (own.fed_scale + state.requests[k].swing_kw[j] - own.short_kw)
    return total


@compiled
def swing_kw(site: Site, state: State, island: int, converters: int, j: int) -> float:
    """Return how far the first so many converters' load on an island is above its mean."""
    total = 0.0
    for k in range(converters):
        if state.buses[site.components[site.converters[k]].bus].island == island:
            total += state.requests[k].swing_kw[j]
    return total


@compiled
def is_concerned(site: Site, state: State, island: int) -> bool:
    """Return whether an island drives a converter, or is served by one."""
    for k in range(len(site.converters)):
        spec = site.components[site.converters[k]]
        if state.buses[spec.bus].island == island or state.buses[spec.output_bus].island == island:
            return True
    return False


@compiled
def _totals(site: Site, state: State, island: int, span: Span, j: int) -> tuple[float, float]:
    """Return the demand of an island's connected loads, and how much of it was last found short."""
    demand, short, c = 0.0, 0.0, state.buses[island].first_load
    while c != NONE:
        fed, cut = demand_of(site, state, c, span, j)
        demand, short = demand + fed, short + max(state.components[c].short_kw - cut, 0.0)
        c = state.components[c].next_on_island
    return demand, short


@compiled
def forget_limits(state: State) -> None:
    for k in range(len(state.requests)):
        state.requests[k].limit_kw, state.requests[k].in_vain_kw = np.inf, 0.0


@compiled
def _forget_shortfalls(site: Site, state: State) -> None:
    for c in range(site.settings[0].loads):
        state.components[c].short_kw = 0.0


@compiled
def request_span(site: Site, state: State, span: Span) -> bool:
    """Let each converter follow its island's loads. Return False if a store might move."""
    _forget_shortfalls(site, state)
    for k in range(len(site.converters)):
        spec, own = site.components[site.converters[k]], state.components[site.converters[k]]
        island, asked = state.buses[spec.output_bus].island, state.requests[k].swing_kw
        batteries.gather(site, state, island)
        stores = batteries.limits(state.banks, span.first_step, 1.0)
        most, kwh, is_full = own.units_up * spec.most_input_kw, 0.0, False
        for j in range(span.intervals):
            needed = _totals(site, state, island, span, j)[0] + swing_kw(site, state, island, k, j)
            needed = max(needed - output_kw(site, state, island, k, j), 0.0) / spec.cop
            asked[j], is_full = min(needed, most), is_full or needed > most
            kwh += asked[j] * state.hours[j]
        if stores.take_kw > 0 or (is_full and stores.give_kw > 0 and _is_last(site, state, k)):
            return False
        own.fed_scale = kwh * 60 / (span.end - span.begin)
        for j in range(span.intervals):
            asked[j] -= own.fed_scale
    return True


@compiled
def _is_last(site: Site, state: State, k: int) -> bool:
    """Return whether no later converter serves the same island."""
    island = state.buses[site.components[site.converters[k]].output_bus].island
    for later in range(k + 1, len(site.converters)):
        if state.buses[site.components[site.converters[later]].output_bus].island == island:
            return False
    return True


@compiled
def request(site: Site, state: State, span: Span) -> None:
    """Let each converter ask for what its island's loads and stores need in one interval."""
    _forget_shortfalls(site, state)
    for k in range(len(site.converters)):
        spec, own = site.components[site.converters[k]], state.components[site.converters[k]]
        island, asks = state.buses[spec.output_bus].island, state.requests[k]
        asks.swing_kw[0] = 0.0
        needed = _totals(site, state, island, span, 0)[0] - output_kw(site, state, island, k, 0)
        batteries.gather(site, state, island)
        refill = batteries.limits(state.banks, span.first_step, 1.0).take_kw
        most = min(own.units_up * spec.most_input_kw, asks.limit_kw)
        own.fed_scale = min(max(needed + refill, 0.0) / spec.cop, most)
        asks.refill_kw = own.fed_scale - min(max(needed, 0.0) / spec.cop, most)
    for k in range(len(site.converters)):
        state.components[site.converters[k]].fed_scale += state.requests[k].in_vain_kw


@compiled
def revise(site: Site, state: State, span: Span) -> bool:
    """Lower the limit of one converter that asked for too much; return whether anything changed."""
    for k in range(len(site.converters)):
        if state.requests[k].in_vain_kw:
            return False
    for k in range(len(site.converters) - 1, -1, -1):  # refilling a store gives way to any load
        spec, own = site.components[site.converters[k]], state.components[site.converters[k]]
        short = _totals(site, state, state.buses[spec.bus].island, span, 0)[1]
        excess = min(short, state.requests[k].refill_kw)
        if excess > _LEAST_KW:
            state.requests[k].limit_kw = max(own.fed_scale - excess, 0.0)
            return True
    for k in range(len(site.converters)):
        own = state.components[site.converters[k]]
        if own.short_kw > _LEAST_KW:
            state.requests[k].limit_kw = max(own.fed_scale - own.short_kw, 0.0)
            return True
    return _ask_in_vain(site, state, span)


@compiled
def _ask_in_vain(site: Site, state: State, span: Span) -> bool:
    """Ask again for power that would have kept a load warm or cool, to count it as unserved."""
    is_lacking = False
    for k in range(len(site.converters)):
        spec, own = site.components[site.converters[k]], state.components[site.converters[k]]
        island = state.buses[spec.output_bus].island
        short = _totals(site, state, island, span, 0)[1]
        for earlier in range(k):
            other = site.components[site.converters[earlier]]
            if state.buses[other.output_bus].island == island:
                short -= other.cop * state.requests[earlier].in_vain_kw
        lacking = min(short / spec.cop, own.units_up * spec.most_input_kw - own.fed_scale)
        if spec.carrier == POWER and lacking > _LEAST_KW:
            state.requests[k].in_vain_kw, is_lacking = lacking, True
    return is_lacking


@compiled
def count_input(site: Site, state: State, now: float) -> None:
    for k in range(len(site.converters)):
        count_demand(site, state, site.converters[k], now)
