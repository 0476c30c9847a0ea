description: Typical year for Sand Point, Alaska (TMY3)
pvlib_file: 703165TY.csv
