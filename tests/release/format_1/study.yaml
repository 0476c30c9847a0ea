format: 1
notebook: square.ipynb
design:
  factors:
    side: [2, 3]
