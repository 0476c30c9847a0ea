"""The events between spans: disturbances, failures, repairs, starts and fuel deliveries."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.base.draws import subkey, uniform
from mgkit.engine.kernel import outages, sampling, spares, vehicles
from mgkit.engine.kernel.intervals import count_demand, snapped
from mgkit.engine.kernel.network import form_islands, size_loads
from mgkit.engine.kernel.records import NONE, Cause, Kind, Site, State
from mgkit.engine.kernel.units import (
    AVAILABLE,
    COMMON,
    DAMAGE,
    DELIVERY,
    FAILURE,
    SHED,
    START,
    assign_crews,
    break_down,
    bring_up,
    draw_key,
    enter_service,
    repair_time,
    replace_part,
    take_down,
)


@compiled
def _disturb(site: Site, state: State, index: int, run_key: np.uint64, now: float) -> None:
    disturbance, run = site.disturbances[index], state.run[0]
    blocked_until = snapped(now + disturbance.blocks_resupply)
    run.resupply_blocked_until = max(run.resupply_blocked_until, blocked_until)
    if site.settings[0].has_spares:
        spares.hold_up(state, now, blocked_until)
    common = draw_key(run_key, COMMON, disturbance.number)
    bias, shared = 2 * (len(site.components) + index), 1.0
    is_common_cause = sampling.occurs(site, state, bias, uniform(common), disturbance.common_cause)
    if is_common_cause:
        shared = sampling.tail(site, state, bias + 1, uniform(subkey(common, 0)))
    for u in range(len(state.units)):
        unit, effect = state.units[u], site.effects[index, u]
        c, key = unit.component, draw_key(unit.key, DAMAGE, disturbance.number)
        if is_common_cause or effect.damage == 0:
            is_hit = shared < effect.damage
        else:
            is_hit = sampling.occurs(site, state, c, uniform(key), effect.damage)
        if is_hit and site.components[c].spares != NONE:
            replace_part(site, state, u, now, Cause.DAMAGE.value)
        elif is_hit:
            repair = effect.fixed_repair
            if repair < 0:
                repair = repair_time(site, state, c, effect.mean_repair, key)
            take_down(site, state, u, now, repair, Cause.DAMAGE.value)
        if effect.shed_failure > 0 and not unit.is_stuck:
            draw = uniform(draw_key(unit.key, SHED, disturbance.number))
            unit.is_stuck = sampling.occurs(site, state, c, draw, effect.shed_failure)
            state.components[c].units_stuck += unit.is_stuck and unit.is_up
            run.loads_changed = True
    run.is_at_onset = True


@compiled
def _deliver(site: Site, state: State, c: int, now: float) -> None:
    spec, own = site.components[c], state.components[c]
    own.deliveries += 1
    own.next_delivery = snapped((own.deliveries + 1) * spec.resupply_every)
    draw = 1 - uniform(draw_key(own.key, DELIVERY, own.deliveries))
    is_missed = sampling.occurs(site, state, c, draw, 1 - spec.resupply_probability)
    if not is_missed and now >= state.run[0].resupply_blocked_until:
        own.fuel_gal = own.units_up * spec.capacity_gal


@compiled
def _check_fuel(site: Site, state: State, now: float) -> None:
    """Find the generators that have just lost their fuel, and restart those that have it again."""
    for c in range(len(site.components)):
        spec, own = site.components[c], state.components[c]
        has_fuel = spec.gas == NONE or state.components[spec.gas].units_up > 0
        if spec.tank != NONE:
            tank = state.components[spec.tank]
            has_fuel = tank.units_up > 0 and tank.fuel_gal > 0
        if has_fuel and not own.has_fuel:
            for u in range(spec.first_unit, spec.first_unit + spec.count):
                if state.units[u].is_up:
                    state.units[u].ready_at = snapped(now + spec.start_delay)
        elif own.has_fuel and not has_fuel:
            own.without_fuel_since = now
            state.buses[spec.bus].lost_source |= own.units_up > 0
        own.has_fuel = has_fuel


@compiled
def _set_sun(site: Site, state: State, now: float) -> float:
    """Let the darkest of the disturbances under way dim the sun; return when one next ends."""
    run, soonest = state.run[0], np.inf
    run.sun_factor = 1.0
    for index in range(run.disturbances):
        storm = site.disturbances[index]
        if now < storm.sun_back:
            run.sun_factor, soonest = (
                min(run.sun_factor, storm.sun_factor),
                min(soonest, storm.sun_back),
            )
    return soonest


@compiled
def _start_generators(site: Site, state: State, now: float) -> None:
    """Start all generators when their island loses the utility; delay idle ones after a loss.

    Changes of load are foreseen, so units that follow the load start in time.
    """
    for b in range(len(state.buses)):
        bus = state.buses[b]
        has_lost_utility = bus.was_on_utility and not bus.on_utility
        state.buses[bus.island].lost_source |= bus.lost_source or has_lost_utility
        bus.was_on_utility = bus.on_utility
    for u in range(len(state.units)):
        unit = state.units[u]
        spec = site.components[unit.component]
        if spec.kind != Kind.GENERATOR or not unit.is_up:
            continue
        island = state.buses[state.buses[spec.bus].island]
        if island.on_utility and not spec.with_utility:
            unit.is_started = unit.is_running = False
        elif not unit.is_started:
            key = draw_key(unit.key, START, unit.starts)
            unit.is_started, unit.ready_at = True, snapped(now + spec.start_delay)
            unit.starts += 1
            if sampling.occurs(site, state, unit.component, uniform(key), spec.start_failure):
                state.components[unit.component].repairs += 1
                break_down(site, state, u, now, key, Cause.FAILED_START.value)
        elif island.lost_source and not unit.is_running and unit.ready_at <= now:
            unit.ready_at = snapped(now + spec.start_delay)
    for b in range(len(state.buses)):
        state.buses[b].lost_source = False


@compiled
def begin(site: Site, state: State, run_key: np.uint64) -> None:
    """Put every unit in its state at the start of a run."""
    run = state.run[0]
    run.next_event = run.resupply_blocked_until = 0.0
    run.disturbances = run.busy_crews = run.failed_contactors = 0
    run.islands_changed = True
    outages.begin(site, state, run_key)
    for i in range(len(state.spares)):
        state.spares[i] = 0.0
    for b in range(len(state.buses)):
        state.buses[b].was_on_utility = False
    for c in range(len(site.components)):
        spec, own = site.components[c], state.components[c]
        own.key, own.is_shed, own.fuel_burned = subkey(run_key, spec.key), False, 0.0
        own.units_up, own.units_online = spec.count, 0 if spec.is_switched else spec.count
        own.units_stuck = own.deliveries = own.repairs = 0
        own.has_fuel = True
        own.cycled_kwh = own.generated_kwh = own.counted_until = 0.0
        own.fuel_gal, own.next_delivery = spec.count * spec.initial_gal, spec.resupply_every
        for u in range(spec.first_unit, spec.first_unit + spec.count):
            unit = state.units[u]
            unit.key, unit.component = subkey(own.key, u - spec.first_unit), c
            unit.is_up, unit.is_online = True, not spec.is_switched
            unit.stored_kwh, unit.ready_at, unit.spare_at = spec.initial_kwh, 0.0, 0.0
            unit.services = unit.starts = unit.closings = unit.held_until = 0
            unit.is_waiting = unit.has_crew = unit.is_stuck = False
            unit.is_started = unit.is_running = spec.starts_running
            enter_service(site, state, u, 0.0)
            if spec.availability < 1:
                key = draw_key(unit.key, AVAILABLE, 0)
                if sampling.occurs(site, state, c, 1 - uniform(key), 1 - spec.availability):
                    break_down(site, state, u, 0.0, key, Cause.BREAKDOWN.value)
    if site.settings[0].has_vehicles:
        vehicles.begin(site, state)


@compiled
def end(site: Site, state: State) -> None:
    """Complete the loads' demand, and the likelihood ratio with the units that are still up."""
    for c in range(site.settings[0].loads):
        count_demand(site, state, c, site.settings[0].horizon)
    for u in range(len(state.units) if len(state.likelihoods) else 0):
        if state.units[u].is_up:
            sampling.end_service(site, state, u, site.settings[0].horizon, False)


@compiled
def apply_due(site: Site, state: State, run_key: np.uint64, now: float) -> None:
    """Apply every event that is due now, and find the time of the next."""
    run, settings = state.run[0], site.settings[0]
    for u in range(len(state.units)):
        unit = state.units[u]
        if unit.next_change <= now and unit.is_up:
            key = subkey(draw_key(unit.key, FAILURE, unit.services - 1), 1)
            sampling.end_service(site, state, u, now, True)
            state.components[unit.component].repairs += 1
            break_down(site, state, u, now, key, Cause.BREAKDOWN.value)
        elif unit.next_change <= now:
            bring_up(site, state, u, now)
            if len(site.outages) and site.components[unit.component].kind == Kind.UTILITY:
                outages.refuel(site, state, now)
    next_outage = outages.apply_due(site, state, now)
    while _next_onset(site, state) <= now:
        _disturb(site, state, run.disturbances, run_key, now)
        run.disturbances += 1
    if run.islands_changed:
        form_islands(site, state)
    if run.islands_changed or run.loads_changed:
        size_loads(site, state, now)
        run.islands_changed = run.loads_changed = False
    soonest = min(_next_onset(site, state), _set_sun(site, state, now), next_outage)
    for c in range(len(site.components) if settings.has_fuel_supply else 0):
        if state.components[c].next_delivery <= now:
            _deliver(site, state, c, now)
        soonest = min(soonest, state.components[c].next_delivery)
    if settings.has_fuel_supply:
        _check_fuel(site, state, now)
    if settings.has_vehicles:
        soonest = min(soonest, vehicles.apply_due(site, state, now))
    if settings.has_starts:
        _start_generators(site, state, now)
    assign_crews(site, state, now)
    for u in range(len(state.units)):
        soonest = min(soonest, state.units[u].next_change)
    for u in range(len(state.units) if settings.has_starts else 0):
        if state.units[u].ready_at > now:
            soonest = min(soonest, state.units[u].ready_at)
    for u in range(len(state.units) if settings.has_spares else 0):
        if state.units[u].spare_at > now:  # a crew can begin then
            soonest = min(soonest, state.units[u].spare_at)
    run.next_event = soonest


@compiled
def _next_onset(site: Site, state: State) -> float:
    done = state.run[0].disturbances
    return site.disturbances[done].onset if done < len(site.disturbances) else np.inf
