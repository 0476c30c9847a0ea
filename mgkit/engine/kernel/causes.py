"""Why an island is short, by the rules under "Causes" in docs/model.md."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import demand_of, is_locked_out, profile_of
from mgkit.engine.kernel.records import INSTANT, NONE, TINY, Cause, Kind, Site, Span, State


@compiled
def diagnose(site: Site, state: State, island: int, span: Span, j: int, supply: float) -> int:
    """Return the cause of an island's shortfall in interval ``j``."""
    demand, c = 0.0, state.buses[island].first_load
    while c != NONE:
        fed, cut = demand_of(site, state, c, span, j)
        if cut > 0:
            return Cause.LOST_FEEDER.value
        demand, c = demand + fed, state.components[c].next_on_island
    gap = demand * (1 - TINY) - supply
    if gap <= 0:  # there is enough, so it is the controller that has shed
        return Cause.SET_POINTS.value
    _add_up_withheld(site, state, island, span, j)
    withheld, latest, largest, total = state.withheld, 0, 0, 0.0
    for cause in range(1, len(withheld)):
        if withheld[cause].kw >= gap and withheld[cause].since > withheld[latest].since:
            latest = cause
        largest = cause if withheld[cause].kw > withheld[largest].kw else largest
        total += withheld[cause].kw
    if total >= gap:
        return latest if latest else largest
    if _is_cut_off(site, state, island):
        return Cause.LOST_FEEDER.value
    b = 0
    while state.banks[b].count:
        bank, b = state.banks[b], b + 1
        total += bank.count * (bank.power_kw - bank.give_kw) * (bank.max_kwh > bank.min_kwh)
    return Cause.EMPTY_BATTERY.value if total >= gap else Cause.CAPACITY.value


@compiled
def _add_up_withheld(site: Site, state: State, island: int, span: Span, j: int) -> None:
    """Sum by cause the power that the island's sources cannot give, and note when it last grew."""
    for cause in range(len(state.withheld)):
        state.withheld[cause].kw, state.withheld[cause].since = 0.0, -np.inf
    for i in range(len(site.sources)):
        spec, power = site.components[site.sources[i]], 0.0
        if state.buses[spec.bus].island != island:
            continue
        if spec.kind == Kind.RENEWABLE:
            power = spec.scale * profile_of(site, state, site.sources[i], span)[j]
            power *= 1.0 if spec.is_wind else state.run[0].sun_factor
        for u in range(spec.first_unit, spec.first_unit + spec.count):
            cause, since = _why_not(site, state, island, u, span.begin)
            if cause:
                own = state.withheld[cause]
                own.kw += power + spec.max_kw + spec.power_kw  # each kind has one of the three
                own.since = max(own.since, since)


@compiled
def _why_not(site: Site, state: State, island: int, u: int, now: float) -> tuple[int, float]:
    """Return why a source's unit gives no power, and since when; 0 if it can."""
    unit = state.units[u]
    spec, own = site.components[unit.component], state.components[unit.component]
    if not own.has_fuel:
        if spec.tank != NONE and site.components[spec.tank].count:
            tank = state.units[site.components[spec.tank].first_unit]
            if not state.components[spec.tank].units_up:
                return tank.down_cause, tank.down_since
        return Cause.FUEL.value, own.without_fuel_since
    if not unit.is_up:
        return unit.down_cause, unit.down_since
    if unit.ready_at > now:  # it follows whatever made the start necessary
        return Cause.START_DELAY.value, unit.ready_at - spec.start_delay + 10 * INSTANT
    if not unit.is_online:
        return Cause.SET_POINTS.value, -1.0
    if spec.kind == Kind.RENEWABLE and is_locked_out(site, state, unit.component, island):
        return Cause.NO_GRID_FORMING.value, -1.0
    return 0, 0.0


@compiled
def _is_cut_off(site: Site, state: State, island: int) -> bool:
    """Return whether a line that is down keeps the utility, or other sources, from an island."""
    is_split = is_next_to_it = is_utility_up = has_others = False
    for c in range(len(site.components)):
        spec, is_up = site.components[c], state.components[c].units_up > 0
        one, other = state.buses[spec.bus].island, state.buses[spec.other_bus].island
        if spec.kind == Kind.LINE and spec.count and not is_up and one != other:
            is_split |= one < site.settings[0].power_buses
            is_next_to_it |= island in (one, other) and not spec.utility_only
        is_utility_up |= spec.kind == Kind.UTILITY and is_up
    for i in range(len(site.sources)):
        is_elsewhere = state.buses[site.components[site.sources[i]].bus].island != island
        has_others |= is_elsewhere and state.components[site.sources[i]].units_up > 0
    return (is_split and is_utility_up) or (is_next_to_it and has_others)
