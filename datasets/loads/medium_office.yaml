description: Synthetic year of a medium office, with a mean of 1 kW; size it with mean_kw
file: synthetic_buildings.csv
column: medium_office
