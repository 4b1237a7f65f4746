# The small plant of `bucketsim new workbook`. Each column is [ours, its header, its help].
# The tables' specs add what a blank means and the choices, and give the help where it is left out.
Items:
  holds: items
  columns:
    - [item, Item, "The code of anything that you sell, make or buy."]
    - [description, Description, "Any text."]
    - [lead_time, Lead time (days), "The time planned for making it, or the supplier's. It may be random, as triangular(5, 7, 12)."]
    - [on_hand, On hand, "The stock at the start."]
    - [safety_stock, Safety stock, "The stock that the plan keeps in reserve."]
    - [lot_rule, Lot rule, "How needs are gathered into orders. Some rules need a further column, such as Lot size."]
    - [multiple, Multiple, "Orders are rounded up to a multiple of this."]
    - [unit_cost, Unit cost]
    - [price, Price]
    - [holding_cost, Holding cost per day, "For each unit in stock."]
    - [lateness_cost, Lateness cost per day, "For each unit that a customer waits for."]
  rows:
    - [CART, Platform cart, 3, 50, 10, lot_for_lot, 1, 120, 210, 0.08, 4]
    - [TROLLEY, Hand trolley, 3, 60, 10, lot_for_lot, 1, 70, 130, 0.05, 2]
    - [FRAME, Welded frame, 7, 120, 0, lot_for_lot, 10, 40, null, 0.03, 0]
    - [WHEEL, Wheel, 7, 900, 100, lot_for_lot, 100, 6, null, 0.005, 0]
    - [TUBE, Steel tube, 7, 900, 100, lot_for_lot, 50, 4, null, 0.003, 0]
BOM:
  holds: bom
  columns:
    - [parent, Parent, "The item that is made."]
    - [component, Component, "An item that goes into it."]
    - [quantity, Quantity, "How many go into one parent."]
  rows: [[CART, FRAME, 2], [CART, WHEEL, 4], [TROLLEY, FRAME, 1], [TROLLEY, WHEEL, 2], [FRAME, TUBE, 3]]
Routings:
  holds: routings
  columns:
    - [item, Item, "An item with rows here is made. Any other is bought."]
    - [sequence, Sequence, "The order of its operations."]
    - [station, Work centre, "Where this operation is done."]
    - [setup, Setup (min), "For a lot that follows one of another item."]
    - [time, Time (min), "For one unit. It may be random, as triangular(8, 10, 15)."]
  rows:
    - [FRAME, 10, Cutting, 15, 6]
    - [FRAME, 20, Welding, 20, "triangular(13, 16, 22)"]
    - [CART, 10, Assembly, 10, "triangular(20, 25, 35)"]
    - [TROLLEY, 10, Assembly, 10, "triangular(10, 14, 20)"]
Work centres:
  holds: work centres
  columns:
    - [station, Work centre, "A group of machines or benches that do the same work."]
    - [servers, Machines, "How many can work at once."]
    - [calendar, Calendar, "Its shifts, from the sheet Shifts."]
    - [dispatch, Dispatch, "Which waiting lot comes next: fifo is the first to arrive, edd the first due."]
    - [mtbf, MTBF (h)]
    - [mttr, MTTR (h)]
    - [cost_owned, Cost owned per day]
    - [cost_on_duty, Cost on duty per hour]
  rows:
    - [Cutting, 1, one shift, fifo, 150, 2, 30, 25]
    - [Welding, 1, one shift, edd, 60, 4, 60, 35]
    - [Assembly, 2, one shift, edd, 400, 1, 10, 25]
Shifts:
  holds: shifts
  columns:
    - [calendar, Calendar, "The name of a shift pattern. It has a row for each shift."]
    - [days, Days, "The days on which the shift begins, as mon-fri or sat."]
    - [from, From, "When the shift begins."]
    - [to, To, "When it ends. It may go on past midnight."]
  rows:
    - [one shift, mon-fri, "06:00", "14:00"]
    - [two shifts, mon-fri, "06:00", "14:00"]
    - [two shifts, mon-fri, "14:00", "22:00"]
Customer orders:
  holds: customer orders
  columns:
    - [reference, Order, "Your own number for it."]
    - [customer, Customer, "Who has ordered it."]
    - [item, Item, "What is ordered."]
    - [due, Due date, "When it must be ready to ship."]
    - [quantity, Quantity, "How many are still to be shipped."]
  rows:
    - [SO-101, Northgate, CART, 2027-03-05, 25]
    - [SO-102, Harbour Tools, TROLLEY, 2027-03-05, 30]
    - [SO-103, Millbrook, CART, 2027-03-11, 30]
    - [SO-104, Northgate, TROLLEY, 2027-03-12, 35]
    - [SO-105, Harbour Tools, CART, 2027-03-18, 30]
    - [SO-106, Millbrook, TROLLEY, 2027-03-19, 40]
    - [SO-107, Northgate, CART, 2027-03-25, 35]
    - [SO-108, Harbour Tools, TROLLEY, 2027-03-26, 35]
    - [SO-109, Millbrook, CART, 2027-04-01, 45]
    - [SO-110, Northgate, TROLLEY, 2027-04-02, 40]
    - [SO-111, Harbour Tools, CART, 2027-04-08, 30]
    - [SO-112, Millbrook, TROLLEY, 2027-04-09, 35]
Purchase orders:
  holds: purchase orders
  columns:
    - [reference, Order, "Your own number for it."]
    - [item, Item, "What is on order."]
    - [due, Due date, "When it will arrive."]
    - [quantity, Quantity, "How many are still to come."]
  rows: [[PO-51, WHEEL, 2027-03-04, 200], [PO-52, TUBE, 2027-03-05, 150]]
Settings:
  columns:
    - [setting, Setting, "One of those listed, or any key of a scenario, as federates.planner.tolerance."]
    - [value, Value, "If it is blank, it is derived from the other sheets, or takes its default."]
    - [meaning, Meaning, "This column is not read."]
  rows:
    - [title, Cart works, The name on the report.]
    - [start, 2027-03-01, The day on which the stock was counted.]
    - [horizon, null, "How long to simulate, as 12 weeks, or the last date."]
    - [replications, null]
    - [working days, null, "As mon-fri. By default, the days of the shifts."]
    - [period, null, How often MRP plans.]
    - [bucket, null, How often the planner hears from the shop.]
    - [seed, null, Another whole number gives other random numbers.]
    - [history, null]
    - [history level, null]
    - [orders known, null]
What-ifs:
  columns:
    - [name, What-if, "Rows with one name are one option. `bucketsim study` compares each with the plant as it is."]
    - [table, Table, "The sheet to change."]
    - [row, Row, "The name of a row, such as a work centre. If it is blank, all rows change."]
    - [column, Column, "The header of the column to change."]
    - [value, Value, "A new value, or a change such as +25%, x1.25 or +1."]
    - [from, From, "The date from which it holds. If it is blank, from the start."]
  rows:
    - [Second welder, Work centres, Welding, Machines, "+1", null]
    - [Late shift in welding, Work centres, Welding, Calendar, two shifts, 2027-03-15]
    - [More safety stock, Items, null, Safety stock, "+50%", null]
