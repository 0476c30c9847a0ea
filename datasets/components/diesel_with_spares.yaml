description: >-
  Generator for continuous duty with a set of spare parts on the shelf, at assumed times and price
list: generators
kind: diesel_continuous_installed
spares: 1
swap_h: 8
order_h: 200
capital_per_spare: 10000
