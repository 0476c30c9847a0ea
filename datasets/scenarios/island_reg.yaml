format: 1
name: Island REG
description: >-
  Island REG of Giachetti et al. (2022), Table IV. Assumed: a daily wave with the paper's mean and
  peak, Miami's wind, and the catalog's power curve, fuel curve and repair times.
horizon_h: 720
start: random
weather: miami
loads:
  - name: base
    profile: [1146, 1067, 1017, 1000, 1017, 1067, 1146, 1250, 1371, 1500, 1629, 1750, 1854, 1933, 1983, 2000, 1983, 1933, 1854, 1750, 1629, 1500, 1371, 1250]
generators:
  - {name: diesel_500, kind: diesel_giachetti, count: 2, rated_kw: 500}
  - {name: diesel_750, kind: diesel_giachetti, count: 1, rated_kw: 750}
  - {name: diesel_1200, kind: diesel_giachetti, count: 1, rated_kw: 1200}
wind:
  - {name: turbines, kind: wind_giachetti, count: 3, rated_kw: 225, turbine: vestas_v29}
disturbances:
  - {kind: giachetti_hurricane, at_h: 24}
