description: >-
  Diesel generator for continuous duty, with the off-grid price and life of NREL's REopt, and its
  rates of failure for engines of up to 800 kW. The upkeep by the kWh is assumed.
list: generators
kind: diesel_installed
running_at_start: true
min_load: 0.3
availability: 0.96
mttf_h: 920
capital_per_kw: 880
upkeep_per_kw_year: 0
upkeep_per_kwh: 0.02
life_years: 10
