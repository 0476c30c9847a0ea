description: Gas engine, 200 kW, for combined heat and power, with assumed figures
list: generators
rated_kw: 200
fuel: gas
efficiency: 0.33
heat_per_kwh: 1.35
with_utility: true
availability: 0.97
mttf_h: 3000
mttr_h: 24
capital_per_kw: 2800
upkeep_per_kw_year: 130
life_years: 20
