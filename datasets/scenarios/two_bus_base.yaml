format: 1
name: Two-bus base
description: >-
  The base of Peterson et al. (2021), two weeks without the utility. Synthetic building loads and
  Greensboro's sun stand in for the paper's, and each failure lasts the first week.
horizon_h: 336
start: random
weather: greensboro
utility: {bus: BUS1, price_per_kwh: 0.10}
lines:
  - {name: tie, between: [BUS1, BUS2], capital_per_unit: 0, upkeep_per_year: 0}
loads:  # critical demand, served in order of mission impact
  - {name: EP5, bus: BUS1, profile: {kind: large_office, mean_kw: 267}, priority: 1, mission_impact: 93, shed: whole}
  - {name: EP6, bus: BUS1, profile: {kind: warehouse, mean_kw: 10.9}, priority: 2, mission_impact: 74, shed: whole}
  - {name: EP4, bus: BUS2, profile: {kind: medium_office, mean_kw: 32.3}, priority: 3, mission_impact: 61, shed: whole}
  - {name: EP3, bus: BUS2, profile: {kind: small_office, mean_kw: 2.8}, priority: 4, mission_impact: 15, shed: whole}
  - {name: EP1, bus: BUS1, profile: {kind: small_office, mean_kw: 2.8}, priority: 5, mission_impact: 10, shed: whole}
generators:
  - {name: GEN1, bus: BUS1, rated_kw: 300, tank: fuel, capital_per_kw: 620, upkeep_per_kw_year: 15.5, life_years: 30}
  - {name: GEN2, bus: BUS1, rated_kw: 300, tank: fuel, capital_per_kw: 620, upkeep_per_kw_year: 15.5, life_years: 30}
tanks:
  - {name: fuel, capacity_gal: 5000, resupply_every_h: 168, capital_per_unit: 0, upkeep_per_year: 0}
solar:  # 3,000 m² at 18 %, lying flat
  - {name: PV, kind: solar_giachetti, bus: BUS2, rated_kw: 540, tilt_deg: 0, losses: 0}
batteries:
  - {name: ESS, kind: battery_giachetti, bus: BUS2, capacity_kwh: 3000, power_kw: 300}
disturbances:
  - {kind: municipal_outage}
cases:  # Table 3
  - {name: BUS1 to BUS2, annual_probability: 0.00398, damage: {tie: 1}, repair_h: {tie: 168}}
  - {name: feeder of EP1, annual_probability: 0.00223, damage: {EP1: 1}, repair_h: {EP1: 168}}
  - {name: feeder of EP5, annual_probability: 0.002592, damage: {EP5: 1}, repair_h: {EP5: 168}}
  - {name: feeder of EP6, annual_probability: 0.002955, damage: {EP6: 1}, repair_h: {EP6: 168}}
  - {name: link to GEN1, annual_probability: 0.001795, damage: {GEN1: 1}, repair_h: {GEN1: 168}}
  - {name: link to GEN2, annual_probability: 0.001795, damage: {GEN2: 1}, repair_h: {GEN2: 168}}
  - {name: link to ESS, annual_probability: 0.01141, damage: {ESS: 1}, repair_h: {ESS: 168}}
  - {name: feeder of EP3, annual_probability: 0.002773, damage: {EP3: 1}, repair_h: {EP3: 168}}
  - {name: feeder of EP4, annual_probability: 0.00386, damage: {EP4: 1}, repair_h: {EP4: 168}}
  - {name: link to PV, annual_probability: 0.01163, damage: {PV: 1}, repair_h: {PV: 168}}
  - {name: GEN1, annual_probability: 0.03763, damage: {GEN1: 1}, repair_h: {GEN1: 168}}
  - {name: GEN2, annual_probability: 0.03763, damage: {GEN2: 1}, repair_h: {GEN2: 168}}
  - {name: ESS, annual_probability: 0.07592, damage: {ESS: 1}, repair_h: {ESS: 168}}
  - {name: PV, annual_probability: 0.001533, damage: {PV: 1}, repair_h: {PV: 168}}
  - {name: GEN1 & GEN2, annual_probability: 0.07526, damage: {GEN1: 1, GEN2: 1}, repair_h: {GEN1: 168, GEN2: 168}}
  - {name: GEN1 & PV, annual_probability: 5.768e-05, damage: {GEN1: 1, PV: 1}, repair_h: {GEN1: 168, PV: 168}}
  - {name: GEN1 & ESS, annual_probability: 0.002856, damage: {GEN1: 1, ESS: 1}, repair_h: {GEN1: 168, ESS: 168}}
  - {name: ESS & PV, annual_probability: 0.07745, damage: {ESS: 1, PV: 1}, repair_h: {ESS: 168, PV: 168}}
