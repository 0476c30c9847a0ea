# mgkit batch study.yaml --out study
format: 1
name: Generators against batteries
notebook: 01_assess
parameters: {scenario: island_base, runs: 1000}
timeout_s: 600
design:
  kind: full_factorial
  factors:
    generators.diesel.count: [3, 4, 5]
    batteries.racks.count: [0, 10]
