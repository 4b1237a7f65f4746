# How each key of the JSON Schema is tried, under the name of its definition there.
#
# A new key needs one line under `keys:`, with a value that changes the result. It is then tried in
# every form of its row. In each, it must change the result, or be named by a note or a refusal.
#
#   in, at      the scenario in baselines.yaml, and the path to the row in it
#   with        other keys that are set first. A key with a dot is a path, and null removes a key
#   keys        KEY: VALUE, or KEY: {becomes: VALUE, with: {...}, and: {...}, alone: true, by: plan}.
#               `and` changes other keys along with it, `alone` also tries it without its `with`,
#               and `by` compares the `plan`, or the `series` too, in place of a run's measures
#   forms       by name, each form of the row, with any of the above that differ for it
#   no result   KEY: why it changes no result, by design
#   only said   KEY: why it can only bring a note or a refusal

Scenario:
  in: shop
  no result: {title: a label, recovery: its keys are of wall-clock time}
  only said: {format: there is one format}
  keys:
    format: 2
    time_unit: {becomes: hour, with: {shop.releases.0.at: 3 h}}
    horizon: 30
    warmup: 5
    start: {becomes: "2027-03-06", with: {start: "2027-03-01", calendar: {working_days: mon-fri}}}
    calendar: {becomes: {working_days: mon-fri}, with: {start: "2027-03-01"}}
    seed: 1
    replications: 3
    precision: 0.01
    max_replications: {becomes: 5, with: {precision: 0.001, max_replications: 3}, alone: true}
    bucket: 5
    federates: {own: {kind: python, class: "models.py:Clock"}}
    links: [{from: shop.wip, to: shop.speed}]
    events: [{at: 5, down: shop.s}]
    costs: {Packing: shop.completed}
    revenues: {Sales: shop.completed}
    until: {port: shop.wip, reaches: 1}
    changes: [{path: federates.shop.stations.s.servers, value: 3}]
    workbook: {becomes: {file: plant.xlsx, dates: dmy, decimal: point},
               with: {.federates: {}, .workbook: {file: other.xlsx, dates: dmy, decimal: point}}}
WorkbookSpec:
  in: shop
  at: workbook
  with: {.federates: {}, .horizon: 90, .workbook: {file: plant.xlsx, replications: 2, dates: dmy, decimal: point}}
  keys:
    file: other.xlsx
    replications: 3
    history: unused
    history_level: 3
    orders_known: {becomes: when placed, with: {.start: "2027-03-01"}}
    dates: mdy
    decimal: comma
    sheets: {Orders: unused}
ChangeSpec:
  in: shop
  at: changes.0
  with: {.changes: [{table: stations, row: s, column: servers, value: 3}]}
  only said: {table: another table has other columns}
  keys:
    path: {becomes: federates.shop.stations.s.cost, with: {.changes: [{path: federates.shop.stations.s.servers, value: 3}]}}
    table: pools
    row: {becomes: t, with: {shop.stations.t: {}}}
    column: cost
    value: 4
    from: 5
RecoverySpec:
  no result: {join: &wall a limit of wall-clock time, silence: *wall, snapshot: *wall, deadline: *wall,
              restarts: a restart gives the same result}
WorkingTimeSpec:
  in: shifts
  at: calendar
  keys: {working_days: mon-wed, holidays: ["2027-03-03"]}
HolidayRow:
  in: shifts
  at: calendar.holidays.0
  with: {calendar.holidays: [{from: "2027-03-03"}]}
  no result: {name: a label}
  keys: {from: "2027-03-05", to: "2027-03-08"}
BucketSpec:
  in: python
  at: bucket
  forms:
    fixed: {with: {.bucket: {size: 2}}, keys: {policy: "models.py:Swing"}}
    own policy: {with: {.bucket: {size: 2, policy: "models.py:Swing"}}}
    cost: &costly
      in: planner
      with: {.bucket: {size: 4, step: 1, policy: cost}, .horizon: 100, planner.demand: [{item: a, rate: 9}]}
      keys: {parameters: {gain: 0.01}, gain: 0.01, min: 4, max: {becomes: 4, with: {planner.replan_cost: 0, planner.items.0.order_cost: 9999}}, step: 4}
  only said: {limit: it refuses or stops a run}
  keys: {policy: fixed, size: 5, step: 1, min: {becomes: 2, with: {step: 1}}, max: 4, gain: 2, limit: 1, parameters: {base: 3}}
LinkSpec:
  in: linked
  at: links.0
  forms:
    numbers: {}
    parts:
      with:
        .federates.annex: {kind: des, stations: {v: {}}, products: {a: {route: [{station: v, time: 1}]}, b: {route: [{station: v, time: 2}]}}}
        .links: [{from: shop.out.a, to: annex.in.a}]
      keys: {from: shop.out.b, to: annex.in.b}
  keys: {from: shop.wip, to: shop.speed.t, timing: same, transit: 5, scale: 2}
EventSpec:
  in: shop
  at: events.0
  forms:
    set: {with: {.events: [{at: 5, set: {shop.speed: 2}}]}}
    down: {with: {.events: [{at: 5, down: shop.s, for: 1}]}}
  keys: {at: 8, set: {shop.speed.t: 0.5}, down: shop.t, for: 2}
PostingSpec:
  in: sd
  at: costs.Rent
  with: {from: sd.stock}
  keys: {from: sd.gain, scale: 2, rate: 3, cumulative: false}
UntilSpec:
  in: python
  at: until
  forms:
    rising: {with: {.bucket: 2, .until: {port: own.x, reaches: 5}}, keys: {port: own.y}}
    falling: {with: {.bucket: 2, .until: {port: own.y, falls_to: -5}}}
  keys: {port: own.x, reaches: 9, falls_to: -9}

MemberSpec:
  forms:
    shop: {in: shop, at: shop, keys: {record: [queue_length.s]}}
    planner: {in: planner, at: planner, keys: {record: [stock.b]}}
    sd: {in: sd, at: sd, keys: {record: [gain]}}
    python: {in: python, at: own}
    simpy: {in: simpy, at: own, keys: &nothing {record: {becomes: [], by: series}}}
    fmu: {in: fmu, at: own, keys: *nothing}
  no result: {host: a result is the same on any host, kind: it selects the keys that are tried below}
  keys: {every: 2, record: {becomes: [y], by: series}}
PythonSpec: {in: python, at: own, keys: {class: "models.py:Slow", parameters: {pace: 2}}}
SimpySpec: {in: simpy, at: own, keys: {model: "models.py:slow", time_unit: hour, parameters: {gap: 2}}}
FmuSpec: {in: fmu, at: own, keys: {model: Vat.fmu, time_unit: hour, step: 1, parameters: {gain: 3}}}
SdSpec:
  in: sd
  at: sd
  forms:
    Vensim:
      no result: {method: Vensim's models are always stepped by Euler's method}
      keys:
        decimal: {becomes: point, with: {data: marked.csv, decimal: comma}}
        encoding: {becomes: cp1252, with: {model: accents.mdl, data: null, record: all}, by: series}
    XMILE:
      with: {model: growth.stmx, data: null}
      no result: {encoding: this model is in ASCII}
  keys: {model: accents.mdl, time_unit: 2 day, parameters: {gain: 0.2}, method: euler, data: high.csv, decimal: comma, encoding: cp1252}

ShopSpec:
  in: shop
  at: shop
  only said: {max_parts: it stops a run}
  keys:
    replications: 2
    stations: {s: {servers: 2}, t: {}, u: {}}
    products: {a: {route: [{station: s, time: 1}]}, b: {route: [{station: t, time: 1}]}}
    sources: []
    releases: []
    initial: []
    calendars: {becomes: {day: {shifts: {from: "06:00", to: "09:00"}}}, with: {shop.stations.s.calendar: day, calendars: {day: {shifts: {from: "06:00", to: "18:00"}}}}}
    operators: {becomes: {crew: {count: 2}}, with: {operators: {crew: {}}, shop.stations.s.operators: crew, shop.stations.t.operators: crew}}
    max_parts: 1
    stands_for: {becomes: firm.work, with: {.federates.firm: {kind: sd, model: pipeline.mdl}, products: {a: {route: [{station: s, time: 0.1}]}}, sources: [], initial: []}}
    routings: {becomes: [{product: a, station: s, time: 2}], with: {shop.products.a: null, routings: [{product: a, station: s, time: 1}]}}
    setups: [{station: s, time: 0.2}]
    machines: [{station: s, machine: old, speed: 0.5}]
    failures: [{station: s, after: 3, repair: 1}]
    maintenance: [{station: s, every: 3, time: 1}]
    shifts: {becomes: [{calendar: day, from: "19:00", to: "22:00"}], with: {shop.stations.s.calendar: day, calendars: {day: {shifts: {from: "06:00", to: "18:00"}}}}}
StationSpec:
  in: shop
  at: shop.stations.s
  with: &pool {shop.operators: {crew: {count: 2}}, shop.calendars: {day: {shifts: {from: "06:00", to: "18:00"}}}}
  forms:
    with servers: {}
    unlimited:
      with: {<<: *pool, servers: unlimited}
      keys: {crew: 2, dedicated: true, operators_for: setup, min_run: 3, min_run_wait: 1, at_shift_end: finish, paused_operators: freed}
  no result: {engine: the engines give the same results}
  keys:
    servers: 2
    machines: {old: {speed: 0.5}}
    dedicated: {becomes: true, with: {servers: 2}, alone: true}
    buffer: {becomes: 0, with: {shop.products.a.route: [{station: t, time: 0.1}, {station: s, time: 0.4}]}}
    dispatch: lifo
    failures: {after: 3, repair: 1}
    maintenance: {every: 3, time: 1}
    mtbf: {becomes: 1, with: {mtbf: 5, mttr: 0.5}}
    mttr: {becomes: 2, with: {mtbf: 1, mttr: 0.5}}
    batch: {max: 2}
    setups: [{time: 0.2}]
    min_run: {becomes: 3, with: {setups: [{time: 0.1}]}, alone: true}
    min_run_wait: {becomes: 0.1, with: {setups: [{time: 0.1}], min_run: 3}, alone: true}
    calendar: day
    at_shift_end: {becomes: finish, with: {calendar: day}, alone: true}
    operators: {becomes: crew, with: {shop.stations.t: {operators: crew, crew: 2}}}
    crew: {becomes: 2, with: {operators: crew, shop.stations.t.operators: crew}, alone: true}
    operators_for: {becomes: setup, with: {operators: crew, setups: [{time: 0.1}], crew: 2, shop.stations.t.operators: crew}, alone: true}
    paused_operators: {becomes: freed, with: {operators: crew, calendar: day, shop.stations.t: {operators: crew, crew: 2}}}
    cost: 2
    cost_owned: 2
    cost_on_duty: 2
MachineSpec: {in: shop, at: shop.stations.s.machines.old, with: {speed: 1}, keys: {speed: 0.5}}
StationMachineSpec:
  in: shop
  at: shop.machines.0
  with: {shop.machines: [{station: s, machine: old, speed: 0.8}, {station: s, machine: new}]}
  keys:
    station: t
    machine: {becomes: new, and: {shop.machines.1.machine: old}, with: {shop.products.b.route.0.only_on: old}}
    speed: 0.5
BatchSpec:
  in: shop
  at: shop.stations.s.batch
  forms:
    any size: {with: {max: 3}}
    with a minimum: {with: {max: 3, min: 2}}
  keys: {max: 2, min: 3, of: units, wait: 0.1}
ChangeoverSpec:
  in: shop
  at: shop.stations.s.setups.0
  with: {shop.stations.s.setups: [{time: 0.1}]}
  keys: &changeover {from: a, to: a, time: 0.3}
StationChangeoverSpec:
  in: shop
  at: shop.setups.0
  with: {shop.setups: [{station: s, time: 0.1}]}
  keys: {<<: *changeover, station: t}
FailuresSpec:
  in: shifts
  at: shop.stations.s.failures.0
  forms:
    by time: {with: {shop.stations.s.failures: [{after: 3, repair: 1}]}}
    by parts: {with: {shop.stations.s.failures: [{parts: 5, repair: 1}]}}
  keys: &failures
    <<: &outage
      by: operating
      parts: 3
      first: 1
      first_parts: 1
      operators: crew
      crew: {becomes: 2, with: {operators: crew, shop.operators.crew.count: 2}}
    after: 2
    repair: 2
StationFailuresSpec:
  in: shifts
  at: shop.failures.0
  forms:
    by time: {with: {shop.failures: [{station: s, after: 3, repair: 1}]}}
    by parts: {with: {shop.failures: [{station: s, parts: 5, repair: 1}]}}
  keys: {<<: *failures, station: t}
MaintenanceSpec:
  in: shifts
  at: shop.stations.s.maintenance.0
  forms:
    by time: {with: {shop.stations.s.maintenance: [{every: 3, time: 1}]}}
    by parts: {with: {shop.stations.s.maintenance: [{parts: 5, time: 1}]}}
  keys: &maintenance {<<: *outage, every: 2, time: 2}
StationMaintenanceSpec:
  in: shifts
  at: shop.maintenance.0
  forms:
    by time: {with: {shop.maintenance: [{station: s, every: 3, time: 1}]}}
    by parts: {with: {shop.maintenance: [{station: s, parts: 5, time: 1}]}}
  keys: {<<: *maintenance, station: t}
CalendarSpec:
  in: shifts
  at: shop.calendars.day
  forms:
    daily: {}
    rota: {with: {period: 2, shifts: {from: 0, to: 1}, breaks: null}}
  keys: {period: 3, shifts: {from: 0.1, to: 0.9}, breaks: {from: 0.3, to: 0.5}, holidays: ["2027-03-03"]}
BreakSpec:
  in: shifts
  at: shop.calendars.day.breaks.0
  keys: &span {days: mon-wed, from: "09:00", to: "15:00"}
ShiftSpec:
  in: shifts
  at: shop.calendars.day.shifts.0
  keys: &shift {<<: *span, on_duty: 1}
CalendarShiftSpec:
  in: shifts
  at: shop.shifts.0
  with: {shop.shifts: [{calendar: day, from: "19:00", to: "23:00"}]}
  keys: {<<: *shift, from: "21:00", to: "21:00", calendar: night}
OperatorsSpec:
  in: shifts
  at: shop.operators.crew
  forms: {always there: {}, in shifts: {with: {calendar: day}, keys: {calendar: null}}}
  keys: {count: 2, calendar: day, at_shift_end: pause, wage: 2, overtime: 3}
ProductSpec:
  in: shop
  at: shop.products.a
  forms:
    first come first served: {}
    by priority: &ranked {with: {shop.stations.s.dispatch: priority}}
  keys:
    route: [{station: t, time: 1}]
    components: {becomes: {b: 2}, with: {components: {b: 1}, shop.sources: [{product: b, every: 1}], shop.releases: [], shop.initial: []}}
    priority: 5
    holding_cost: 1
    lateness_cost: 1
    stands_for: {becomes: firm.work, with: {.federates.firm: {kind: sd, model: pipeline.mdl}}}
StepSpec:
  in: shop
  at: shop.products.a.route.2
  keys:
    <<: &operation
      time: 0.25
      per: lot
      setup: 0.1
      family: {becomes: b, with: &changing {shop.stations.s.setups: [{time: 0.1}]}, alone: true}
      scrap: 0.5
      keeps_setup: {becomes: true, with: *changing, alone: true}
      only_on: {becomes: old, with: &unlike {shop.stations.s.machines: {new: {}, old: {speed: 0.2}}}, alone: true}
      same_machine_as: {becomes: s, with: *unlike, alone: true}
      feed_interval: 0.05
      split_into: 1
      batch_min: {becomes: 2, with: {batch_max: 3}, alone: true}
      batch_max: 3
      queue_limit: 0.001
    station: t
    step_name: {becomes: last, and: {shop.products.a.route.0.step_name: null}, with: {shop.products.a.route.0.step_name: last, shop.initial.0.step_name: last}}
    rejoin: {becomes: true, with: {shop.products.a.route.0.split_into: 1}, alone: true}
    transfer_batch: {becomes: 1, with: {shop.products.a.route.3: {station: u, time: 1}}, alone: true}
    queue_limit_from: {becomes: s, with: {queue_limit: 0.2}, alone: true}
    times: {becomes: {old: 2}, with: {shop.stations.s.machines: [old]}}
    rework: {share: 0.5}
    split: {becomes: [{share: 1, route: []}], with: {shop.products.a.route.2: {split: [{share: 1, route: [{station: u, time: 1}]}]}}}
    shortest_queue: {becomes: [{station: t, time: 1}], with: {shop.products.a.route.2: {shortest_queue: [{station: u, time: 1}]}}}
  forms:
    an operation: {}
    a split:
      with: {shop.products.a.route.2: {split: [{share: 1, route: [{station: s, time: 1}]}]}}
BranchSpec:
  in: shop
  at: shop.products.a.route.1.split.0
  with: {shop.products.a.route.1: {split: [{share: 0.5, route: [{station: t, time: 1}]}, {share: 0.5}]}}
  keys: {share: {becomes: 0.9, and: {shop.products.a.route.1.split.1.share: 0.1}}, route: []}
ReworkSpec:
  in: shop
  at: shop.products.a.route.1.rework
  with: {share: 0.3}
  keys: {share: 0.6, to: s, route: [{station: u, time: 1}]}
SourceSpec:
  in: shop
  at: shop.sources.0
  forms:
    every: {}
    rates: {with: {every: null, rates: [{from: 0, rate: 1}, {from: 3, rate: 0.2}]}}
    at: {with: {every: null, at: [0, 1, 2, 7]}}
    wip: {with: {every: null, wip: 2}}
  keys:
    product: b
    every: 3
    rates: [{from: 0, rate: 2}]
    at: [4]
    wip: 3
    first: 6
    calendar: {becomes: day, with: *pool}
    repeat: 5
    spacing: even
    group: 2
    limit: 1
    quantity: 3
    due_after: 0.1
    priority: {becomes: 5, with: {shop.stations.s.dispatch: priority}, alone: true}
RateSpec:
  in: shop
  at: shop.sources.0.rates.0
  with: {shop.sources.0: {product: a, rates: [{from: 0, rate: 1}]}}
  keys: {from: 5, rate: 2}
ReleaseSpec:
  in: shop
  at: shop.releases.0
  forms: {first come first served: {}, by priority: *ranked}
  no result: {reference: a label, customer: a label}
  keys: {product: b, at: 5, quantity: 2, due: 3, priority: -5, reference: J-1, customer: Hill}
InitialSpec:
  in: shop
  at: shop.initial.0
  forms: {first come first served: {}, by priority: *ranked}
  keys:
    product: b
    station: t
    step_name: {becomes: last, with: {shop.products.a.route.2.step_name: last}}
    parts: 2
    quantity: 2
    due: 0.1
    priority: 5
Inline:  # the keys of a distribution, which has no definition of its own
  in: shop
  at: shop.products.a.route.0.time
  with: {shop.products.a.route.0.time: {}}
  keys:
    exponential: {with: {exponential: 1}, becomes: 2}
    poisson: {with: {poisson: 1}, becomes: 2}
    uniform: {with: {uniform: [0, 1]}, becomes: [0, 2]}
    triangular: {with: {triangular: [0, 1, 2]}, becomes: [0, 0.5, 2]}
    normal: {with: {normal: [1, 0.1]}, becomes: [1, 0.2]}
    lognormal: {with: {lognormal: [1, 0.1]}, becomes: [1, 0.2]}
    gamma: {with: {gamma: [2, 0.1]}, becomes: [2, 0.2]}
    weibull: {with: {weibull: [2, 0.1]}, becomes: [2, 0.2]}
    erlang: {with: {erlang: [0.1, 2]}, becomes: [0.1, 3]}
    beta: {with: {beta: [2, 2, 0, 1]}, becomes: [2, 3, 0, 1]}
    johnson: {with: {johnson: [1, 1, 1, 0]}, becomes: [1, 2, 1, 0]}
    empirical: {with: {empirical: [0.1, 1]}, becomes: [0.2, 1]}
    sequence: {with: {sequence: [0.1, 1]}, becomes: [1, 0.1]}
    discrete: {with: {discrete: [0.5, 0.1, 1, 1]}, becomes: [0.9, 0.1, 1, 1]}
    continuous: {with: {continuous: [0.5, 0.1, 1, 1]}, becomes: [0.9, 0.1, 1, 1]}
    weighted: {with: {weighted: {1: 1, 2: 1}}, becomes: {1: 9, 2: 1}}
    shift: {with: {exponential: 1}, becomes: 1}

MrpSpec:
  in: planner
  at: planner
  forms:
    plain: {}
    with forecasts and a linked rate:
      with:
        planner.demand.1: {item: a, due: 6, quantity: 9, type: forecast}
        .events: [{at: 0, set: {planner.demand.c: 5}}, {at: 6, set: {planner.demand.c: 6}}]
  keys:
    items: [{item: a}, {item: b}, {item: c}]
    bom: []
    demand: []
    orders: [{item: a, due: 2, quantity: 3}]
    stock: [{item: a, quantity: 3}]
    routings: {becomes: [{item: a, station: s, time: 1}], with: {.federates.shop: {kind: des, stations: {s: {}}}}}
    units: {becomes: [{from: box, to: pc, factor: 5}], with: &boxed {units: [{from: box, to: pc, factor: 2}], planner.items.0.unit: pc, planner.demand.0.unit: box}}
    lanes: {becomes: [{from: north, to: south, lead_time: 3}], with: {items: [{item: a, site: north}], bom: [], demand: [{item: a, site: south, due: 9, quantity: 1}], .events: [], lanes: [{from: north, to: south}]}}
    consumption: {backward: 1}
    netting: dates
    period: 4
    tolerance: 9
    demand_tolerance: 0.9
    planning_horizon: {becomes: 12, with: {.horizon: 40, planner.demand.0.due: 35}}
    replan_cost: {becomes: 5, with: {planner.demand.0.notice: 4}}
    replications: 2
ConsumptionSpec:
  in: planner
  at: planner.consumption
  with: {backward: 0, planner.demand.1: {item: a, due: 11, quantity: 9, type: forecast}}
  keys: {backward: 3, forward: 3}
ItemRow:
  in: planner
  at: planner.items.0
  forms:
    lot for lot: {}
    fixed quantity: {with: {lot_rule: fixed_quantity, lot_size: 2}, keys: {maximum: 2}}
    fixed period: {with: {lot_rule: fixed_period, periods: 1}}
    eoq: {with: {lot_rule: eoq}}
    phantom: {with: {phantom: true}, keys: {phantom: false, holding_cost: {becomes: 2, with: {on_hand: 5}}}}
  no result: {description: a label}
  keys:
    item: {becomes: c, and: {planner.items.2.item: a}}
    made_at: {becomes: shop, with: {.federates.shop: {kind: des, stations: {s: {}}, products: {a: {route: [{station: s, time: 1}]}}}}}
    lead_time: 5
    on_hand: 3
    safety_stock: 2
    yield: 0.5
    lot_rule: {becomes: wagner_whitin, with: {order_cost: 99}}
    lot_size: 10
    periods: 4
    minimum: 20
    multiple: 7
    order_cost: 1
    holding_cost: 2
    lateness_cost: 2
    unit_cost: {becomes: 5, with: {price: 9}, alone: true}
    price: 9
    carrying_rate: {becomes: 20%, with: {unit_cost: 500, holding_cost: 0, order_cost: 0, on_hand: 5, lot_rule: lot_for_lot}, alone: true}
    maximum: 2
    phantom: true
    stands_for: {becomes: firm.work, with: {.federates.firm: {kind: sd, model: pipeline.mdl}}}
    unit: {becomes: g, with: {unit: kg, planner.demand.0.unit: kg}}
    site: &site
      becomes: south
      alone: true
      with:
        planner.lanes: [{from: south, to: north, lead_time: 2}]
        planner.demand: [{item: a, site: north, rate: 1}, {item: c, site: north, rate: 1}]
BomRow:
  in: planner
  at: planner.bom.0
  forms:
    parent and component: {no result: {level: each row names its parent}}
    indented:
      at: planner.bom.2
      with: {planner.bom: [{level: 0, component: a}, {level: 1, component: b, quantity: 2}, {level: 1, component: c, quantity: 2}]}
      keys:
        parent: {becomes: b, with: {planner.bom.0: {level: 1, parent: a, component: b, quantity: 1}, planner.bom.1.parent: a, parent: a}}
        component: b
        total_quantity: {becomes: 5, with: {quantity: null, total_quantity: 2}}
        level: 2
  keys:
    from: 7
    to: 3
    parent: c
    component: c
    quantity: 3
    total_quantity: 5
    base_quantity: 2
    scrap: 0.5
    alternative: {becomes: "3", with: {planner.bom: [{parent: a, component: b, quantity: 1, alternative: "1"}, {parent: a, component: c, quantity: 1, alternative: "2"}, {parent: a, component: b, quantity: 1, alternative: "1"}]}}
    unit: {becomes: g, with: {planner.items.1.unit: kg, planner.items.2.unit: kg}}
    site: {<<: *site, becomes: west}
    level: 2
DemandRow:
  in: planner
  at: planner.demand.0
  forms:
    dated order: {}
    forecast: {with: {type: forecast, quantity: 9}, keys: {type: order}, no result: {reference: a label, customer: a label}}
    rate: {with: {due: null, quantity: null, rate: 2}}
    random orders: {with: {due: null, every: {exponential: 3}}}
  keys:
    from: 6
    to: 6
    item: c
    due: 11
    quantity: 5
    every: 2
    notice: 2
    order_date: 9
    rate: 3
    type: forecast
    reference: {becomes: SO-1, by: plan}
    customer: {becomes: Hill, by: plan}
    unit: {becomes: g, with: {planner.items.0.unit: kg}}
    site: {becomes: south, with: {site: north, planner.demand.1.site: north, planner.demand.2.site: north, planner.demand.3.site: north}, alone: true}
OrderRow:
  in: planner
  at: planner.orders.0
  no result: {customer: a label}
  forms:
    under way: {with: {planner.orders: [{item: a, due: 8, quantity: 4}]}}
    not issued: {with: {planner.orders: [{item: a, due: 8, quantity: 4, issued: false}]}, keys: {issued: true}}
    in a shop: {in: plant, with: {planner.orders: [{item: a, due: 8, quantity: 4, reached: "10"}]}}
  keys:
    item: c
    due: 1
    quantity: 6
    issued: false
    release: {becomes: 1, with: {planner.demand: []}}
    reached: "20"
    reference: {becomes: WO-1, by: plan}
    customer: Hill
    unit: {becomes: g, with: {planner.items.0.unit: kg}}
    site: &located {<<: *site, with: {site: north, planner.demand: [{item: a, site: north, rate: 1}]}}
StockRow:
  in: planner
  at: planner.stock.0
  with: {planner.stock: [{item: a, quantity: 3}]}
  keys: {item: b, quantity: 5, unit: {becomes: g, with: {planner.items.0.unit: kg}}, site: *located}
ConversionRow:
  in: planner
  at: planner.units.0
  with: {planner.units: [{from: box, to: pc, factor: 2}, {from: box, to: pack, factor: 3}, {from: pack, to: pc, factor: 5}], planner.items.0.unit: pc, planner.demand.0.unit: box}
  keys: {item: c, from: crate, to: bag, factor: 4}
LaneRow:
  in: sites
  at: planner.lanes.0
  forms:
    by lead time: {}
    by a transporter: {with: {shop: shop, station: van}}
  keys: {item: b, from: east, to: west, lead_time: 6, shop: annex, station: ship, time: 7}
RoutingRow:
  in: plant
  at: planner.routings.2
  keys:
    <<: *operation
    family: {becomes: c, with: *changing, alone: true}
    step_name: {becomes: last, and: {planner.routings.0.step_name: null}, with: {planner.routings.0.step_name: last, shop.initial: [{product: a, step_name: last}]}}
    rejoin: {becomes: true, with: {planner.routings.0.split_into: 1}, alone: true}
    transfer_batch: {becomes: 1, with: {sequence: 5}, alone: true}
    queue_limit_from: {becomes: s, with: {queue_limit: 0.4, planner.routings.1.time: 0.3, planner.routings.3.time: 0.01}, alone: true}
    item: c
    sequence: 15
    shop: annex
    station: t
    transit: {becomes: 2, with: {shop: annex}}
    site: {<<: *site, becomes: west}
ProductStepSpec:
  in: shop
  at: shop.routings.2
  with:
    shop.products.a: null
    shop.routings:
      - {product: a, sequence: 10, station: s, time: 0.4}
      - {product: a, sequence: 20, station: t, time: 0.3}
      - {product: a, sequence: 30, station: s, time: 0.1}
  keys:
    <<: *operation
    product: c
    sequence: 15
    station: t
    step_name: {becomes: last, and: {shop.routings.0.step_name: null}, with: {shop.routings.0.step_name: last, shop.initial.0.step_name: last}}
    rejoin: {becomes: true, with: {shop.routings.0.split_into: 1}, alone: true}
    transfer_batch: {becomes: 1, with: {sequence: 5}, alone: true}
    queue_limit_from: {becomes: s, with: {queue_limit: 0.2}, alone: true}

TableSpec:
  in: planner
  at: planner.demand
  with: {planner.demand: {file: sales.csv}}
  forms:
    text: {}
    workbook:
      with: {planner.demand: {file: book.xlsx}}
      keys: {encoding: cp1252, delimiter: ";", where: {item: b}, columns: {quantity: {from: quantity, scale: 2}}}
  keys:
    file: more.csv
    sheet: other
    encoding: {becomes: cp1252, with: {file: accents.csv, where: {kind: Ã©}}}
    delimiter: {becomes: ",", with: {file: either.csv, delimiter: ";"}}
    decimal: {becomes: point, with: {file: marks.csv, decimal: comma}}
    dates: {becomes: mdy, with: {file: dates.csv, dates: dmy, .start: "2027-03-01"}}
    periods: {becomes: month, with: {file: months.csv, periods: week, .start: "2027-02-20"}}
    columns: {quantity: other}
    where: {item: a}
    defaults: {notice: 1}
    distinct: {becomes: true, with: {file: sales.csv}}
    join: {becomes: {file: sizes.csv, by: {code: code}, as: j}, with: {columns: {quantity: j.size}, join: {file: codes.csv, by: {code: code}, as: j}}}
JoinSpec:
  in: planner
  at: planner.demand.join
  with: {planner.demand: {file: more.csv, columns: {quantity: j.size}, join: {file: codes.csv, by: {code: code}, as: j}}}
  keys:
    file: sizes.csv
    sheet: {becomes: other, with: {file: book.xlsx, sheet: demand, planner.demand.columns: {quantity: j.quantity}}}
    encoding: {becomes: cp1252, with: {file: accents.csv, planner.demand.columns: {item: j.kind}, planner.items: [{item: é}, {item: Ã©}], planner.bom: []}}
    delimiter: {becomes: ",", with: {file: either.csv, delimiter: ";", planner.demand.file: sales.csv, planner.demand.columns: {notice: j.quantity}}}
    decimal: {becomes: point, with: {file: marks.csv, decimal: comma}}
    dates: {becomes: mdy, with: {file: dates.csv, dates: dmy, .start: "2027-03-01", planner.demand.columns: {due: j.due}}}
    periods: {becomes: month, with: {file: months.csv, periods: week, .start: "2027-02-20", planner.demand.columns: {due: j.due}}}
    by: {code: old}
    pick: {becomes: highest, with: {file: twice.csv, pick: lowest}}
  no result: {as: only a name for the file}
ColumnSpec:
  in: planner
  at: planner.items.columns.lead_time
  with: {planner.items: {file: more.csv, columns: {lead_time: {from: quantity}}}, planner.bom: [], planner.demand: [{item: a, rate: 1}]}
  keys: {from: other, unit: hour, scale: 2, map: {"6": 1}, deviation: spread, less: spread, distribution: {becomes: normal, with: {deviation: spread}, alone: true}}
