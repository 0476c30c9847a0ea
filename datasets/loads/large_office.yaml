description: Synthetic year of a large office, with a mean of 1 kW; size it with mean_kw
file: synthetic_buildings.csv
column: large_office
