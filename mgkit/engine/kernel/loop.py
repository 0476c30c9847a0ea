"""The run loop: apply the events that are due, serve every island until the next, and repeat.

That a tank runs dry or a generator wears out shows only once the islands have been served. The span
is then taken back, and served again up to that moment. A battery that fills or empties is dealt
with on its own island, unless the rest depends on that moment: with waste heat or converters, when
fuel is about to run out, or in a replay that has to show a shortfall beginning.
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
    thermal,
    timeline,
)
from mgkit.engine.kernel.dispatch import serve
from mgkit.engine.kernel.intervals import bounds, span_of
from mgkit.engine.kernel.records import BLOCK, COOLING, HEAT, POWER, Site, Span, State

_STEPWISE = 24  # steps that converters take one by one, before a longer span is tried again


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
    """Serve every island; return whether power was short, the time reached, and the log's rows.

    No time is reached if converters need the span taken interval by interval.
    """
    settings, is_short, until = site.settings[0], False, span.end
    if len(site.converters) and span.intervals == 1:
        thermal.request(site, state, span)
    elif len(site.converters) and not thermal.request_span(site, state, span):
        return False, -1.0, rows
    for bus in range(len(state.buses)):  # power comes first, as it drives heat and cooling
        carrier = POWER if bus < settings.power_buses else HEAT
        carrier = COOLING if bus >= settings.first_cooling_bus else carrier
        if state.buses[bus].island == bus:
            is_lacking, reached = serve(site, state, bus, carrier, span)
            is_short, until = is_short or (is_lacking and carrier == POWER), min(until, reached)
            if is_lacking and span.intervals > 1 and thermal.is_concerned(site, state, bus):
                return False, -1.0, rows
            if len(log):
                timeline.describe(site, state, bus, carrier, span, log[min(rows, len(log) - 1)])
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
    converts = len(site.converters) > 0
    most_steps = 1 if run.is_logged or settings.has_controller else BLOCK
    thermal.forget_limits(state)
    for position in range(len(offsets)):
        key = subkey(settings.seed, first_run + position)
        run.position, run.offset = position, offsets[position]
        accumulators.reset(site, state)
        events.begin(site, state, key)
        if settings.has_meter:
            everyday.begin(site, state, first_run + position)
        now, cut_at, is_decided, stepwise_until = 0.0, np.inf, False, 0.0
        while now < settings.horizon:
            while run.next_event <= now:
                events.apply_due(site, state, key, now)
                is_decided = False
            first, lasts = int(now / settings.step), np.inf
            last = float(first + (1 if now < stepwise_until else most_steps))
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
            run.needs_constant_rates = may_run_out or settings.has_waste_heat or converts
            if run.needs_constant_rates or run.is_logged:
                checkpoint.save(state)
            is_short, until, logged = _serve_all(site, state, span, log, rows)
            if until < 0:
                checkpoint.restore(state, span)
                stepwise_until = min(span.end, now + _STEPWISE * settings.step)
                state.hours[span.intervals - 1] = settings.step / 60
                continue
            if converts and span.intervals == 1 and thermal.revise(site, state, span):
                checkpoint.restore(state, span)
                is_decided = True
                continue
            if may_run_out and until == span.end:
                until = depletion.first_overdrawn(site, state, span)
            if until < span.end:
                checkpoint.restore(state, span)
                cut_at, is_decided = until, True
            else:
                accumulators.add(site, state, span, is_short)
                if converts:
                    thermal.count_input(site, state, span.end)
                    thermal.forget_limits(state)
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
