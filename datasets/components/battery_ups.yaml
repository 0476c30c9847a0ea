description: Uninterruptible power supply, 100 kW for half an hour, at an assumed price
list: batteries
kind: battery_400kwh
capacity_kwh: 50
min_soc: 0
capital_per_kw: 400
