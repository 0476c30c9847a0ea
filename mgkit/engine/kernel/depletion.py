"""What generators use up within a span: their fuel, and their running time until a breakdown.

Spans are kept so short that neither can run out, down to one interval. Rates are constant there,
so the moment follows from how far the interval overdrew.
"""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.records import INSTANT, NONE, Kind, Site, Span, State


@compiled
def soonest(site: Site, state: State) -> float:
    """Return how long fuel and running time would last with every generator at full output."""
    lasts = np.inf
    for c in range(len(site.components)):
        state.components[c].most_gal_per_h = 0.0
    for c in range(len(site.components)):
        spec, own = site.components[c], state.components[c]
        is_standing_by = state.buses[spec.bus].on_utility and not spec.with_utility
        if spec.kind != Kind.GENERATOR or is_standing_by or not own.has_fuel:
            continue
        if spec.tank != NONE:
            tank, each = state.components[spec.tank], spec.fuel_per_kwh * spec.max_kw
            tank.most_gal_per_h += own.units_up * (spec.idle_fuel_per_h + each)
            lasts = min(lasts, 60 * tank.fuel_gal / max(tank.most_gal_per_h, 1e-100))
        for u in range(spec.first_unit, spec.first_unit + spec.count * spec.fails_running):
            if state.units[u].is_up:
                lasts = min(lasts, state.units[u].running_life - state.units[u].time_run)
    return lasts


@compiled
def first_overdrawn(site: Site, state: State, span: Span) -> float:
    """Return when something ran out within an interval that has been served; else its end."""
    length = span.end - span.begin
    lasts = length
    for c in range(len(site.components)):
        tank = state.components[c]
        if tank.fuel_gal < 0:
            held = state.saved.components[c].fuel_gal
            lasts = min(lasts, length * held / (held - tank.fuel_gal))
    for u in range(len(state.units)):
        unit = state.units[u]
        if unit.is_up and unit.time_run > unit.running_life:
            lasts = min(lasts, unit.running_life - state.saved.units[u].time_run)
    return span.begin + max(lasts, INSTANT) if lasts < length - 2 * INSTANT else span.end


@compiled
def raise_events(site: Site, state: State, now: float) -> None:
    """Make an event due for each tank that has just run dry, and each unit that has worn out."""
    for c in range(len(site.components)):
        spec, own = site.components[c], state.components[c]
        if own.most_gal_per_h > 0 and own.fuel_gal <= 1e-9:
            own.fuel_gal, state.run[0].next_event = 0.0, now
        for u in range(spec.first_unit, spec.first_unit + spec.count * spec.fails_running):
            unit = state.units[u]
            if unit.is_up and unit.time_run >= unit.running_life - INSTANT:
                unit.next_change = state.run[0].next_event = now
