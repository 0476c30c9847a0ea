"""A run's metrics, kept up as it goes so that no series has to be stored."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.pieces import add_profile, bounds, profile_of
from mgkit.engine.records import (
    HORIZON,
    INITIAL,
    LAST_REPAIR,
    LAST_SHORTFALL,
    MEAN_DEMAND,
    WORST,
    Site,
    State,
    Stretch,
)


@compiled
def reset(site: Site, state: State) -> None:
    run = state.run[0]
    run.demand_kwh = run.generator_kwh = run.utility_kwh = run.spilled_kwh = run.fuel_gal = 0.0
    run.unserved_kwh = run.unserved = run.longest = run.peak_shortfall = run.battery_kwh = 0.0
    run.demand_before = run.peak_before = run.demand_after = run.unserved_after = 0.0
    run.demand_to_shortfall = run.demand_to_repair = run.unserved_to_repair = 0.0
    run.first_shortfall, run.spell_end, run.failures = np.nan, -1.0, 0
    run.initial_ratio = run.worst_ratio = 1.0
    run.least_served = run.least_to_shortfall = np.inf
    run.gas_kwh = run.heat_demand_kwh = run.boiler_kwh = run.waste_kwh = run.dumped_kwh = 0.0
    run.just_struck = len(site.strikes) == 0
    for p in range(site.settings[0].all_loads):
        own = state.parts[p]
        own.demand_kwh = own.unserved_kwh = own.unserved = own.longest = own.mission_impact = 0.0
        own.spell_end = -1.0


@compiled
def count(site: Site, state: State, stretch: Stretch, is_short: bool) -> None:
    """Add a stretch that all islands have served."""
    run, settings = state.run[0], site.settings[0]
    is_after = stretch.begin >= settings.first_strike
    if is_short or settings.invulnerability >= MEAN_DEMAND:
        _count_pieces(site, state, stretch, is_after)
    if is_after:
        run.demand_after = run.demand_kwh - run.demand_before
    else:
        run.demand_before = run.demand_kwh
    run.just_struck = False


@compiled
def _count_pieces(site: Site, state: State, stretch: Stretch, is_after: bool) -> None:
    run, demand = state.run[0], state.need_kw
    for p in range(site.settings[0].loads):
        scale = state.parts[p].live + state.parts[p].dead
        profile = profile_of(site, state, p, stretch)
        add_profile(demand, min(p, 1.0), scale, profile, state.hours, stretch.pieces)
    demanded = run.demand_after
    for j in range(stretch.pieces):
        short, hours = state.short_kw[j], state.hours[j]
        served = max(demand[j] - short, 0.0)
        if is_after:
            demanded += demand[j] * hours
            run.least_served = min(run.least_served, served)
        else:
            run.peak_before = max(run.peak_before, demand[j])
        if short == 0:
            continue
        state.short_kw[j] = 0.0
        begin, end = bounds(site, stretch, j)
        if run.failures == 0:
            run.first_shortfall = begin
        if run.spell_end != begin:
            run.spell_start = begin
            run.failures += 1
        run.spell_end = end
        run.longest = max(run.longest, end - run.spell_start)
        run.unserved += end - begin
        run.unserved_kwh += short * hours
        run.peak_shortfall = max(run.peak_shortfall, short)
        if is_after:
            run.unserved_after += short * hours
            run.demand_to_shortfall, run.least_to_shortfall = demanded, run.least_served
            run.worst_ratio = min(run.worst_ratio, served / demand[j])
            if j == 0 and run.just_struck:
                run.initial_ratio = min(run.initial_ratio, served / demand[j])


@compiled
def _invulnerability(site: Site, state: State) -> float:
    run, settings = state.run[0], site.settings[0]
    if settings.invulnerability == INITIAL:
        return run.initial_ratio
    if settings.invulnerability == WORST:
        return run.worst_ratio
    is_mean = settings.invulnerability == MEAN_DEMAND
    before = run.demand_before * 60 / settings.first_strike if is_mean else run.peak_before
    return min(run.least_to_shortfall / before, 1.0) if before > 0 else 1.0


@compiled
def _recoverability(site: Site, state: State) -> float:
    run, window = state.run[0], site.settings[0].recoverability
    if window == LAST_REPAIR:
        all_up = True
        for p in range(len(site.parts)):
            all_up &= state.parts[p].up == site.parts[p].count
        window = LAST_REPAIR if all_up and run.demand_to_repair > 0 else HORIZON
    unserved = run.unserved_to_repair if window == LAST_REPAIR else run.unserved_after
    if unserved == 0:
        return 1.0
    if window == LAST_SHORTFALL:
        return max(1 - unserved / run.demand_to_shortfall, 0.0)
    demand = run.demand_to_repair if window == LAST_REPAIR else run.demand_after
    return max(1 - unserved / demand, 0.0)


@compiled
def report(site: Site, state: State, row: np.ndarray, by_load: np.ndarray) -> None:
    """Write a finished run in the order of METRICS, HEAT_METRICS and LOAD_METRICS."""
    run, settings = state.run[0], site.settings[0]
    impact = cold = 0.0
    for p in range(settings.all_loads):
        own = state.parts[p]
        impact += own.mission_impact
        cold += own.unserved_kwh * (p >= settings.loads)
        by_load[p, 0], by_load[p, 1] = own.demand_kwh, own.unserved_kwh
        by_load[p, 2], by_load[p, 3] = own.unserved / 60, own.longest / 60
        by_load[p, 4] = own.mission_impact
    row[0], row[1] = _invulnerability(site, state), _recoverability(site, state)
    row[2] = row[1] + settings.omega * (row[0] - row[1])
    row[3], row[4] = run.failures == 0, run.first_shortfall / 60
    row[5], row[6], row[7] = run.unserved_kwh, run.unserved / 60, run.failures
    row[8], row[9], row[10] = run.longest / 60, run.peak_shortfall, impact
    row[11], row[12], row[13] = run.demand_kwh, run.generator_kwh, run.utility_kwh
    row[14], row[15] = run.spilled_kwh, run.fuel_gal
    row[16] = max(run.spell_end - settings.first_strike, 0.0) / 60
    if len(row) > 17:
        row[17], row[18], row[19] = run.gas_kwh, run.heat_demand_kwh, cold
        row[20], row[21] = run.boiler_kwh, max(run.waste_kwh - run.dumped_kwh, 0.0)
