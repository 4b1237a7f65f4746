# The bullwhip in a chain of four stages. Demand rises once, by a quarter, and each stage orders more
# wildly than the one before it: see Amplification. The rule is of the kind that Sterman (1989) fitted
# to players of the beer game. The equations and figures are ours.
# Try --set "federates.chain.parameters.Supply Line Weight=1".
format: 1
title: Beer distribution
time_unit: week
horizon: 80
seed: 1
bucket: 0.25

federates:
  chain:
    kind: sd
    model: beer.mdl
    parameters: {Supply Line Weight: 0.34}
    record: [Orders, Inventory, Backlog, Amplification]
  brewery:
    kind: fast
    stands_for: chain.Supply Line[brewery]
    replications: 5
    stations:
      brewhouse: {failures: {after: {exponential: 150 h}, repair: {exponential: 6 h}}}
      tanks: {servers: unlimited}
      bottling: {}
    products:
      case:
        route:
          - {station: brewhouse, time: 5 min}
          - {station: tanks, time: 19 day}
          - {station: bottling, time: {uniform: [3 min, 5 min]}}
