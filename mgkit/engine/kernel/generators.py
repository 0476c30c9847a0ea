"""Unit commitment and fuel for an island's generators."""

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.records import NONE, Site, State


@compiled
def line_up(site: Site, state: State, island: int, now: float) -> int:
    """Fill the levels above level 0, where nothing runs, and return the highest."""
    top, floor_kw, top_kw, c = 0, 0.0, 0.0, state.buses[island].first_generator
    while c != NONE:
        spec = site.components[c]
        may_run = spec.with_utility or not state.buses[island].on_utility
        may_run &= state.components[c].has_fuel and spec.max_kw > 0
        for u in range(spec.first_unit, spec.first_unit + spec.count):
            unit = state.units[u]
            unit.is_running = False
            # The next level is written in any case, since a branch here would often mispredict.
            level, is_able = (
                state.levels[top + 1],
                may_run & unit.is_online & (unit.ready_at <= now),
            )
            level.unit, level.min_kw, level.max_kw = u, spec.min_kw, spec.max_kw
            floor_kw, top_kw = floor_kw + is_able * spec.min_kw, top_kw + is_able * spec.max_kw
            level.floor_kw, level.top_kw, top = floor_kw, top_kw, top + is_able
            level.hours = level.energy_kwh = 0.0
        c = state.components[c].next_on_island
    return top


@compiled
def burn_fuel(site: Site, state: State, carrier: int, able: int, last: int) -> None:
    """Burn the fuel of the generators or boilers able to run; the span ended at level ``last``.

    Running units share the load so that each is equally far from its minimum to its maximum.
    """
    # From the top down, as the n-th unit runs at level n and at every level above it.
    hours = 0.0  # for which the unit ran
    loading = 0.0  # the same, each weighted by how far the units were from minimum to maximum
    generated = diesel = gas = 0.0
    for index in range(able, 0, -1):
        level = state.levels[index]
        unit = state.units[level.unit]
        spec = site.components[unit.component]
        hours += level.hours
        unit.is_running = index <= last
        above_floor = level.energy_kwh - level.floor_kw * level.hours
        loading += above_floor / max(level.top_kw - level.floor_kw, 1e-9 * level.top_kw)
        energy = level.min_kw * hours + (level.max_kw - level.min_kw) * loading
        fuel = spec.idle_fuel_per_h * hours + spec.fuel_per_kwh * energy
        generated += level.energy_kwh
        diesel, gas = diesel + fuel * (spec.gas == NONE), gas + fuel * (spec.gas != NONE)
        state.components[unit.component].fuel_burned += fuel
        state.components[unit.component].generated_kwh += energy
        unit.time_run += 60 * hours
        if spec.tank != NONE:
            state.components[spec.tank].fuel_gal -= fuel  # see depletion.py if this overdraws
    state.energy[carrier].generator_kwh += generated
    state.sums[0].fuel_gal += diesel
    state.sums[0].gas_kwh += gas
