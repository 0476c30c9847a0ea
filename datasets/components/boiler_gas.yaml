description: Gas boiler, 100 kW, with an assumed price and rate of failure
list: boilers
rated_kw: 100
mttf_h: 40000
capital_per_kw: 150
upkeep_per_kw_year: 4
life_years: 25
