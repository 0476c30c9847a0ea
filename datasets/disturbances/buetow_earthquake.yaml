description: Earthquake exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0.15, solar: 0.25, batteries: 0.1, utility: 1}
