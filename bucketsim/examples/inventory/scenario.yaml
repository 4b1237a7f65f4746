# Helal and Rabelo's Figure 2: an inventory policy in weeks drives a line in minutes. The line's WIP
# and output take the place of the SD model's own. The SD equations are ours.
format: 1
title: Inventory policy and line
time_unit: week
horizon: 40
warmup: 2
seed: 1
bucket: 0.25

federates:
  policy:
    kind: sd
    model: inventory.mdl
    parameters: {Inventory Adjustment Time: 6}
  line:
    kind: fast
    stands_for: policy.Work in Process
    replications: 10
    stations:
      mill: {servers: 2}
      curing: {servers: unlimited}
      polish: {failures: {after: {exponential: 100 h}, repair: {exponential: 8 h}}}
      inspect: {buffer: 10}
    products:
      unit:
        holding_cost: 0.5
        route:
          - {station: mill, time: {triangular: [10 min, 13 min, 17 min]}}
          - {station: curing, time: 3 day}
          - {station: polish, time: {exponential: 6.5 min}}
          - {station: inspect, time: {uniform: [4 min, 8 min]}}
