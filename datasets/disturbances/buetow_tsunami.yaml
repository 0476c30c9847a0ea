description: Tsunami exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0.3, solar: 0.5, batteries: 0.5, utility: 1}
