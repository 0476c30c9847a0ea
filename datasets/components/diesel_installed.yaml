description: >-
  Standby diesel generator, at the installed price of NREL's REopt (set in 2023; dollar year not
  stated). Its life of 25 years, its minute to start and its day to repair are assumed.
list: generators
kind: diesel_backup
capital_per_kw: 650
upkeep_per_kw_year: 20
life_years: 25
depreciation: straight_line
