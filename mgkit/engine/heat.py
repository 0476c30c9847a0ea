"""Heat. Its buses are served like electric ones, after them: boilers stand for generators, pipes
for lines, and generators' waste heat for sun and wind."""

from mgkit.base.compiled import compiled
from mgkit.engine.records import Site, State, Stretch


@compiled
def recover(site: Site, state: State, running: int, power: float, piece: int) -> None:
    """Hand the waste heat of the running units to their heat islands."""
    last = state.levels[running]
    span = last.top_kw - last.floor_kw
    loading = (min(power, last.top_kw) - last.floor_kw) / span if span > 0 else 0.0
    for index in range(1, running + 1):
        level = state.levels[index]
        part = site.parts[state.units[level.unit].part]
        if part.heat_per_kwh > 0:
            heat = part.heat_per_kwh * (level.min_kw + (level.max_kw - level.min_kw) * loading)
            state.waste_kw[state.buses[part.heat_bus].island, piece] += heat


@compiled
def collect(state: State, island: int, stretch: Stretch) -> None:
    """Make the waste heat that an island was handed its free supply."""
    for j in range(stretch.pieces):
        state.green_kw[j], state.waste_kw[island, j] = state.waste_kw[island, j], 0.0
        state.run[0].waste_kwh += state.green_kw[j] * state.hours[j]


@compiled
def swap_totals(state: State) -> None:
    """Put the totals for heat where dispatch adds to them, or back."""
    run = state.run[0]
    run.demand_kwh, run.heat_demand_kwh = run.heat_demand_kwh, run.demand_kwh
    run.generator_kwh, run.boiler_kwh = run.boiler_kwh, run.generator_kwh
    run.spilled_kwh, run.dumped_kwh = run.dumped_kwh, run.spilled_kwh
