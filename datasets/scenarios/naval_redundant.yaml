format: 1
kind: naval_base
name: Naval base, redundant
description: The redundant case of Giachetti et al. (2022), with five generators in place of one.
maintenance: none
generators:
  - {name: diesel, kind: diesel_giachetti, count: 5, rated_kw: 250}
