description: "Tsunami: Buetow's Table 7; no source gives a figure for wind"
kind: buetow_tsunami
