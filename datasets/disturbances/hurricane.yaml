description: "Hurricane: Buetow's Table 7, with wind from Giachetti's Table I"
kind: buetow_hurricane
damage: {wind: 0.5}
