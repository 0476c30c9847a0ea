description: Four-hour battery, 400 kWh and 100 kW
list: batteries
capacity_kwh: 400
power_kw: 100
