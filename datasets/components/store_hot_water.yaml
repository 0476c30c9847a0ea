description: >-
  Hot-water store, with an assumed price and life
list: thermal_stores
holds: heat
capacity_kwh: 1200
power_kw: 300
capital_per_kwh: 20
upkeep_per_year: 0
life_years: 30
