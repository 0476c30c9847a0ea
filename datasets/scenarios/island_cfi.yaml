format: 1
name: Island CFI
description: >-
  Island CFI of Giachetti et al. (2022), Table IV. Assumed: a daily wave with the paper's mean and
  peak, Miami's wind, and the catalog's power curve, fuel curve and repair times.
horizon_h: 720
start: random
weather: miami
loads:
  - name: base
    profile: [10464, 9670, 9170, 9000, 9170, 9670, 10464, 11500, 12706, 14000, 15294, 16500, 17536, 18330, 18830, 19000, 18830, 18330, 17536, 16500, 15294, 14000, 12706, 11500]
generators:
  - {name: diesel_6600, kind: diesel_giachetti, count: 5, rated_kw: 6600}
wind:
  - {name: turbines, kind: wind_giachetti, count: 4, rated_kw: 950, turbine: ewt_dw52}
disturbances:
  - {kind: giachetti_hurricane, at_h: 24}
