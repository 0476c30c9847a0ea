format: 1
kind: two_bus_base
name: Two-bus base, redesigned
description: >-
  The base of Peterson et al. (2021) with its larger array and battery.
solar:  # 10,000 m²
  - {name: PV, kind: solar_giachetti, bus: BUS2, rated_kw: 1800, tilt_deg: 0, losses: 0}
batteries:
  - {name: ESS, kind: battery_giachetti, bus: BUS2, capacity_kwh: 10000, power_kw: 1000}
