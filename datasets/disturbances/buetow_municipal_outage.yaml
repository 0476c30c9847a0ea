description: Municipal outage exactly as in Buetow et al. (2022), Table 7, which has no wind
damage: {generators: 0, solar: 0, batteries: 0, utility: 1}
