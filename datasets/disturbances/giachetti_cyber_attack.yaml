description: Cyber attack as in Giachetti et al. (2022), Table I
damage: {generators: 0.3, solar: 0.3, wind: 0.3, batteries: 0.3, utility: 1}
