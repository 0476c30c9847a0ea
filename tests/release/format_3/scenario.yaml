format: 1
name: Every field of version 0.3
horizon_h: 48
weather: greensboro
economics:
  years: 12
  discount_rate: 0.05
  inflation: 0.025
  tax_rate: 0.26
  loan: {share: 0.6, rate: 0.07, years: 10}
  currency: EUR
  per_usd: 0.92
  units: metric
  fuel_per_l: 1.3
utility:
  tariff:
    energy_per_kwh: 0.12
    demand_per_kw_month: 18
    demand_window_min: 60
    holidays: us_federal
    periods: [{days: saturday, energy_per_kwh: 0.08}]
  outages: [{name: storm, per_year: 0.3, mean_h: 12, growth: 0.02}]
loads:
  - {name: clinic, profile: {model: model.json, growth: 0.02}}
  - {name: chargers, profile: 30, from_year: 4}
generators:
  - {name: old, rated_kw: 100, existing: true, until_year: 5, tank: fuel}
  - {name: prime, kind: diesel_installed, rated_kw: 500, tank: fuel, upkeep_per_kwh: 0.02, spares: 1,
     swap_h: 8, order_h: 200, capital_per_spare: 9000}
tanks: [{name: fuel, capacity_l: 4000, existing: true}]
solar:
  - {name: roof, kind: solar_installed, rated_kw: 200, fade_per_year: 0.005, tax_credit_share: 0.3,
     depreciation: macrs_5, bonus_share: 1, utility_only: true, grid_forming: false}
batteries:
  - {name: rack, kind: battery_installed, capacity_kwh: 400, power_kw: 100, from_year: 7,
     fade_per_year: 0.02, life_years: 10, replacement_share: 0.4}
heat_loads: [{name: ward, profile: 40}]
cooling_loads: [{name: servers, profile: 300}]
chillers: [{name: plant, rated_kw: 400, cop: 3, driven_by: power, existing: true}]
heat_pumps: [{name: pump, rated_kw: 90, cop: 3, existing: true}]
thermal_stores: [{name: ice, holds: cooling, capacity_kwh: 1200, power_kw: 300, existing: true}]
vehicles:
  - {name: vans, count: 10, capacity_kwh: 60, power_kw: 7, away_hours: [8, 18], away_days: weekdays,
     trip_kwh: 20, existing: true}
disturbances: [municipal_outage]
