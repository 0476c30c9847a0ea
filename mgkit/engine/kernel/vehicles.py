"""Batteries that leave and return on a schedule."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import value_at
from mgkit.engine.kernel.records import Site, State


@compiled
def begin(site: Site, state: State) -> None:
    """Give each fleet the place and the charge that its schedule has when the run begins."""
    for c in range(len(site.components)):
        spec = site.components[c]
        state.components[c].is_away = (
            spec.away_row > 0 and value_at(site, state, spec.away_row, False, 0) > 0
        )
        for u in range(spec.first_unit, spec.first_unit + spec.count * (spec.charge_row > 0)):
            state.units[u].stored_kwh = value_at(site, state, spec.charge_row, False, 0)


@compiled
def apply_due(site: Site, state: State, now: float) -> float:
    """Let fleets leave and return, and return when one next does."""
    settings, soonest = site.settings[0], np.inf
    for c in range(len(site.components)):
        spec, own, step = site.components[c], state.components[c], int(now / settings.step)
        if not spec.away_row:
            continue
        is_away = value_at(site, state, spec.away_row, False, step) > 0
        for u in range(
            spec.first_unit, spec.first_unit + spec.count * (own.is_away and not is_away)
        ):
            state.units[u].stored_kwh = max(state.units[u].stored_kwh - spec.trip_kwh, 0.0)
        own.is_away = is_away
        while step * settings.step < settings.horizon and is_away == (
            value_at(site, state, spec.away_row, False, step) > 0
        ):
            step += 1
        soonest = min(soonest, step * settings.step)
    return soonest
