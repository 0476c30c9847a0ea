"""Running sums from which a run's metrics follow, so that no time series has to be stored."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import records
from mgkit.engine.kernel.intervals import bounds, demand_of, energy_of, value_at
from mgkit.engine.kernel.records import COOLING, HEAT, INSTANT, NONE, POWER, Site, Span, State
from mgkit.engine.kernel.records import Invulnerability as Held
from mgkit.engine.kernel.records import Recoverability as Until

_HOURS = 1 / 60  # in a minute, as division is slow
_NO_ENERGY, _NO_SUMS = np.zeros(1, records.ENERGY), np.zeros(1, records.SUMS)
_NO_LOAD_SUMS, _NO_EVENT = np.zeros(1, records.LOAD_SUMS), np.zeros(1, records.EVENT)


@compiled
def reset(site: Site, state: State) -> None:
    """Clear every accumulator for a new run."""
    state.energy[POWER] = state.energy[HEAT] = state.energy[COOLING] = _NO_ENERGY[0]
    state.sums[0] = _NO_SUMS[0]
    sums = state.sums[0]
    sums.first_shortfall, state.latest_event[0].end = np.nan, -1.0
    sums.initial_ratio = sums.worst_ratio = 1.0
    sums.least_served_kw = sums.least_demand_kw = np.inf
    state.run[0].is_at_onset = len(site.disturbances) == 0
    for c in range(site.settings[0].loads):
        state.load_sums[c] = _NO_LOAD_SUMS[0]
        state.load_sums[c].event_end = -1.0


@compiled
def add(site: Site, state: State, span: Span, is_short: bool) -> None:
    """Add a span that all electric islands have served."""
    sums, settings = state.sums[0], site.settings[0]
    is_after = span.begin >= settings.first_onset
    state.energy[POWER].demand_kwh += energy_of(state.demand_kw, state.hours, span.intervals)
    if is_short or settings.invulnerability in (Held.MEAN_DEMAND, Held.PEAK_DEMAND):
        _add_intervals(site, state, span, is_after)
    if settings.counts_shed:
        _add_shed(site, state, span)
    if is_after:
        sums.demand_after_kwh = state.energy[POWER].demand_kwh - sums.demand_before_kwh
    else:
        sums.demand_before_kwh = state.energy[POWER].demand_kwh
    state.run[0].is_at_onset = False


@compiled
def _add_shed(site: Site, state: State, span: Span) -> None:
    """Add the energy that loads did not ask for, as they were off the utility."""
    for c in range(site.settings[0].loads):
        spec = site.components[c]
        if state.buses[spec.electric_bus].on_utility and state.components[c].units_up == spec.count:
            continue
        for j in range(span.intervals):
            full = value_at(site, state, spec.profile_row, spec.is_drawn, span.first_step + j)
            fed, cut = demand_of(site, state, c, span, j)
            shed_kw = spec.count * spec.scale * full - fed - cut
            state.load_sums[c].shed_kwh += max(shed_kw, 0.0) * state.hours[j]


@compiled
def _add_intervals(site: Site, state: State, span: Span, is_after: bool) -> None:
    sums, demand = state.sums[0], state.demand_kw
    demanded, least, peak = sums.demand_after_kwh, sums.least_demand_kw, sums.peak_before_kw
    for j in range(span.intervals):
        if is_after:
            demanded, least = demanded + demand[j] * state.hours[j], min(least, demand[j])
        else:
            peak = max(peak, demand[j])
        if state.short_kw[j] == 0 and state.first_partial[j] == NONE:
            continue
        begin, last = bounds(site, span, j)
        while begin < last:
            end, short, cause = _next_part(state, j, begin, last)
            if short > 0:
                _extend_event(site, state, begin, end, short, cause)
            if short > 0 and is_after:
                event, served = state.latest_event[0], max(demand[j] - short, 0.0)
                event.unserved_after_kwh += short * ((end - begin) * _HOURS)
                event.demand_to_shortfall_kwh = demanded - demand[j] * ((last - end) * _HOURS)
                event.least_served_kw = min(event.least_served_kw, least, served)
                event.worst_ratio = min(event.worst_ratio, served / demand[j])
                if begin == span.begin and state.run[0].is_at_onset:
                    event.initial_ratio = min(event.initial_ratio, served / demand[j])
            begin = end
        state.short_kw[j], state.first_partial[j] = 0.0, NONE
    sums.least_demand_kw, sums.peak_before_kw, state.run[0].partials = least, peak, 0


@compiled
def _next_part(state: State, j: int, begin: float, end: float) -> tuple[float, float, int]:
    """Return until when the site's shortfall in interval ``j`` is steady, its size and cause."""
    short, cause, row = state.short_kw[j], state.cause[j], state.first_partial[j]
    while row != NONE:
        partial = state.partials[row]
        if partial.begin <= begin < partial.end:
            cause = cause if short else partial.cause
            short, end = short + partial.short_kw, min(end, partial.end)
        elif begin < partial.begin:
            end = min(end, partial.begin)
        row = partial.next
    return end, short, cause


@compiled
def _extend_event(
    site: Site, state: State, begin: float, end: float, short: float, cause: int
) -> None:
    """Add a time of shortfall to the event under way, or begin a new one."""
    event = state.latest_event[0]
    if event.end != begin:
        close_event(state)
        state.latest_event[0] = _NO_EVENT[0]
        event.begin, event.run, event.least_served_kw = begin, state.run[0].position, np.inf
        event.initial_ratio = event.worst_ratio = 1.0
    if not event.is_sustained:  # its cause is what makes it last beyond a moment
        event.is_sustained = end - event.begin >= site.settings[0].momentary - INSTANT
        event.cause = cause
    event.end, event.peak_kw = end, max(event.peak_kw, short)
    event.unserved_kwh += short * ((end - begin) * _HOURS)


@compiled
def close_event(state: State) -> None:
    """Add the latest shortfall event, which has ended, to the sums."""
    event, sums, run = state.latest_event[0], state.sums[0], state.run[0]
    if event.end < 0:
        return
    if run.events < len(state.events):
        state.events[run.events] = state.latest_event[0]
    run.events, sums.events = run.events + 1, sums.events + 1
    sums.unserved_kwh += event.unserved_kwh
    sums.time_short += event.end - event.begin
    sums.longest_event = max(sums.longest_event, event.end - event.begin)
    sums.peak_shortfall_kw = max(sums.peak_shortfall_kw, event.peak_kw)
    if event.is_sustained:
        sums.first_shortfall = sums.first_shortfall if sums.sustained_events else event.begin
        sums.sustained_end, sums.sustained_events = event.end, sums.sustained_events + 1
        sums.unserved_after_kwh += event.unserved_after_kwh
        sums.unserved_to_repair_kwh += event.unserved_to_repair_kwh
        sums.demand_to_shortfall_kwh = event.demand_to_shortfall_kwh
        sums.least_served_kw = min(sums.least_served_kw, event.least_served_kw)
        sums.worst_ratio = min(sums.worst_ratio, event.worst_ratio)
        sums.initial_ratio = min(sums.initial_ratio, event.initial_ratio)


@compiled
def _invulnerability(site: Site, state: State) -> float:
    sums, settings = state.sums[0], site.settings[0]
    if settings.invulnerability == Held.INITIAL:
        return sums.initial_ratio
    if settings.invulnerability == Held.WORST:
        return sums.worst_ratio
    is_mean = settings.invulnerability == Held.MEAN_DEMAND
    before = sums.demand_before_kwh * 60 / settings.first_onset if is_mean else sums.peak_before_kw
    return min(sums.least_served_kw / before, 1.0) if before > 0 else 1.0


@compiled
def _recoverability(site: Site, state: State) -> float:
    sums, until = state.sums[0], site.settings[0].recoverability
    unserved, demand = sums.unserved_after_kwh, sums.demand_after_kwh
    if until == Until.LAST_SHORTFALL:
        demand = sums.demand_to_shortfall_kwh
    elif until == Until.LAST_REPAIR:
        is_repaired = sums.demand_to_repair_kwh > 0
        for c in range(len(site.components)):
            is_repaired &= state.components[c].units_up == site.components[c].count
        if is_repaired:
            unserved, demand = sums.unserved_to_repair_kwh, sums.demand_to_repair_kwh
    return max(1 - unserved / demand, 0.0) if unserved else 1.0


@compiled
def write_metrics(site: Site, state: State, row: np.void, by_load: np.ndarray) -> None:
    """Write a finished run's metrics, under the names that engine/metrics.py declares."""
    sums, settings = state.sums[0], site.settings[0]
    power, heat = state.energy[POWER], state.energy[HEAT]
    row["mission_impact"] = row["outage_cost"] = row["shed_kwh"] = 0.0
    row["heat_unserved_kwh"] = row["cooling_demand_kwh"] = row["cooling_unserved_kwh"] = 0.0
    for c in range(settings.loads):
        own, load = state.load_sums[c], by_load[c]
        load["demand_kwh"], load["unserved_kwh"] = own.demand_kwh, own.unserved_kwh
        load["unserved_h"], load["longest_outage_h"] = own.time_short / 60, own.longest_event / 60
        load["mission_impact"] = own.mission_impact
        row["mission_impact"] += own.mission_impact
        spec = site.components[c]
        row["outage_cost"] += spec.outage_cost * own.unserved_kwh + spec.shed_cost * own.shed_kwh
        row["shed_kwh"] += own.shed_kwh * (spec.carrier == POWER)
        heat.demand_kwh += own.demand_kwh * (spec.carrier == HEAT)
        row["heat_unserved_kwh"] += own.unserved_kwh * (spec.carrier == HEAT)
        row["cooling_demand_kwh"] += own.demand_kwh * (spec.carrier == COOLING)
        row["cooling_unserved_kwh"] += own.unserved_kwh * (spec.carrier == COOLING)
    held, recovered = _invulnerability(site, state), _recoverability(site, state)
    row["invulnerability"], row["recoverability"] = held, recovered
    row["resilience"] = recovered + settings.omega * (held - recovered)
    row["survived"], row["first_shortfall_h"] = (
        sums.sustained_events == 0,
        sums.first_shortfall / 60,
    )
    row["unserved_kwh"], row["unserved_h"] = sums.unserved_kwh, sums.time_short / 60
    row["failures"], row["longest_outage_h"] = sums.events, sums.longest_event / 60
    row["peak_shortfall_kw"] = sums.peak_shortfall_kw
    row["recovery_h"] = max(sums.sustained_end - settings.first_onset, 0.0) / 60
    row["momentary_events"] = sums.events - sums.sustained_events
    row["demand_kwh"], row["generator_kwh"] = power.demand_kwh, power.generator_kwh
    row["utility_kwh"], row["spilled_kwh"] = power.utility_kwh, power.spilled_kwh
    row["fuel_gal"], row["gas_kwh"] = sums.fuel_gal, sums.gas_kwh
    row["heat_demand_kwh"], row["boiler_kwh"] = heat.demand_kwh, heat.generator_kwh
    row["recovered_kwh"] = max(sums.waste_heat_kwh - heat.spilled_kwh, 0.0)
    row["exported_kwh"], row["utility_outages"] = power.exported_kwh, state.run[0].outages
    cycled_kwh = capacity_kwh = 0.0
    for c in range(settings.loads, len(site.components)):
        cycled_kwh += state.components[c].cycled_kwh * (site.components[c].carrier == POWER)
        capacity_kwh += site.components[c].count * site.components[c].capacity_kwh
    row["battery_cycles"] = cycled_kwh / capacity_kwh if cycled_kwh else 0.0
