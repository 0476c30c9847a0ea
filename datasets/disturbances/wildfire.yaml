description: "Wildfire: Buetow's Table 7, with wind from Giachetti's Table I"
kind: buetow_wildfire
damage: {wind: 0.9}
