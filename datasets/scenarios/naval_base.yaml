format: 1
name: Naval base
description: >-
  The base case of Giachetti et al. (2022): one oversized generator. Assumed: a daily wave between
  the paper's 150 and 250 kW, Miami's sun, the catalog's fuel curve and repair times.
horizon_h: 720
start: random
weather: miami
loads:
  - name: facility
    profile: [165, 157, 152, 150, 152, 157, 165, 175, 187, 200, 213, 225, 235, 243, 248, 250, 248, 243, 235, 225, 213, 200, 187, 175]
generators:
  - {name: diesel, kind: diesel_giachetti, rated_kw: 1250}
disturbances:
  - {kind: giachetti_hurricane, at_h: 24}
