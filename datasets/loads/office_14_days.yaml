description: Synthetic office, two weeks of May; learned, with the year's monthly totals
file: office_14_days.csv
learn: true
monthly_kwh: [280200, 252800, 287800, 277800, 306000, 309600, 325800, 332000, 290200, 288200, 271500, 277800]
