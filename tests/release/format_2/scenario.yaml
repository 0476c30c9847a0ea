format: 1
name: The fields that 0.2.0 added
assumed: [outage_cost]
horizon_h: 24
start: random
start_months: [8, 9]
weather: miami
metrics: {momentary_min: 5}
economics: {years: 20, discount_rate: 0.05, price_growth: 0.01}
utility:
  tariff:
    energy_per_kwh: 0.12
    demand_per_kw_month: 18
    fixed_per_month: 300
    export_per_kwh: 0.04
    periods: [{months: [8, 9], days: weekdays, hours: [16, 21], energy_per_kwh: 0.31}]
  outages: [{name: storm, per_year: 0.3, mean_h: 12, sd_h: 30, months: [8, 9]}]
loads:
  - {name: library, profile: [80, 120], critical_profile: 30, outage_cost_per_kwh: 13, shed_cost_per_kwh: 2}
generators:
  - {name: old, rated_kw: 50, existing: true, failure_clock: running, mttf_h: 1100, running_at_start: false}
solar:
  - {name: roof, kind: solar_installed, rated_kw: 100, grid_forming: false, incentive_share: 0.3}
batteries:
  - {name: rack, kind: battery_installed, capacity_kwh: 200, power_kw: 50, everyday: bill, reserve_soc: 0.5, life_cycles: 5000}
disturbances:
  - {kind: hurricane, at_h: 6, sun_factor: 0.3, sun_h: 12}
