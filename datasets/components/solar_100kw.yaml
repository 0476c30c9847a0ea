description: Fixed solar array, 100 kW DC
list: solar
rated_kw: 100
