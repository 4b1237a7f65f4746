# Three stages under a steady load, each with a lead time of one bucket. Short buckets spend the
# machines on set-ups and deliver late; long ones hold much stock. The policy finds the size between.
format: 1
title: Adaptive bucket
time_unit: day
horizon: 3000
seed: 1
bucket: {policy: search, size: 18, step: 1, min: 1, max: 20}

federates:
  planner:
    kind: mrp
    items:
      - {item: pump, holding_cost: 1, lateness_cost: 4, on_hand: 0}
      - {item: housing, holding_cost: 0.6}
      - {item: casting, holding_cost: 0.3}
    bom:
      - {parent: pump, component: housing, quantity: 1}
      - {parent: housing, component: casting, quantity: 1}
    demand:
      - {item: pump, every: "gamma(4, 0.125)", quantity: "uniform(8, 12)", notice: 63}
    routings:
      - {item: casting, station: foundry, setup: "triangular(0.6, 1, 1.4)", time: 0.033}
      - {item: housing, station: lathe, setup: "triangular(0.6, 1, 1.4)", time: 0.033}
      - {item: pump, station: bench, setup: "triangular(0.6, 1, 1.4)", time: 0.033}
  works:
    kind: fast
    stations:
      foundry: {cost: 100}
      lathe: {cost: 100}
      bench: {cost: 100}
