format: 1
loads:
- {name: clinic, profile: 40}
generators:
- kind: diesel_100kw
  count: 2
  kind_fields: {name: diesel_100kw, kind: diesel_100kw,
    availability: 0.995, mttf_h: 1100, life_years: 30, capital_per_kw: 620,
    upkeep_per_kw_year: 15.5, rated_kw: 100, fuel_gal_per_kwh: 0.0644, idle_gal_per_kw_h: 0.0095, start_failure: 0.0094}
disturbances:
- kind: hurricane
  at_h: 24
  damage: {generators: 0.6}
  kind_fields:
    name: hurricane
    kind: hurricane
    damage: {generators: 0.3, solar: 0.7, batteries: 0.2, utility: 1, wind: 0.5}
