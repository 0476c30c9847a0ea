description: >-
  Electric chiller, with the COP of NREL's REopt. Its price and failures are assumed.
list: chillers
rated_kw: 350
cop: 4.5
mttf_h: 20000
mttr_h: 48
capital_per_kw: 250
upkeep_per_kw_year: 6
life_years: 20
