"""Balance one island over one stretch."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine import batteries, coasting, generators, heat
from mgkit.engine.pieces import add_profile, profile_of
from mgkit.engine.records import BATTERY_FIRST, NONE, SET_POINTS, TINY, Site, State, Stretch
from mgkit.engine.shedding import shed


@compiled
def _sum_profiles(site: Site, state: State, island: int, stretch: Stretch) -> bool:
    """Fill in the island's demand and its sun and wind; return whether a feeder is cut."""
    count, is_cut, keep = stretch.pieces, False, 0.0
    p = state.buses[island].loads
    while p != NONE:
        own, profile = state.parts[p], profile_of(site, state, p, stretch)
        energy = add_profile(state.need_kw, keep, own.live, profile, state.hours, count)
        own.demand_kwh += (own.live + own.dead) * energy
        state.run[0].demand_kwh += (own.live + own.dead) * energy
        p, is_cut, keep = own.next, is_cut or own.dead > 0, 1.0
    if not keep:
        for j in range(count):
            state.need_kw[j] = 0.0
    p, keep = state.buses[island].renewables, 0.0
    while p != NONE:
        scale = site.parts[p].scale * state.parts[p].online
        profile = profile_of(site, state, p, stretch)
        add_profile(state.green_kw, keep, scale, profile, state.hours, count)
        p, keep = state.parts[p].next, 1.0
    if not keep:
        for j in range(count):
            state.green_kw[j] = 0.0
    return is_cut


@compiled
def _ladder(site: Site, state: State, island: int, stretch: Stretch) -> tuple[int, int]:
    """Fill the levels; return the highest of the generators', and the highest of all.

    The utility acts as one more generator, without limits or fuel.
    """
    levels, on_utility, units = state.levels, state.buses[island].on_utility, 0
    if not on_utility or site.settings[0].has_parallel:
        units = generators.line_up(site, state, island, stretch)
    if on_utility:
        utility = levels[units + 1]
        utility.floor_kw, utility.top_kw = levels[units].top_kw, np.inf
        utility.hours = utility.energy = 0.0
    return units, units + on_utility


@compiled
def _book_utility(state: State, units: int) -> None:
    """Split the utility's level into what was bought and what generators gave beside it."""
    own, utility = state.levels[units], state.levels[units + 1]
    beside = own.top_kw * utility.hours
    state.run[0].utility_kwh += utility.energy - beside
    own.hours += utility.hours
    own.energy += beside


@compiled
def _level_for(levels: np.ndarray, level: int, top: int, power: float) -> int:
    """Return the lowest level that covers a power, searching from the present one."""
    while level < top and power > levels[level].top_kw:
        level += 1
    while level > 0 and power <= levels[level - 1].top_kw:
        level -= 1
    return level


@compiled
def serve(site: Site, state: State, island: int, stretch: Stretch) -> bool:
    """Dispatch an island, and return whether anything went unserved."""
    is_cut = _sum_profiles(site, state, island, stretch)
    if site.settings[0].has_waste_heat and island >= site.settings[0].power_buses:
        heat.collect(state, island, stretch)
    batteries.gather(site, state, island)
    units, top = _ladder(site, state, island, stretch)
    if state.run[0].is_logged:
        give, _ = batteries.limits(state.banks, 1 / state.hours[0])
        state.run[0].supply_kw = state.green_kw[0] + state.levels[top].top_kw + give
    is_short, last_level = _balance(site, state, island, stretch, units, top, is_cut)
    batteries.scatter(state)
    if top > units:
        _book_utility(state, units)
    generators.settle(site, state, units, last_level)
    return is_short


@compiled
def _balance(
    site: Site, state: State, island: int, stretch: Stretch, units: int, top: int, is_cut: bool
) -> tuple[bool, int]:
    """Go through the pieces; return whether one was short, and the level of the last.

    Sums are kept in local variables and booked seldom, as this loop is where the time goes.
    """
    settings, levels, banks = site.settings[0], state.levels, state.banks
    is_heat, on_utility, capacity = island >= settings.power_buses, top > units, levels[top].top_kw
    gives_heat = settings.has_waste_heat and not is_heat
    in_reserve = on_utility or settings.dispatch != BATTERY_FIRST
    # Whatever a controller has put on line runs, needed or not.
    least = capacity if settings.dispatch == SET_POINTS and not (on_utility or is_heat) else -np.inf

    # Batteries rest while they are full and in reserve, or empty with nothing spare to store.
    may_coast = stretch.pieces > coasting.SHORTEST and not (is_cut or gives_heat)
    is_resting, j, retry_at = batteries.are_resting(banks, in_reserve), 0, 0
    # Starts depend on which units run at the end, which only the long way finds.
    coast_end = stretch.pieces - settings.has_starts
    may_spill = in_reserve or not banks[0].count
    low = -np.inf if may_spill else coasting.least_without_spill(levels, top)

    is_short, level, floor, below, above = is_cut, 0, 0.0, -np.inf, 0.0
    level_hours = level_energy = spilled = flowed = 0.0
    while j < stretch.pieces:
        if is_resting and may_coast and j >= retry_at:
            count = coasting.span_within(state, j, coast_end, low, capacity)
            if count >= coasting.SHORTEST:
                spilled += coasting.coast(state, j, count, top)
                j += count
                if j == stretch.pieces:
                    break
            else:
                retry_at = j + coasting.SHORTEST
        hours, need, green = state.hours[j], state.need_kw[j], state.green_kw[j]
        net = need - green
        give, take = batteries.limits(banks, 1 / hours)
        is_resting = take == 0 if in_reserve else give == 0
        supply = green + capacity + give
        if is_cut or need > supply * (1 + TINY):
            net = shed(site, state, island, stretch, j, supply) - green
            is_short = True

        wanted = min(net + take if in_reserve else net - give, capacity)
        to_cover = max(wanted - TINY * (need + take), least)
        if not below < to_cover <= above:
            levels[level].hours += level_hours
            levels[level].energy += level_energy
            level_hours = level_energy = 0.0
            level = _level_for(levels, level, top, to_cover)
            floor, above = levels[level].floor_kw, levels[level].top_kw
            below = levels[level - 1].top_kw if level else -np.inf
        power = min(max(wanted, floor), above)
        level_hours += hours
        level_energy += power * hours
        if gives_heat:
            heat.recover(site, state, min(level, units), power, j)

        if net > power and give > 0:
            flow = min(net - power, give)
            batteries.discharge(banks, flow / give, hours)
            flowed += flow * hours
            is_resting = False
        elif net < power:
            flow = min(power - net, take)
            if flow > 0:
                batteries.charge(banks, flow / take, hours)
                flowed -= flow * hours
                is_resting = False
            spilled += (power - net - flow) * hours
        j += 1

    levels[level].hours += level_hours
    levels[level].energy += level_energy
    state.run[0].spilled_kwh += spilled
    state.run[0].battery_kwh += flowed
    return is_short, level
