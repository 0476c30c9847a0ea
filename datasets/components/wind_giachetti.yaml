description: Wind turbine, 225 kW, that never fails, at the 2022 prices of Giachetti et al., Table II
list: wind
rated_kw: 225
capital_per_kw: 1650
upkeep_per_kw_year: 38
life_years: 20
