description: "Cyber attack: Buetow's Table 7, with wind from Giachetti's Table I"
kind: buetow_cyber_attack
damage: {wind: 0.3}
