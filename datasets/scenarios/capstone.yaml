format: 1
name: Capstone site
description: >-
  A site for the factorial study of Buetow et al. (2022), whose ratings and loads are not public.
  As there, one generator carries the heaviest load, and the utility is lost throughout.
horizon_h: 336
start: random
weather: greensboro
loads:
  - {name: site, profile: {kind: large_office, mean_kw: 75}}
generators:
  - {name: diesel, kind: diesel_giachetti, rated_kw: 150}
solar:
  - {name: arrays, kind: solar_giachetti, rated_kw: 20}
batteries:
  - {name: racks, kind: battery_giachetti, capacity_kwh: 100, power_kw: 25}
disturbances:
  - {kind: hurricane, at_h: 24}
