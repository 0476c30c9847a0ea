description: Wildfire as in Giachetti et al. (2022), Table I
damage: {generators: 0.2, solar: 0.4, wind: 0.9, batteries: 0.5, utility: 1}
