description: Wildfire exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0.2, solar: 0.4, batteries: 0.5, utility: 1}
