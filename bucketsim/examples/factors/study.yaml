# Lee and Wysk's experiment. The factors are theirs; they give no numbers, so those are ours.
format: 1
title: Lee and Wysk's factors
scenario: scenario.yaml
replications: 3
measures: [cost.total, planner.service_level, planner.replans]

factors:
  structure:
    shallow: {}
    deep: {federates.planner.bom.where.structure: deep}
  network:
    small: {}
    large:
      federates.supplier: {kind: fast}
      federates.transporter: {kind: fast}
      federates.planner.routings.columns.shop: large network
      federates.planner.routings.where: {}
  uncertainty:
    none: {}
    internal: &internal
      federates.planner.routings.columns.setup: random setup
      federates.plant.stations.placer.failures: {after: {exponential: 12}, repair: {exponential: 1}}
    both:
      <<: *internal
      federates.planner.demand.0.every: {exponential: 1}
      federates.planner.demand.0.quantity: {uniform: [20, 60]}
  costs:
    penalty: {}
    holding:
      federates.planner.items.columns: {holding_cost: high holding, lateness_cost: low penalty}
  lots:
    lot for lot: {}
    Silver-Meal: {federates.planner.items.defaults.lot_rule: silver_meal}
