"""The run loop: apply what is due, serve every island until the next event, count, repeat."""

import math

import numpy as np

from mgkit.base.compiled import compiled, entry_point
from mgkit.base.draws import subkey
from mgkit.engine import control, events, generators, heat, tally
from mgkit.engine.dispatch import serve
from mgkit.engine.pieces import bounds, profile_of
from mgkit.engine.records import (
    BATTERY,
    BLOCK,
    GENERATOR,
    LOAD,
    RENEWABLE,
    SET_POINTS,
    TANK,
    Site,
    State,
    Stretch,
)


@compiled
def _next_stretch(site: Site, state: State, now: float, most: int) -> Stretch:
    settings = site.settings[0]
    first = int(now / settings.step)
    steps = float(most)
    if settings.has_tanks:
        lasts = now + generators.fuel_lasts(site, state)
        steps = min(steps, max(np.floor(lasts / settings.step) - first, 1.0))
    end = min(state.run[0].next_event, settings.horizon, (first + steps) * settings.step)
    stretch = Stretch(now, end, first, max(math.ceil(end / settings.step) - first, 1))
    for piece in (0, stretch.pieces - 1):
        begin, end = bounds(site, stretch, piece)
        state.hours[piece] = (end - begin) / 60
    return stretch


@compiled
def _log(site: Site, state: State, island: int, stretch: Stretch, row: np.void) -> None:
    """Describe an island that has just been served for one piece. This uses up the totals."""
    run, hours = state.run[0], state.hours[0]
    row["time"], row["duration_h"], row["island"] = stretch.begin, hours, island
    row["generator_kw"], row["utility_kw"] = run.generator_kwh / hours, run.utility_kwh / hours
    row["battery_kw"], row["spilled_kw"] = run.battery_kwh / hours, run.spilled_kwh / hours
    row["fuel_gal"], row["unserved_kw"] = run.fuel_gal, state.short_kw[0]
    row["supply_kw"], row["waste_kw"] = run.supply_kw, state.green_kw[0]
    run.generator_kwh = run.utility_kwh = run.battery_kwh = run.spilled_kwh = run.fuel_gal = 0.0
    state.short_kw[0] = 0.0
    for p in range(len(site.parts)):
        part, own = site.parts[p], state.parts[p]
        if part.kind == TANK:
            row["tank_gal"] += own.fuel
        is_here = state.buses[part.bus].island == island
        for u in range(part.first_unit, part.first_unit + part.count):
            unit = state.units[u]
            row["units_down"] += is_here and not unit.up
            row["generators_down"] += is_here and not unit.up and part.kind == GENERATOR
            row["stored_kwh"] += unit.stored * (is_here and part.kind == BATTERY)
            row["tank_gal"] += unit.stored * (part.kind == TANK and not unit.up)
        if is_here and part.kind == LOAD:
            row["demand_kw"] += (own.live + own.dead) * profile_of(site, state, p, stretch)[0]
        elif is_here and part.kind == RENEWABLE:
            power = own.online * part.scale * profile_of(site, state, p, stretch)[0]
            row["wind_kw"] += power * part.is_wind
            row["solar_kw"] += power * (not part.is_wind)


@entry_point
def run_chunk(
    site: Site,
    state: State,
    first_run: int,
    offsets: np.ndarray,
    metrics: np.ndarray,
    by_load: np.ndarray,
    log: np.ndarray,
) -> int:
    """Simulate one run for each offset into the calendar.

    Given a ``log`` of zeros, go piece by piece and fill that instead of the metrics. Return the
    number of rows that the log needs, which may be more than it has.
    """
    run, settings = state.run[0], site.settings[0]
    step_h = settings.step / 60
    rows, run.spells, run.is_logged = 0, 0, len(log) > 0
    most = 1 if run.is_logged or settings.dispatch == SET_POINTS else BLOCK
    for position in range(len(offsets)):
        key = subkey(settings.seed, first_run + position)
        run.position, run.offset = position, offsets[position]
        tally.reset(site, state)
        events.begin(site, state, key)
        now = 0.0
        while now < settings.horizon:
            while run.next_event <= now:
                events.happen(site, state, key, now)
            stretch = _next_stretch(site, state, now, most)
            if settings.dispatch == SET_POINTS:
                control.act(site, state, stretch)
                if run.next_event <= now:
                    continue
            for medium in range(1 if settings.power_buses == len(state.buses) else 2):
                is_short, first, end = False, 0, settings.power_buses
                if medium:
                    first, end = end, len(state.buses)
                    heat.swap_totals(state)
                for bus in range(first, end):
                    if state.buses[bus].island == bus:
                        is_short |= serve(site, state, bus, stretch)
                        if len(log):
                            _log(site, state, bus, stretch, log[min(rows, len(log) - 1)])
                            rows += 1
                if medium:
                    heat.swap_totals(state)
                    for j in range(stretch.pieces):
                        state.short_kw[j] = 0.0
                else:
                    tally.count(site, state, stretch, is_short)
            state.hours[stretch.pieces - 1] = step_h
            now = stretch.end
        events.end(site, state)
        tally.report(site, state, metrics[position], by_load[position])
    return rows
