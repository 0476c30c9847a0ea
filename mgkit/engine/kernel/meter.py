"""The utility's meter: what a tariff needs of each month of a run (its billing determinants)."""

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.records import Site, Span, State


@compiled
def add(site: Site, state: State, span: Span) -> None:
    """Add a span's readings. Demand is the mean import over a window, which may span events."""
    run, settings = state.run[0], site.settings[0]
    first_month, usage = site.steps[run.offset].bill_month, state.usage[run.position]
    per_hour, window, window_kwh = 60 / settings.step, run.window, run.window_kwh
    for j in range(span.intervals):
        number = run.offset + span.first_step + j
        step, kwh = site.steps[number], state.meter_kw[j] * state.hours[j]
        month, bought = step.bill_month - first_month, max(kwh, 0.0)
        energy, demand = usage[month, step.energy_period], usage[month, step.demand_period]
        window_kwh = bought + (window_kwh if window == number - step.earlier else 0.0)
        window = number - step.earlier
        mean_kw = window_kwh * (per_hour if step.window == 1 else per_hour / step.window)
        demand.peak_kw = max(demand.peak_kw, mean_kw)
        if settings.nets_hourly:
            hour = number - number % int(per_hour)
            before = run.hour_kwh if run.hour == hour else 0.0
            run.hour, run.hour_kwh = hour, before + kwh
            bought = max(run.hour_kwh, 0.0) - max(before, 0.0)
        energy.kwh += bought
        energy.export_kwh += (bought - kwh) * step.sells
    run.window, run.window_kwh, run.has_reading = window, window_kwh, False
