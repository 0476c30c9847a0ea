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
        scale, profile = (
            site.parts[p].scale * state.parts[p].online,
            profile_of(site, state, p, stretch),
        )
        add_profile(state.green_kw, keep, scale, profile, state.hours, count)
        p, keep = state.parts[p].next, 1.0
    if not keep:
        for j in range(count):
            state.green_kw[j] = 0.0
    return is_cut


@compiled
def serve(site: Site, state: State, island: int, stretch: Stretch) -> bool:
    """Dispatch an island piece by piece, and return whether anything went unserved."""
    run, levels, banks = state.run[0], state.levels, state.banks
    is_short = is_cut = _sum_profiles(site, state, island, stretch)
    settings = site.settings[0]
    is_heat = island >= settings.power_buses
    gives_heat = settings.has_waste_heat and not is_heat
    if is_heat and settings.has_waste_heat:
        heat.collect(state, island, stretch)
    bank_count = batteries.gather(site, state, island)
    on_utility = state.buses[island].on_utility
    top = 0
    if not on_utility or settings.has_parallel:
        top = generators.line_up(site, state, island, stretch)
    units = top
    if on_utility:  # it acts as one more generator, without limits or fuel
        top += 1
        levels[top].floor_kw, levels[top].top_kw = levels[units].top_kw, np.inf
        levels[top].hours = levels[top].energy = 0.0
    capacity = levels[top].top_kw
    in_reserve = on_utility or settings.dispatch != BATTERY_FIRST
    # Whatever a controller has put on line runs, needed or not.
    least = capacity if settings.dispatch == SET_POINTS and not (on_utility or is_heat) else -np.inf
    if run.is_logged:
        give, _ = batteries.limits(banks, 1 / state.hours[0])
        run.supply_kw = state.green_kw[0] + capacity + give

    level, floor, below, above = 0, 0.0, -np.inf, 0.0
    level_hours = level_energy = spilled = flowed = 0.0
    # Batteries rest while they are full and in reserve, or empty with nothing spare to store.
    may_coast = stretch.pieces > coasting.SHORTEST and not (is_cut or gives_heat)
    is_resting, j, retry_at = batteries.are_resting(banks, in_reserve), 0, 0
    # Starts depend on which units run at the end, which only the long way finds.
    coast_end = stretch.pieces - settings.has_starts
    low = -np.inf if in_reserve or not bank_count else coasting.least_without_spill(levels, top)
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
            while level < top and to_cover > levels[level].top_kw:
                level += 1
            while level > 0 and to_cover <= levels[level - 1].top_kw:
                level -= 1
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
    run.spilled_kwh += spilled
    run.battery_kwh += flowed
    batteries.scatter(state)
    if on_utility:
        own = levels[units].top_kw * levels[top].hours
        run.utility_kwh += levels[top].energy - own
        levels[units].hours += levels[top].hours
        levels[units].energy += own
    generators.settle(site, state, units, level)
    return is_short
