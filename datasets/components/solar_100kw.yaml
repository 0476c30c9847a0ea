description: Fixed solar array, 100 kW DC, with its rate of failure
list: solar
rated_kw: 100
mttf_h: 662000
