description: "Municipal outage: the utility is lost and nothing else"
kind: buetow_municipal_outage
damage: {wind: 0}
