# The haulage of Alzraiee, Zayed and Moselhi, with nothing in its way: 225,000 t in loads of 38 t.
# They give no fleet size; two trucks fit their 365 t/h and 617 hours.
format: 1
title: Quarry haulage alone
time_unit: hour
horizon: 1000
seed: 1
bucket: 1
until: {port: fleet.completed.trip, reaches: 5922}

federates:
  fleet:
    kind: des
    sources:
      - {product: trip, wip: 2, limit: 5922}
    stations:
      loader: {}
      road: {servers: unlimited}
      dump: {servers: unlimited}
    products:
      trip:
        route:
          - {station: loader, time: "uniform(2 min, 2.2 min)"}
          - {station: road, time: "triangular(4.9 min, 5.6 min, 5.7 min)"}
          - {station: dump, time: "uniform(1.4 min, 1.6 min)"}
          - {station: road, time: "uniform(3.4 min, 3.6 min)"}
