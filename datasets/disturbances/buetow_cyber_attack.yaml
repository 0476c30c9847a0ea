description: Cyber attack exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0.25, solar: 0.25, batteries: 0.25, utility: 1}
