description: Synthetic year of a small office, with a mean of 1 kW; size it with mean_kw
file: synthetic_buildings.csv
column: small_office
