# scenario.yaml with a load that collapses halfway, so that no one size is right throughout.
format: 1
title: Adaptive bucket, shifting load
time_unit: day
horizon: 1000
warmup: 110                     # the first orders are due after their notice of 100 days
seed: 1
bucket: {policy: search, size: 18, step: 1, min: 1, max: 20}

federates:
  planner:
    kind: mrp
    items:
      - {item: pump, order_cost: 600, holding_cost: 1, lateness_cost: 2}
      - {item: housing, order_cost: 600, holding_cost: 0.6}
      - {item: casting, order_cost: 600, holding_cost: 0.3}
    bom:
      - {parent: pump, component: housing, quantity: 1}
      - {parent: housing, component: casting, quantity: 1}
    demand:
      - {item: pump, every: "gamma(4, 0.25)", quantity: "uniform(30, 50)", notice: 100, to: 450}
      - {item: pump, every: "gamma(4, 0.25)", quantity: "uniform(1, 4)", notice: 100, from: 450}
    routings:
      - {item: casting, station: foundry, setup: "triangular(0.5, 1, 2)", time: 0.01}
      - {item: housing, station: lathe, setup: "triangular(0.5, 1, 2)", time: 0.01}
      - {item: pump, station: bench, setup: "triangular(0.5, 1, 2)", time: 0.01}
  works:
    kind: fast
