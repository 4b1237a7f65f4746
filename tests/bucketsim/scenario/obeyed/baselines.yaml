# Tiny scenarios in which as many keys as possible matter. Each also has the keys of `shared`.
shared: {time_unit: day, horizon: 20, bucket: 10}

shop:  # two products compete for the first station
  federates:
    shop: &shop
      kind: des
      stations: {s: {}, t: {}, u: {}}
      products:
        a: {route: [{station: s, time: 0.4}, {station: t, time: 0.3}, {station: s, time: 0.1}]}
        b: {route: [{station: s, time: {exponential: 0.5}}, {station: u, time: 0.2}]}
      sources:
        - {product: a, every: {exponential: 2}, quantity: 2, due_after: 1}
        - {product: b, every: {exponential: 1.1}}
      releases: [{product: a, at: 3}]
      initial: [{product: a}, {product: b, parts: 3}]

shifts:
  start: "2027-03-01"
  federates:
    shop:
      <<: *shop
      stations: {s: {servers: 2, calendar: day}, t: {operators: crew}, u: {operators: crew}}
      operators: {crew: {count: 1}}
      calendars:
        day: {shifts: [{from: "06:00", to: "18:00"}], breaks: [{from: "12:00", to: "13:00"}]}

planner:
  bucket: 2
  federates:
    planner: &planner
      kind: mrp
      items:
        - {item: a, lead_time: 3, holding_cost: 1, order_cost: 9}
        - {item: b, lead_time: 1}
        - {item: c, lead_time: 2}
      bom: [{parent: a, component: b, quantity: 2}]
      demand:
        - {item: a, due: 9, quantity: 4}
        - {item: a, due: 1, quantity: 2}
        - {item: a, due: 13, quantity: 3}
        - {item: c, due: 15, quantity: 3}

plant:
  bucket: 5
  federates:
    planner:
      <<: *planner
      demand: [{item: a, rate: 1}, {item: c, rate: 1}]
      routings:
        - {item: a, sequence: 10, shop: shop, station: s, time: 0.2}
        - {item: a, sequence: 20, shop: shop, station: t, time: 0.1}
        - {item: a, sequence: 30, shop: shop, station: s, time: 0.1}
        - {item: c, sequence: 10, shop: shop, station: s, time: 0.3}
    shop: {kind: des, stations: {s: {}, t: {}}}
    annex: {kind: des, stations: {s: {}, t: {}}}

sites:
  bucket: 5
  federates:
    planner:
      kind: mrp
      items: [{item: a, site: north, lead_time: 1}, {item: a, site: east, lead_time: 4}, {item: a}, {item: b}]
      demand: [{item: a, site: south, due: 12, quantity: 4}, {item: b, site: south, rate: 1}]
      lanes: [{item: a, from: north, to: south, lead_time: 2}]
    shop: {kind: des, stations: {van: {}, ship: {servers: 2}}}
    annex: {kind: des, stations: {van: {}}, products: {a: {route: []}}}

linked:
  bucket: 5
  federates:
    clock: {kind: python, class: "models.py:Clock", parameters: {pace: 0.3}}
    shop: *shop
  links: [{from: clock.x, to: shop.speed}]

sd: {federates: {sd: {kind: sd, model: stock.mdl, data: low.csv}}}
python: {federates: {own: {kind: python, class: "models.py:Clock"}}}
simpy: {federates: {own: {kind: simpy, model: "models.py:ticks"}}}
fmu: {federates: {own: {kind: fmu, model: Tank.fmu, time_unit: day}}}
