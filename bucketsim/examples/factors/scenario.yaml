# The base of study.yaml: a board-assembly house at its simplest. Run `bucketsim study study.yaml`.
format: 1
title: Board-assembly house
time_unit: day
horizon: 240
warmup: 40
seed: 1
bucket: {policy: cost, size: 5, step: 1, min: 2, max: 10}

federates:
  planner:
    kind: mrp
    items:
      file: items.csv
      columns: {holding_cost: low holding, lateness_cost: high penalty}
      defaults: {lot_rule: lot_for_lot, order_cost: 60}
    bom: {file: bom.csv, where: {structure: shallow}}
    routings:
      file: routings.csv
      columns: {setup: fixed setup, shop: small network}
      where: {small network: {not: null}}
    demand:
      - {item: controller, every: 1, quantity: 40, notice: 45}
  plant:
    kind: hybrid
    stations: {placer: {}, bench: {}, etcher: {}, cutter: {}}
