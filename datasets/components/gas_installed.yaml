description: >-
  Standby gas generator. Its price and efficiency are assumed, and so is that it fails and lasts as
  diesel_installed does.
list: generators
fuel: gas
rated_kw: 250
efficiency: 0.3
min_load: 0
start_delay_h: 0.0167
start_failure: 0.0094
availability: 0.995
mttf_h: 1100
failure_clock: running
mttr_h: 24
capital_per_kw: 900
upkeep_per_kw_year: 20
life_years: 25
depreciation: straight_line
