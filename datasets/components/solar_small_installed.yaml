description: >-
  Rooftop solar array of 11 to 100 kW DC, at the installed price of NREL's REopt (Annual Technology
  Baseline 2024; dollar year not stated). It fades as in REopt, and its life of 25 years is
  assumed.
list: solar
rated_kw: 50
mttf_h: 662000
mttr_h: 120
grid_forming: false
capital_per_kw: 2232
upkeep_per_kw_year: 26
life_years: 25
fade_per_year: 0.005
depreciation: straight_line
