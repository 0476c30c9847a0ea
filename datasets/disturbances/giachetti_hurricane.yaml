description: Hurricane as in Giachetti et al. (2022), Table I
damage: {generators: 0.3, solar: 0.7, wind: 0.5, batteries: 0.2, utility: 1}
