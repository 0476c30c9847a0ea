description: Ouessant island, 4 to 17 April 2016, measured; learned, with the year's monthly totals
file: ouessant_14_days.csv
learn: true
monthly_kwh: [746539, 778082, 795707, 696631, 477791, 345179, 386357, 426221, 344796, 459788, 615738, 725555]
