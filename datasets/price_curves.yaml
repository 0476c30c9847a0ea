# What `recommend` pays for equipment by its size, installed, in US dollars.
generator:
  # NREL's REopt has $650/kW for a standby set and $880/kW off the grid, at any size. That these
  # are the prices at 250 kW, the exponent, and the flat price above 1,000 kW are assumed.
  per_kw_at_250: {standby: 650, continuous: 880, gas: 900}  # that of gas is assumed
  exponent: 0.8
  flat_above_kw: 1000
  transfer_switch: {per_unit: 4000, per_kw: 30}  # assumed
  # Assumed, for gear built into each set. Conventional switchgear for two sets costs $70,000 to
  # $90,000 (Consulting-Specifying Engineer, undated).
  paralleling_per_unit: 25000
  upkeep_per_year: {factor: 102.65, exponent: 0.669}  # of a standby set's kW; PNNL's MCOR
tank:  # MCOR. Below 250 gal the price is assumed to go as the square root of the size.
  gal: [250, 500, 1000, 2000, 4000, 10000]
  price: [7250, 8815, 10875, 16117, 26733, 45948]
solar:  # REopt, January 2026, on roofs
  kw: [3, 11, 100, 2000, 10000]
  capital_per_kw: [5115, 2359, 2105, 1748, 1573]
  upkeep_per_kw_year: [32, 32, 20, 20, 20]
battery:  # the cheapest that applies
  # From a draft of REopt's prices for 2025; what was adopted is not confirmed.
  - {most_kw: 40, capital_per_kw: 695, capital_per_kwh: 580, capital_per_project: 0, upkeep_share: 0.04}
  - {least_kw: 40, capital_per_kw: 667, capital_per_kwh: 527, capital_per_project: 0, upkeep_share: 0.04}
  # REopt, January 2026
  - {capital_per_kw: 968, capital_per_kwh: 253, capital_per_project: 222115, upkeep_share: 0.025}
wind:  # REopt's four classes, by an assumed size of turbine for each
  kw: [2.5, 100, 250, 2000]
  capital_per_kw: [7692, 5776, 3807, 2896]
