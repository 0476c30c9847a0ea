description: Four-hour battery, 400 kWh and 100 kW, with its rate of failure
list: batteries
kind: battery_giachetti  # its prices, as published in 2022
capacity_kwh: 400
power_kw: 100
mttf_h: 111000
