"""Take a unit out of service, repair it, and bring it back."""

import math

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.base.draws import normal_at, subkey, uniform
from mgkit.engine.kernel import sampling, spares
from mgkit.engine.kernel.intervals import snapped
from mgkit.engine.kernel.network import close_line
from mgkit.engine.kernel.records import NONE, Cause, Kind, Repair, Site, State

# What a draw is for. Each purpose has its own random stream, numbered by occurrence.
AVAILABLE, FAILURE, DAMAGE, START, SHED, DELIVERY, COMMON, CONTACTOR = range(8)


@compiled
def draw_key(key: np.uint64, purpose: int, number: int) -> np.uint64:
    return subkey(key, (purpose << 40) + number)


@compiled
def repair_time(site: Site, state: State, c: int, mean: float, key: np.uint64) -> float:
    """Draw a repair time from the key of its failure, so that other events do not shift it."""
    spec = site.components[c]
    if spec.repair == Repair.FIXED or mean == np.inf:
        return mean
    draw, bias = uniform(subkey(key, 0)), len(site.components) + c
    if spec.repair == Repair.EXPONENTIAL:
        return -mean * math.log(sampling.tail(site, state, bias, draw))
    z = -normal_at(min(sampling.tail(site, state, bias, 1 - draw), 1 - 1e-16))
    return mean * math.exp(spec.repair_sigma * (z - spec.repair_sigma / 2))


@compiled
def enter_service(site: Site, state: State, u: int, now: float) -> None:
    unit = state.units[u]
    key = draw_key(unit.key, FAILURE, unit.services)
    unit.services += 1
    life = sampling.time_to_failure(site, state, unit.component, key)
    unit.in_service_since, unit.time_run = now, 0.0
    if site.components[unit.component].fails_running:
        unit.running_life, unit.next_change = life, np.inf
    else:
        unit.running_life, unit.next_change = np.inf, now + life


@compiled
def _switch(site: Site, state: State, u: int, up: bool) -> None:
    """Take a unit in or out of service. A tank's units take their share of its fuel along."""
    unit, run = state.units[u], state.run[0]
    spec, own = site.components[unit.component], state.components[unit.component]
    change = 1 if up else -1
    if spec.kind == Kind.TANK:
        unit.held_gal = unit.held_gal if up else own.fuel_gal / own.units_up
        own.fuel_gal += change * unit.held_gal
    unit.is_up, unit.is_running = up, False
    own.units_up += change
    own.units_online -= unit.is_online
    unit.is_online = up and not spec.is_switched
    own.units_online += unit.is_online
    own.units_stuck += change * unit.is_stuck
    if up and spec.kind == Kind.LINE and not run.islands_changed:
        close_line(site, state, unit.component)
    else:
        run.islands_changed |= spec.kind in (Kind.LINE, Kind.UTILITY)
    run.loads_changed |= spec.kind == Kind.LOAD


@compiled
def take_down(site: Site, state: State, u: int, now: float, repair: float, cause: int) -> None:
    """Start a repair, or queue it for a crew. A unit already down keeps the longer of the two."""
    unit = state.units[u]
    spec = site.components[unit.component]
    if unit.is_up:
        sampling.end_service(site, state, u, now, False)
        _switch(site, state, u, False)
        if spec.kind not in (Kind.LOAD, Kind.TANK, Kind.GAS):
            state.buses[spec.bus].lost_source = state.buses[spec.other_bus].lost_source = True
        unit.is_waiting = site.settings[0].crews >= 0 and spec.kind not in (Kind.UTILITY, Kind.GAS)
        unit.down_since, unit.down_cause, unit.repair_left = now, cause, 0.0
        unit.next_change = np.inf if unit.is_waiting else now
    if repair == np.inf:
        state.run[0].busy_crews -= unit.has_crew
        unit.has_crew = unit.is_waiting = False
    if unit.is_waiting:
        unit.repair_left = max(unit.repair_left, repair)
    else:
        unit.next_change = max(unit.next_change, snapped(now + repair))


@compiled
def replace_part(site: Site, state: State, u: int, now: float, cause: int) -> None:
    """Take a unit down until a spare is there and has been fitted."""
    unit = state.units[u]
    spec = site.components[unit.component]
    if unit.is_up:
        take_down(site, state, u, now, spec.swap_time, cause)
        unit.spare_at = spares.take(
            state, spec.first_spare, spec.spares, now, spec.order_time, True
        )
        unit.next_change = max(unit.next_change, snapped(unit.spare_at + spec.swap_time))


@compiled
def break_down(site: Site, state: State, u: int, now: float, key: np.uint64, cause: int) -> None:
    """Take a unit down for one of its own repairs."""
    c = state.units[u].component
    if site.components[c].spares != NONE:
        replace_part(site, state, u, now, cause)
    else:
        take_down(
            site, state, u, now, repair_time(site, state, c, site.components[c].mttr, key), cause
        )


@compiled
def close_contactor(site: Site, state: State, u: int, now: float) -> None:
    """If the contactor fails, take the unit down until it is replaced. None fails at hour 0."""
    settings, run, unit = site.settings[0], state.run[0], state.units[u]
    if settings.contactor_failure > 0 and now > 0 and unit.is_up:
        unit.closings += 1
        draw = uniform(draw_key(unit.key, CONTACTOR, unit.closings))
        if sampling.occurs(site, state, unit.component, draw, settings.contactor_failure):
            # This stock is not refilled, and its order time includes the fitting.
            first, count = len(state.spares) - settings.spare_contactors, settings.spare_contactors
            there = spares.take(state, first, count, now, settings.order_time, False)
            repair = there - now if there > now else settings.swap_time
            take_down(site, state, u, now, repair, Cause.BREAKDOWN.value)
            run.failed_contactors += 1
            run.next_event = now


@compiled
def bring_up(site: Site, state: State, u: int, now: float) -> None:
    unit, sums = state.units[u], state.sums[0]
    _switch(site, state, u, True)
    state.run[0].busy_crews -= unit.has_crew
    unit.has_crew, unit.is_started = False, True  # a repair ends with a test start
    unit.ready_at = snapped(now + site.components[unit.component].start_delay)
    enter_service(site, state, u, now)
    sums.demand_to_repair_kwh = sums.demand_after_kwh
    sums.unserved_to_repair_kwh = sums.unserved_after_kwh
    state.latest_event[0].unserved_to_repair_kwh = state.latest_event[0].unserved_after_kwh


@compiled
def assign_crews(site: Site, state: State, now: float) -> None:
    run = state.run[0]
    while run.busy_crews < site.settings[0].crews:
        chosen, best = -1, (np.inf, np.inf)
        for u in range(len(state.units)):
            unit = state.units[u]
            claim = (float(site.components[unit.component].repair_rank), unit.down_since)
            if unit.is_waiting and unit.spare_at <= now and claim < best:
                chosen, best = u, claim
        if chosen < 0:
            return
        unit = state.units[chosen]
        unit.is_waiting, unit.has_crew = False, True
        unit.next_change = snapped(now + unit.repair_left)
        run.busy_crews += 1
