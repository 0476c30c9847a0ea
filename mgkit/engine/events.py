"""What happens to units between stretches: damage, failure, repair, starts and deliveries."""

import math

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.base.draws import normal_at, subkey, uniform
from mgkit.engine import luck
from mgkit.engine.network import form_islands, size_loads
from mgkit.engine.pieces import snapped
from mgkit.engine.records import (
    EXPONENTIAL,
    FIXED,
    GAS,
    GENERATOR,
    LINE,
    LOAD,
    TANK,
    UTILITY,
    Site,
    State,
)

# What a draw is for. Each purpose has its own stream, numbered by occurrence.
_AVAILABLE, _FAILURE, _DAMAGE, _START, _SHED, _DELIVERY, _COMMON, _CONTACTOR = range(8)


@compiled
def _key(key: np.uint64, purpose: int, number: int) -> np.uint64:
    return subkey(key, (purpose << 40) + number)


@compiled
def _repair_time(site: Site, state: State, p: int, mean: float, cause: np.uint64) -> float:
    """Draw a repair from the key of what caused it, so that other events do not shift it."""
    part = site.parts[p]
    if part.repair == FIXED or mean == np.inf:
        return mean
    draw, tilt = uniform(subkey(cause, 0)), len(site.parts) + p
    if part.repair == EXPONENTIAL:
        return -mean * math.log(luck.tail(site, state, tilt, draw))
    z = -normal_at(min(luck.tail(site, state, tilt, 1 - draw), 1 - 1e-16))
    return mean * math.exp(part.repair_sigma * (z - part.repair_sigma / 2))


@compiled
def _enter_service(site: Site, state: State, u: int, now: float) -> None:
    unit = state.units[u]
    unit.services += 1
    unit.since = now
    unit.next = now + luck.lifetime(
        site, state, unit.part, _key(unit.key, _FAILURE, unit.services - 1)
    )


@compiled
def _switch(site: Site, state: State, u: int, up: bool) -> None:
    """Take a unit in or out of service. A tank's units take their share of its fuel along."""
    unit, run = state.units[u], state.run[0]
    part, own = site.parts[unit.part], state.parts[unit.part]
    change = 1 if up else -1
    if part.kind == TANK:
        unit.stored = unit.stored if up else own.fuel / own.up
        own.fuel += change * unit.stored
    unit.up, unit.running = up, False
    own.up += change
    own.online -= unit.online
    unit.online = up and not part.is_switched
    own.online += unit.online
    own.stuck += change * unit.stuck
    run.rewired |= part.kind in (LINE, UTILITY)
    run.recount |= part.kind == LOAD


@compiled
def _take_down(site: Site, state: State, u: int, now: float, work: float) -> None:
    """Start a repair, or queue it for a crew. A unit already down keeps the longer of the two."""
    unit = state.units[u]
    part = site.parts[unit.part]
    if unit.up:
        luck.count_service(site, state, u, now, False)
        _switch(site, state, u, False)
        if part.kind == GAS:
            for p in range(len(site.parts)):
                state.buses[site.parts[p].bus].shaken |= site.parts[p].gas == unit.part
        elif part.kind != LOAD and part.kind != TANK:
            state.buses[part.bus].shaken = state.buses[part.other_bus].shaken = True
        unit.waiting = site.settings[0].crews >= 0 and part.kind not in (UTILITY, GAS)
        unit.waiting_since, unit.work, unit.next = now, 0.0, np.inf if unit.waiting else now
    if work == np.inf:
        state.run[0].busy_crews -= unit.has_crew
        unit.has_crew = unit.waiting = False
    if unit.waiting:
        unit.work = max(unit.work, work)
    else:
        unit.next = max(unit.next, snapped(now + work))


@compiled
def _break_down(site: Site, state: State, u: int, now: float, cause: np.uint64) -> None:
    """Take a unit down for one of its own repairs."""
    p = state.units[u].part
    _take_down(site, state, u, now, _repair_time(site, state, p, site.parts[p].mttr, cause))


@compiled
def close_contactor(site: Site, state: State, u: int, now: float) -> None:
    """If the contactor fails, take the unit down until it is replaced. A run starts switched."""
    settings, run, unit = site.settings[0], state.run[0], state.units[u]
    if settings.contactor_failure > 0 and now > 0 and unit.up:
        unit.closings += 1
        draw = uniform(_key(unit.key, _CONTACTOR, unit.closings))
        if luck.befalls(site, state, unit.part, draw, settings.contactor_failure):
            has_spare = run.contactors < settings.spare_contactors
            _take_down(site, state, u, now, settings.swap if has_spare else settings.order)
            run.contactors += 1
            run.next_event = now


@compiled
def _bring_up(site: Site, state: State, u: int, now: float) -> None:
    unit, run = state.units[u], state.run[0]
    _switch(site, state, u, True)
    run.busy_crews -= unit.has_crew
    unit.has_crew, unit.started = False, True  # a repair ends with a test start
    unit.ready = snapped(now + site.parts[unit.part].start_delay)
    _enter_service(site, state, u, now)
    run.demand_to_repair, run.unserved_to_repair = run.demand_after, run.unserved_after


@compiled
def _assign_crews(site: Site, state: State, now: float) -> None:
    run = state.run[0]
    while run.busy_crews < site.settings[0].crews:
        chosen, best = -1, (np.inf, np.inf)
        for u in range(len(state.units)):
            unit = state.units[u]
            claim = (float(site.parts[unit.part].rank), unit.waiting_since)
            if unit.waiting and claim < best:
                chosen, best = u, claim
        if chosen < 0:
            return
        unit = state.units[chosen]
        unit.waiting, unit.has_crew, unit.next = False, True, snapped(now + unit.work)
        run.busy_crews += 1


@compiled
def _strike(site: Site, state: State, index: int, key: np.uint64, now: float) -> None:
    strike, run = site.strikes[index], state.run[0]
    common = _key(key, _COMMON, strike.number)
    tilt, shared = 2 * (len(site.parts) + index), 1.0
    as_one = luck.befalls(site, state, tilt, uniform(common), strike.common_cause)
    if as_one:
        shared = luck.tail(site, state, tilt + 1, uniform(subkey(common, 0)))
    for u in range(len(state.units)):
        unit, effect = state.units[u], site.effects[index, u]
        cause = _key(unit.key, _DAMAGE, strike.number)
        if as_one:
            is_hit = shared < effect.damage
        else:
            is_hit = effect.damage > 0 and luck.befalls(
                site, state, unit.part, uniform(cause), effect.damage
            )
        if is_hit:
            work = effect.fixed_repair
            if work < 0:
                work = _repair_time(site, state, unit.part, effect.mean_repair, cause)
            _take_down(site, state, u, now, work)
        if effect.shed_failure > 0 and not unit.stuck:
            draw = uniform(_key(unit.key, _SHED, strike.number))
            unit.stuck = luck.befalls(site, state, unit.part, draw, effect.shed_failure)
            state.parts[unit.part].stuck += unit.stuck and unit.up
            run.recount = True
    run.blocked_until = max(run.blocked_until, snapped(now + strike.blocks_resupply))
    run.just_struck = True


@compiled
def _deliver(site: Site, state: State, p: int, now: float) -> None:
    part, own = site.parts[p], state.parts[p]
    own.deliveries += 1
    own.next_delivery = snapped((own.deliveries + 1) * part.resupply_every)
    draw = 1 - uniform(_key(own.key, _DELIVERY, own.deliveries))
    is_missed = luck.befalls(site, state, p, draw, 1 - part.resupply_probability)
    if not is_missed and now >= state.run[0].blocked_until:
        own.fuel = own.up * part.highest


@compiled
def _start_generators(site: Site, state: State, now: float) -> None:
    """Start all generators when their island loses the utility; delay idle ones after a loss.

    Changes of load are foreseen, so units that follow the load start in time.
    """
    for b in range(len(state.buses)):
        state.buses[state.buses[b].island].shaken |= state.buses[b].shaken
    for u in range(len(state.units)):
        unit = state.units[u]
        part = site.parts[unit.part]
        if part.kind != GENERATOR or not unit.up:
            continue
        island = state.buses[state.buses[part.bus].island]
        if island.on_utility and not part.with_utility:
            unit.started = unit.running = False
        elif not unit.started:
            cause = _key(unit.key, _START, unit.starts)
            unit.started, unit.ready = True, snapped(now + part.start_delay)
            unit.starts += 1
            if luck.befalls(site, state, unit.part, uniform(cause), part.start_failure):
                state.parts[unit.part].repairs += 1
                _break_down(site, state, u, now, cause)
        elif island.shaken and not unit.running and unit.ready <= now:
            unit.ready = snapped(now + part.start_delay)
    for b in range(len(state.buses)):
        state.buses[b].shaken = False


@compiled
def begin(site: Site, state: State, key: np.uint64) -> None:
    """Put every unit in its state at the start of a run."""
    run = state.run[0]
    run.next_event = run.blocked_until = 0.0
    run.strikes = run.busy_crews = run.contactors = 0
    run.rewired = True
    for p in range(len(site.parts)):
        part, own = site.parts[p], state.parts[p]
        own.key, own.up, own.stuck, own.deliveries = subkey(key, part.key), part.count, 0, 0
        own.fuel, own.next_delivery = part.count * part.initial, part.resupply_every
        is_free = not part.is_switched
        own.online, own.is_shed, own.burnt, own.repairs = part.count * is_free, False, 0.0, 0
        for u in range(part.first_unit, part.first_unit + part.count):
            unit = state.units[u]
            unit.key, unit.part = subkey(own.key, u - part.first_unit), p
            unit.up, unit.stored, unit.ready = True, part.initial, 0.0
            unit.services = unit.starts = unit.closings = 0
            unit.online = is_free
            unit.waiting = unit.has_crew = unit.stuck = False
            unit.started = unit.running = part.starts_running
            _enter_service(site, state, u, 0.0)
            if part.availability < 1:
                cause = _key(unit.key, _AVAILABLE, 0)
                if luck.befalls(site, state, p, 1 - uniform(cause), 1 - part.availability):
                    _break_down(site, state, u, 0.0, cause)


@compiled
def end(site: Site, state: State) -> None:
    """Weigh the service of the units that are still up at the horizon."""
    for u in range(len(state.units) if len(state.luck) else 0):
        if state.units[u].up:
            luck.count_service(site, state, u, site.settings[0].horizon, False)


@compiled
def happen(site: Site, state: State, key: np.uint64, now: float) -> None:
    """Apply all that is due now, and find when something next is."""
    run, settings = state.run[0], site.settings[0]
    for u in range(len(state.units)):
        unit = state.units[u]
        if unit.next <= now and unit.up:
            cause = subkey(_key(unit.key, _FAILURE, unit.services - 1), 1)
            luck.count_service(site, state, u, now, True)
            state.parts[unit.part].repairs += 1
            _break_down(site, state, u, now, cause)
        elif unit.next <= now:
            _bring_up(site, state, u, now)
    while run.strikes < len(site.strikes) and site.strikes[run.strikes].time <= now:
        _strike(site, state, run.strikes, key, now)
        run.strikes += 1
    if run.rewired:
        form_islands(site, state)
    if run.rewired or run.recount:
        size_loads(site, state)
        run.rewired = run.recount = False
    if settings.has_starts:
        _start_generators(site, state, now)
    _assign_crews(site, state, now)

    soonest = site.strikes[run.strikes].time if run.strikes < len(site.strikes) else np.inf
    for p in range(len(site.parts)):
        if state.parts[p].next_delivery <= now:
            _deliver(site, state, p, now)
        soonest = min(soonest, state.parts[p].next_delivery)
    for u in range(len(state.units)):
        soonest = min(soonest, state.units[u].next)
    for u in range(len(state.units) if settings.has_starts else 0):
        if state.units[u].ready > now:
            soonest = min(soonest, state.units[u].ready)
    run.next_event = soonest
