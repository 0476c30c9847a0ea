name: Office
description: >-
  An invented office on the grid, with no backup yet. Its load is learned from two weeks of a
  synthetic meter, its tariff is invented, and its outages are the US average.
assumed: [outages, outage_cost]
horizon_h: 72
start: random
weather: greensboro
economics: {years: 20, discount_rate: 0.05}
metrics: {momentary_min: 5}
utility: {tariff: time_of_use_demand, outages: us_average}
loads:
  - {name: office, profile: office_14_days, critical_fraction: 0.4, outage_cost_per_kwh: 17}
disturbances: [municipal_outage]
