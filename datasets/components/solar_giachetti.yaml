description: Solar array, 100 kW, that never fails, at the 2022 prices of Giachetti et al., Table II
list: solar
rated_kw: 100
capital_per_kw: 3100
upkeep_per_kw_year: 18
life_years: 25
