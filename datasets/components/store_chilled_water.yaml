description: >-
  Chilled-water store, at the price of NREL's REopt. Its life is assumed.
list: thermal_stores
holds: cooling
capacity_kwh: 1200
power_kw: 300
capital_per_kwh: 51
upkeep_per_year: 0
life_years: 30
