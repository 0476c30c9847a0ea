description: >-
  Rooftop solar array of 100 kW to 2 MW DC, at the installed price of NREL's REopt (Annual
  Technology Baseline 2024; dollar year not stated). It fades as in REopt, and its life of 25 years is
  assumed.
list: solar
rated_kw: 500
mttf_h: 662000
mttr_h: 120
grid_forming: false
capital_per_kw: 1920
upkeep_per_kw_year: 20
life_years: 25
fade_per_year: 0.005
depreciation: straight_line
