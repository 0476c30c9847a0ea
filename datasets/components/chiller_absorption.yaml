description: >-
  Single-effect absorption chiller, with assumed figures
list: chillers
driven_by: heat
rated_kw: 200
cop: 0.7
mttf_h: 20000
mttr_h: 48
capital_per_kw: 700
upkeep_per_kw_year: 10
life_years: 25
