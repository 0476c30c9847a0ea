"""An island's generators as a ladder of levels, each with one more unit running; and their fuel."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.records import GENERATOR, NONE, TANK, Site, State, Stretch


@compiled
def _has_fuel(site: Site, state: State, tank: int) -> bool:
    """The dregs that would not keep one unit idling for a step do not count."""
    own = state.parts[tank]
    return own.up > 0 and own.fuel > own.least_idle * site.settings[0].step / 60 + 1e-9


@compiled
def fuel_lasts(site: Site, state: State) -> float:
    """Return how long every tank that has fuel would last with its generators flat out."""
    for p in range(len(site.parts)):
        state.parts[p].burn, state.parts[p].least_idle = 0.0, np.inf
    for p in range(len(site.parts)):
        part = site.parts[p]
        if part.kind == GENERATOR and part.tank != NONE and state.parts[p].up:
            tank = state.parts[part.tank]
            tank.burn += state.parts[p].up * (part.idle_gal_per_h + part.fuel_per_kwh * part.max_kw)
            tank.least_idle = min(tank.least_idle, part.idle_gal_per_h)
    lasts = np.inf
    for p in range(len(site.parts)):
        if site.parts[p].kind == TANK:
            state.parts[p].live = _has_fuel(site, state, p)
            if state.parts[p].live and state.parts[p].burn > 0:
                lasts = min(lasts, 60 * state.parts[p].fuel / state.parts[p].burn)
    return lasts


@compiled
def line_up(site: Site, state: State, island: int, stretch: Stretch) -> int:
    """Fill the levels above level 0, where nothing runs, and return the highest.

    A stretch in which a tank might run dry is one piece long, and what is left is spread over it.
    """
    p = state.buses[island].generators
    while p != NONE:
        tank = site.parts[p].tank
        if tank != NONE:
            own = state.parts[tank]
            own.burn = own.live * own.fuel * 60 / (stretch.end - stretch.begin)
        p = state.parts[p].next
    top = 0
    p = state.buses[island].generators
    while p != NONE:
        part = site.parts[p]
        may_run = part.with_utility or not state.buses[island].on_utility
        may_run &= part.gas == NONE or state.parts[part.gas].up > 0
        for u in range(part.first_unit, part.first_unit + part.count):
            state.units[u].running = False
            if not (may_run and state.units[u].online) or state.units[u].ready > stretch.begin:
                continue
            most = part.max_kw
            if part.tank != NONE:
                own = state.parts[part.tank]
                left = own.burn - part.idle_gal_per_h
                most = min(most, left / part.fuel_per_kwh) if left > 0 else 0.0
                own.burn = left - part.fuel_per_kwh * most if left > 0 else own.burn
            if most > 0:
                top += 1
                level, below = state.levels[top], state.levels[top - 1]
                level.unit, level.min_kw, level.max_kw = u, min(part.min_kw, most), most
                level.floor_kw, level.top_kw = below.floor_kw + level.min_kw, below.top_kw + most
                level.hours = level.energy = 0.0
        p = state.parts[p].next
    return top


@compiled
def settle(site: Site, state: State, top: int, last: int) -> None:
    """Burn the fuel for the levels' use; ``last`` is the level that the stretch ended at.

    Running units share the load so that each is equally far from its minimum to its maximum.
    """
    run = state.run[0]
    hours = loading = 0.0
    for index in range(top, 0, -1):
        level = state.levels[index]
        unit = state.units[level.unit]
        part = site.parts[unit.part]
        hours += level.hours
        unit.running = index <= last
        if not hours:
            continue
        if level.top_kw > level.floor_kw:
            above_floor = level.energy - level.floor_kw * level.hours
            loading += above_floor / (level.top_kw - level.floor_kw)
        energy = level.min_kw * hours + (level.max_kw - level.min_kw) * loading
        fuel = part.idle_gal_per_h * hours + part.fuel_per_kwh * energy
        run.generator_kwh += level.energy
        run.fuel_gal += fuel * (part.gas == NONE)
        run.gas_kwh += fuel * (part.gas != NONE)
        state.parts[unit.part].burnt += fuel
        if part.tank != NONE:
            state.parts[part.tank].fuel = max(state.parts[part.tank].fuel - fuel, 0.0)
