description: >-
  Electric van that is out on workdays, with assumed figures. Only its two-way charger has a price.
list: vehicles
capacity_kwh: 60
power_kw: 7
min_soc: 0.5
away_hours: [8, 18]
away_days: weekdays
trip_kwh: 20
capital_per_unit: 6000
upkeep_per_year: 100
life_years: 10
