description: Fuel tank, 2,500 gal, filled every week
list: tanks
capacity_gal: 2500
resupply_every_h: 168
