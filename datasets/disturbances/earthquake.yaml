description: "Earthquake: Buetow's Table 7, with wind from Giachetti's Table I"
kind: buetow_earthquake
damage: {wind: 0.5}
