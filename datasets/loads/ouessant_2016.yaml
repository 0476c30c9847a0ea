description: Ouessant island, 365 days of 2016, measured; mean 773 kW, peak 1,707 kW
file: ouessant_2016.csv
