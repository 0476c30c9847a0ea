description: >-
  Wind turbine, at the installed price of the medium size class in NREL's REopt 0.54 (dollar year
  not stated). Assumed: the power curve of the Vestas V29, a life of 20 years, and no random
  failures.
list: wind
rated_kw: 225
mttr_h: 96
grid_forming: false
capital_per_kw: 3807
upkeep_per_kw_year: 42
life_years: 20
depreciation: straight_line
