"""The run loop: apply the events that are due, serve every island until the next, and repeat.

That a tank runs dry or a generator wears out shows only once the islands have been served. The span
is then taken back, and served again up to that moment. A battery that fills or empties is dealt
with on its own island, unless the rest depends on that moment: with waste heat, when fuel is about
to run out, or in a replay that has to show a shortfall beginning.
"""

import numpy as np

from mgkit.base.compiled import compiled, entry_point
from mgkit.base.draws import subkey
from mgkit.engine.kernel import (
    accumulators,
    checkpoint,
    control,
    depletion,
    events,
    everyday,
    meter,
    timeline,
)
from mgkit.engine.kernel.dispatch import serve
from mgkit.engine.kernel.intervals import bounds, span_of
from mgkit.engine.kernel.records import BLOCK, HEAT, POWER, Site, Span, State


@compiled
def _span(site: Site, state: State, begin: float, end: float) -> Span:
    """Return the span between two times, and set the lengths of its first and last interval."""
    span = span_of(site, begin, end)
    for interval in (0, span.intervals - 1):
        begin, end = bounds(site, span, interval)
        state.hours[interval] = (end - begin) / 60
    return span


@compiled
def _serve_all(
    site: Site, state: State, span: Span, log: np.ndarray, rows: int
) -> tuple[bool, float, int]:
    """Serve every island; return whether power was short, the time reached, and the log's rows."""
    power_buses, is_short, until = site.settings[0].power_buses, False, span.end
    for bus in range(len(state.buses)):  # power comes first, as it makes the waste heat
        medium = POWER if bus < power_buses else HEAT
        if state.buses[bus].island == bus:
            is_lacking, reached = serve(site, state, bus, medium, span)
            is_short, until = is_short or (is_lacking and medium == POWER), min(until, reached)
            if len(log):
                timeline.describe(site, state, bus, medium, span, log[min(rows, len(log) - 1)])
                rows += 1
    return is_short, until, rows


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

    Given a ``log`` of zeros, go interval by interval and fill that instead of the metrics. Return
    the number of rows that the log needs, which may be more than it has.
    """
    run, settings = state.run[0], site.settings[0]
    rows, run.shortfalls, run.events, run.is_logged = 0, 0, 0, len(log) > 0
    most_steps = 1 if run.is_logged or settings.has_controller else BLOCK
    for position in range(len(offsets)):
        key = subkey(settings.seed, first_run + position)
        run.position, run.offset = position, offsets[position]
        accumulators.reset(site, state)
        events.begin(site, state, key)
        if settings.has_meter:
            everyday.begin(site, state, first_run + position)
        now, cut_at, is_decided = 0.0, np.inf, False
        while now < settings.horizon:
            while run.next_event <= now:
                events.apply_due(site, state, key, now)
                is_decided = False
            first, lasts = int(now / settings.step), np.inf
            last = float(first + most_steps)
            if settings.has_depletion:
                lasts = depletion.soonest(site, state)
                last = min(last, max(np.floor((now + lasts) / settings.step), first + 1.0))
            end = min(run.next_event, settings.horizon, last * settings.step)
            may_run_out = now + lasts < end
            if settings.has_controller and not is_decided:
                control.act(site, state, Span(now, end, first, 1))
                if run.next_event <= now:
                    continue
            span = _span(site, state, now, min(end, cut_at))
            run.needs_constant_rates = may_run_out or settings.has_waste_heat
            if run.needs_constant_rates or run.is_logged:
                checkpoint.save(state)
            is_short, until, logged = _serve_all(site, state, span, log, rows)
            if may_run_out and until == span.end:
                until = depletion.first_overdrawn(site, state, span)
            if until < span.end:
                checkpoint.restore(state, span)
                cut_at, is_decided = until, True
            else:
                accumulators.add(site, state, span, is_short)
                if run.has_reading:
                    meter.add(site, state, span)
                if settings.has_depletion:
                    depletion.raise_events(site, state, span.end)
                now, rows, cut_at, is_decided = span.end, logged, np.inf, span.end < end
            state.hours[span.intervals - 1] = settings.step / 60
        events.end(site, state)
        accumulators.close_event(state)
        accumulators.write_metrics(site, state, metrics[position], by_load[position])
        if len(state.final_runs):
            state.final_runs[position] = state.run[0]
            for c in range(len(site.components)):
                state.final_components[position, c] = state.components[c]
    return rows
