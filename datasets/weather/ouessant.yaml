description: Ouessant island, France, 2016; wind, temperature and the output of a south-facing array
file: ouessant_2016.csv
utc_offset_h: 0
