description: Line or transformer that opens without the utility and is paid for
list: lines
kind: line_feeder
utility_only: true
capital_per_unit: 0
upkeep_per_year: 0
