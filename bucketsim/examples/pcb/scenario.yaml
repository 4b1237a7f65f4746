# A maker of routers. Company policy sets the demand, MRP releases the orders, four shops make them.
format: 1
title: Circuit-board maker
time_unit: day
horizon: 30 week
warmup: 4 week
seed: 7
bucket:                         # trials find a long bucket, and a shorter one for the surge
  policy: search
  size: 5
  step: 1
  min: 1
  max: 14
  parameters: {settle: 1, measure: 4, effort: 14}    # short trials, and few, for a short run

federates:
  enterprise:
    kind: sd
    model: enterprise.mdl
    record: [Inventory, Work in Process, Workforce, Desired Production, Deliveries, Work Speed]

  planner:                      # its routings give the shops their products, and imply the links
    kind: mrp
    items: items.csv
    bom: bom.csv
    routings: routings.csv
    orders: orders.csv          # the work in the shops and at the suppliers when the run starts

  fabrication:
    kind: des
    replications: 8
    stations:
      drill: {cost: 60, failures: {after: {exponential: 20}, repair: {exponential: 0.5}}}
      etch: {servers: 2, cost: 40}

  smt_main:
    kind: fast
    replications: 8
    stations:
      printer: {}
      placer: {buffer: 1, cost: 120, failures: {after: {exponential: 15}, repair: 0.4}}
      oven: {buffer: 1, cost: 30}

  smt_power:
    kind: fast
    replications: 8
    stations:
      inserter: {cost: 50}
      wave: {buffer: 2, cost: 30}

  assembly:
    kind: des
    replications: 8
    stations:
      tester: {dispatch: edd, cost: 40}
      bench: {cost: 200}
      packing: {}

links:
  - {from: enterprise.Desired Production, to: planner.demand.router}
  - {from: planner.shipped.router, to: enterprise.Deliveries, timing: same}
  - {from: enterprise.Work Speed, to: assembly.speed.bench}
  - {from: assembly.mean_wip.router, to: enterprise.Work in Process}
