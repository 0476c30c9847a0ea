description: Wind turbine, 225 kW, with the power curve of the Vestas V29
list: wind
rated_kw: 225
turbine: vestas_v29
