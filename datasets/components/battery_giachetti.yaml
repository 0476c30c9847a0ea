description: Battery, 400 kWh and 100 kW, that never fails, at the 2022 prices of Giachetti et al., Table II
list: batteries
capacity_kwh: 400
power_kw: 100
capital_per_kwh: 270
upkeep_per_year: 1500
life_years: 10
