format: 1
kind: naval_base
name: Naval base, optimized
description: The optimized case of Giachetti et al. (2022), with small generators, sun and batteries.
maintenance: none
generators:
  - {name: diesel, kind: diesel_giachetti, count: 5, rated_kw: 64}
solar:
  - {name: arrays, kind: solar_giachetti, count: 5, rated_kw: 39.2}
batteries:
  - {name: racks, kind: battery_giachetti, count: 5, capacity_kwh: 152, power_kw: 76.6}
