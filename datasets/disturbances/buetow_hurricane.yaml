description: Hurricane exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0.3, solar: 0.7, batteries: 0.2, utility: 1}
