format: 1
name: Set-point microgrid
description: >-
  A year under set-point control. The three loads add up to the load of the learning paper's
  equation 3; the paper gives no equipment, so that is invented.
horizon_h: 8760
weather: greensboro
dispatch: set_points
set_points: {contactor_failure: 0.002, spare_contactors: 2, contactor_cost: 800}
loads:
  - {name: command, profile: daily_wave, priority: 1}
  - {name: quarters, profile: daily_wave, priority: 2}
  - {name: workshops, profile: daily_wave, priority: 3}
generators:
  - {name: diesel, kind: diesel_100kw, count: 7, rated_kw: 60, mttr_h: 24, repair_cost: 1500}
solar:
  - {name: arrays, kind: solar_100kw, count: 2, rated_kw: 20}
