description: Synthetic year of a building's heat, with a mean of 1 kW; size it with mean_kw
file: synthetic_buildings.csv
column: building_heat
