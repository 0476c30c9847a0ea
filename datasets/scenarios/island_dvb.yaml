format: 1
name: Island DVB
description: >-
  Island DVB of Giachetti et al. (2022), Table IV. Assumed: a daily wave with the paper's mean and
  peak, Miami's wind, and the catalog's power curve, fuel curve and repair times.
horizon_h: 720
start: random
weather: miami
loads:
  - name: base
    profile: [646, 567, 517, 500, 517, 567, 646, 750, 871, 1000, 1129, 1250, 1354, 1433, 1483, 1500, 1483, 1433, 1354, 1250, 1129, 1000, 871, 750]
generators:
  - {name: diesel_825, kind: diesel_giachetti, count: 1, rated_kw: 825}
  - {name: diesel_1000, kind: diesel_giachetti, count: 1, rated_kw: 1000}
  - {name: diesel_1100, kind: diesel_giachetti, count: 2, rated_kw: 1100}
  - {name: diesel_1250, kind: diesel_giachetti, count: 1, rated_kw: 1250}
wind:
  - {name: turbines, kind: wind_giachetti, count: 5, rated_kw: 140, turbine: northern_100c}
disturbances:
  - {kind: giachetti_hurricane, at_h: 24}
