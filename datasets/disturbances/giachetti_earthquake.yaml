description: Earthquake as in Giachetti et al. (2022), Table I
damage: {generators: 0.2, solar: 0.3, wind: 0.5, batteries: 0.1, utility: 1}
