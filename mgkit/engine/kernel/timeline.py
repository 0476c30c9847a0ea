"""The rows of a run that is replayed interval by interval."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import demand_of, output_scale, profile_of
from mgkit.engine.kernel.records import HEAT, Kind, Site, Span, State
from mgkit.engine.kernel.thermal import output_kw


@compiled
def describe(site: Site, state: State, island: int, carrier: int, span: Span, row: np.void) -> None:
    """Describe an island that has just been served for one interval, and clear its totals."""
    energy, sums, hours = state.energy[carrier], state.sums[0], state.hours[0]
    row["time"], row["duration_h"], row["island"] = span.begin, hours, island
    row["generator_kw"] = energy.generator_kwh / hours
    row["utility_kw"] = (energy.utility_kwh - energy.exported_kwh) / hours
    row["battery_kw"] = energy.battery_kwh / hours
    row["spilled_kw"], row["supply_kw"] = energy.spilled_kwh / hours, state.run[0].supply_kw
    row["fuel_gal"], row["unserved_kw"] = sums.fuel_gal, state.short_kw[0]
    row["converter_kw"] = output_kw(site, state, island, len(site.converters), 0)
    row["waste_kw"] = state.must_take_kw[0] - row["converter_kw"] if carrier == HEAT else 0.0
    energy.generator_kwh = energy.utility_kwh = energy.battery_kwh = energy.spilled_kwh = 0.0
    energy.exported_kwh = sums.fuel_gal = state.short_kw[0] = 0.0
    row["demand_kw"] = row["solar_kw"] = row["wind_kw"] = row["stored_kwh"] = row["tank_gal"] = 0.0
    row["units_down"] = row["generators_down"] = 0
    for c in range(len(site.components)):
        spec, own = site.components[c], state.components[c]
        row["tank_gal"] += max(own.fuel_gal, 0.0)
        is_here = state.buses[spec.bus].island == island
        for u in range(spec.first_unit, spec.first_unit + spec.count):
            unit = state.units[u]
            row["units_down"] += is_here and not unit.is_up
            row["generators_down"] += is_here and not unit.is_up and spec.kind == Kind.GENERATOR
            row["stored_kwh"] += unit.stored_kwh * is_here
            row["tank_gal"] += unit.held_gal * (not unit.is_up)
        if is_here and spec.kind == Kind.LOAD:
            fed, cut = demand_of(site, state, c, span, 0)
            row["demand_kw"] += fed + cut
        elif is_here and spec.kind == Kind.RENEWABLE:
            power = output_scale(site, state, c, island) * profile_of(site, state, c, span)[0]
            row["wind_kw"] += power * spec.is_wind
            row["solar_kw"] += power * (not spec.is_wind)
