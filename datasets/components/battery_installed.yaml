description: >-
  Battery with its inverter, at the installed price of NREL's REopt (Annual Technology Baseline
  2024; dollar year not stated). The cost per project overprices a small battery. Its life is
  assumed to be 25 years, because the upkeep pays for replacements. It fades about as REopt's
  battery model does when cycled daily.
list: batteries
capacity_kwh: 1000
power_kw: 250
mttf_h: 111000
mttr_h: 6
capital_per_kw: 968
capital_per_kwh: 253
capital_per_project: 222115
upkeep_share: 0.025
life_years: 25
fade_per_year: 0.01
depreciation: straight_line
