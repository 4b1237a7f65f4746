"""The rows that all replications share. Kernels only read them."""

LOT_FOR_LOT, FIXED_QUANTITY, FIXED_PERIOD, EOQ, SILVER_MEAL, WAGNER_WHITIN = range(6)


class TimingRow:
    """The step in hand, which is a bucket or the part of one that lies in one period."""

    now: int
    end: int
    opens_bucket: int
    closes_bucket: int
    reviews: int  # whether a new plan may be made now
    period_start: int  # these two are of the period that the step lies in
    period_end: int
    last_period_start: int
    last_period_end: int
    # The periods of a plan that is made now.
    size: int
    periods: int
    first_ends: int
    are_months: int
    until: int  # later needs are left out
    by_dates: int
    resized: int  # whether the coming barriers have changed
    # While longer buckets are phased in.
    phases_in: int
    first_levelled: int  # the period from which work is spread, over as many as have `windows`
    windows: int
    in_hand: int  # the one among `ahead_ends` that is built already, or NONE
    first_new_ahead: int
    ahead_ends: int
    # What other federates have sent.
    completions: int
    linked: int
    safety_edition: int  # it rises with each change of a safety stock
    demand_ends: int
    rates: int
    expected_rates: int
    # What never changes.
    unit: int
    warmup: int
    tolerance: int
    demand_tolerance: float
    consumes_forward: int  # or NONE, if an order consumes the forecast of its own period only
    items: int
    open_orders: int
    sales: int
    news: int
    streams: int


class MaterialRow:
    safety_stock: int
    is_phantom: int
    is_made_in_a_shop: int
    whole: int
    share: int  # its yield
    # Its lead time is so many periods, or else a time.
    lead_periods: int
    lead_time: int
    is_working: int  # whether days off do not count
    calendar: int  # or NONE
    supplier: int  # the distribution of each order's own lead time, or NONE
    lot_rule: int
    lot_periods: int
    minimum: int
    first_step: int  # an order is rounded up to a multiple of this, and then of the second
    second_step: int
    largest: int  # or 0
    most: float  # that can be started, before its components' quantities overflow
    order_cost: float
    holding_cost: float
    # Its rows in `uses` are its components, and then its by-products.
    first_use: int
    first_by_product: int
    uses_end: int
    first_open_order: int
    open_orders_end: int
    # The forecasts that guide the plan of an item with random orders.
    first_forecast: int
    forecasts_end: int


class UseRow:
    """A row of the BOM. It holds for orders that are released from `start` until before `end`."""

    component: int
    quantity: float
    times: int  # the same, if that is a whole number
    start: int
    end: int
    rounds_up: int


class WorkweekRow:
    origin: int  # time 0, counted from a Monday's midnight
    per_week: int
    first_weekday: int
    first_holiday: int
    holidays_end: int


class WeekdayRow:
    """Seven of these belong to each calendar."""

    working_before: int
    nth_working: int


class SaleRow:
    """A customer's order."""

    due: int
    item: int
    quantity: int


class NewsRow:
    """Until the planner knows of a dated order, its requirements differ by so much."""

    known: int
    due: int
    item: int
    quantity: int


class RateRow:
    """An item's rows follow each other."""

    item: int
    rate: float
    start: int
    end: int
    notice: int
    is_linked: int  # whether another federate sets it, at any barrier
    lead: int  # if its item stands for a stock: how long after it comes this demand is due


class OrderStreamRow:
    """Customers' orders that come at intervals."""

    item: int
    every: int  # these two are distributions
    quantity: int
    is_constant: int  # whether the quantity is; a random one is rounded
    factor: float
    notice: int
    end: int
    # It keeps the orders that are due between these times, and changes their quantities.
    first_due: int
    end_due: int
    scale: float
    shift: float


class ShopOrderRow:
    """An order on its way to a shop or back, as `protocol.entities.ENTITY` lays it out."""

    time: int
    replication: int
    item: int
    quantity: int  # in whole units
    due: int
    order: int
    origin: int
    rank: int
