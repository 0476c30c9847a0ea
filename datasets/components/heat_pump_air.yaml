description: >-
  Air-source heat pump, with assumed figures. Its COP does not fall in the cold.
list: heat_pumps
rated_kw: 100
cop: 3
mttf_h: 20000
mttr_h: 48
capital_per_kw: 700
upkeep_per_kw_year: 12
life_years: 15
