description: Fuel tank, 500 gal, filled every week, at an assumed price
list: tanks
capacity_gal: 500
resupply_every_h: 168
capital_per_gal: 8
upkeep_per_year: 200
life_years: 30
depreciation: straight_line
