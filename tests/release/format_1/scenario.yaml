format: 1
name: Sample
description: Uses every list and group of settings.
horizon_h: 48
start: 2027-03-01 06:00
dispatch: set_points
set_points: {source_on: 0.3, contactor_failure: 0.01, spare_contactors: 2, contactor_cost: 800}
maintenance: medium
crews: 2
repair_order: [lines]
metrics: {recoverability: horizon, omega: 0.4}
economics: {years: 20, discount_rate: 0.05, co2_per_tonne: 40}
utility: {bus: gate, price_per_kwh: 0.1, co2_kg_per_kwh: 0.4}
gas: {price_per_kwh: 0.03}
loads:
  - {name: clinic, profile: {model: model.json}, critical_fraction: 0.8, mission_impact: 9, grace_h: 1}
generators:
  - {name: diesel, kind: diesel_backup, tank: fuel, priority: 3}
  - {name: chp, kind: chp_gas, heat_per_kwh: 1.2}
solar:
  - {name: roof, rated_kw: 20, profile: [0, 0.5, 1], capital_per_kw: 0, upkeep_per_year: 0}
wind:
  - {name: mast, rated_kw: 10, profile: 0.3, capital_per_kw: 0, upkeep_per_year: 0}
batteries:
  - {name: rack, kind: battery_400kwh}
tanks:
  - {name: fuel, kind: tank_backup}
lines:
  - {name: feeder, kind: line_campus, between: [gate, main]}
heat_loads:
  - {name: ward, profile: 80}
boilers:
  - {name: boiler, kind: boiler_gas, bus: gate}
pipes:
  - {name: pipe, between: [gate, main], capital_per_unit: 0, upkeep_per_year: 0}
disturbances:
  - {kind: hurricane, at_h: 6.5, common_cause: 0.2, blocks_resupply_h: .inf}
cases:
  - {name: feeder cut, annual_probability: 0.1, damage: {clinic: 1}, repair_h: {clinic: 4}}
threats:
  - {name: flood, annual_probability: 0.01, intensity: {main: 2}, fragility: {lines: {through: [[1, 0.12], [2, 0.7]]}}}
other_assets: [water]
functions:
  - {name: care, assets: {clinic: 0.8, water: 0.2}, needs_heat: true, availability: 0.99, max_outage_min: 26}
