format: 1
name: Campus
description: >-
  The four buildings of Jeffers et al. (2020). The functions, their requirements and the depths of
  the 100-year flood are the paper's. Loads, ratings, prices and the other threats are invented.
horizon_h: 192
start: random
economics: {years: 30, discount_rate: 0.03, co2_per_tonne: 50}
utility: {bus: substation, price_per_kwh: 0.14, co2_kg_per_kwh: 0.45}
gas: {price_per_kwh: 0.03}
lines:
  - {name: main north, kind: line_campus, between: [substation, north]}
  - {name: main south, kind: line_campus, between: [north, south]}
  - {name: transformer A, kind: line_campus, between: [north, A]}
  - {name: transformer B, kind: line_campus, between: [north, B]}
  - {name: transformer C, kind: line_campus, between: [south, C]}
  - {name: transformer D, kind: line_campus, between: [south, D]}
loads:
  - {name: Building A, bus: A, profile: {kind: medium_office, mean_kw: 120}, critical_fraction: 0.5, priority: 2}
  - {name: Building B, bus: B, profile: {kind: small_office, mean_kw: 60}, critical_fraction: 0.4, priority: 2}
  - {name: Building C, bus: C, profile: {kind: medium_office, mean_kw: 90}, critical_fraction: 0.4, priority: 3}
  - {name: Building D, bus: D, profile: 150, critical_fraction: 0.8, priority: 1}
heat_loads:
  - {name: heat A, bus: A, profile: {kind: building_heat, mean_kw: 130}, critical_fraction: 0.6}
  - {name: heat B, bus: B, profile: {kind: building_heat, mean_kw: 50}, critical_fraction: 0.6}
  - {name: heat C, bus: C, profile: {kind: building_heat, mean_kw: 110}, critical_fraction: 0.6}
  - {name: heat D, bus: D, profile: {kind: building_heat, mean_kw: 10}, critical_fraction: 0.6}
boilers:
  - {name: boiler A, kind: boiler_gas, bus: A, rated_kw: 800}
  - {name: boiler B, kind: boiler_gas, bus: B, rated_kw: 300}
  - {name: boiler C, kind: boiler_gas, bus: C, rated_kw: 700}
  - {name: boiler D, kind: boiler_gas, bus: D, rated_kw: 60}
generators:
  - {name: diesel A, kind: diesel_backup, bus: A, rated_kw: 150, tank: fuel A}
  - {name: diesel B, kind: diesel_backup, bus: B, rated_kw: 60, tank: fuel B}
tanks:
  - {name: fuel A, kind: tank_backup, capacity_gal: 1000}
  - {name: fuel B, kind: tank_backup}
other_assets: [Water network]
functions:  # Tables 3 and 6
  - {name: Shelter, criticality: 1, needs_heat: true, availability: 0.95, max_outage_min: 120,
     assets: {Building A: 1, Building B: 0.5, Building C: 1}}
  - {name: Food, criticality: 0.7, availability: 0.8, max_outage_min: 60,
     assets: {Building A: 0.75, Building B: 0.25}}
  - {name: Finance, criticality: 0.3, availability: 0.99, max_outage_min: 26, assets: {Building B: 0.5}}
  - {name: Water, criticality: 0.9, availability: 0.95, max_outage_min: 120,
     assets: {Building B: 0.25, Water network: 0.75}}
  - {name: IT and Data, criticality: 0.8, availability: 0.99995, max_outage_min: 26, assets: {Building D: 1}}
threats:
  - name: 100-year flood
    annual_probability: 0.01
    at_h: 24
    intensity: {C: 1, D: 2}  # feet of water
    fragility: {lines: {through: [[1, 0.12], [2, 0.7]]}}
    damage: {utility: 0.5}
    mttr_h: {utility: 48, lines: 96}
    vulnerability: {Building A: 0, Building B: 0, Building C: 0.1, Building D: 0.7, Water network: 0.5}  # Table 4
  - name: ice storm
    annual_probability: 0.05
    at_h: 24
    intensity: {main north: 0.9, main south: 0.9}  # inches of ice
    fragility: {lines: {median: 1.1, beta: 0.4}}
    damage: {utility: 0.8}
    mttr_h: {utility: 60, lines: 36}
    blocks_resupply_h: 72
  - name: earthquake
    annual_probability: 0.004
    at_h: 24
    intensity: {lines: 0.3, boilers: 0.3}  # peak ground acceleration, in g
    fragility: {lines: {never: 0.15, always: 0.7}, boilers: {points: [[0.2, 0], [0.6, 0.2]]}}
    damage: {utility: 0.9, gas: 0.4}
    mttr_h: {utility: 96, gas: 120, lines: 48}
  - name: substation fault
    annual_probability: 0.0005
    at_h: 24
    damage: {utility: 1}
    mttr_h: {utility: 4}
