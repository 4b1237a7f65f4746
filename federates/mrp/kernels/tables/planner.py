"""The tables that a kernel sees of one replication."""

from federates.interface.delays import LateDeliveryRow
from federates.mrp.kernels.tables import books as own
from federates.mrp.kernels.tables import outbox as out
from federates.mrp.kernels.tables import plant, scratch
from federates.native.keyed.tables import KeyedDraws
from federates.native.tables import Rows

# What one call does.
STEP, CLOSE, REPORT, FENCES, PLAN_ONLY, EXPECT = range(6)


class Plant:
    """What all replications share."""

    clock: plant.TimingRow
    room: own.Sizes
    items: Rows[plant.MaterialRow]
    top_down: Rows[int]
    uses: Rows[plant.UseRow]
    prices: Rows[float]  # of holding, lateness and ordering, each for all items
    open_orders: Rows[int]  # their numbers, by item
    calendars: Rows[plant.WorkweekRow]
    weekdays: Rows[plant.WeekdayRow]
    holidays: Rows[int]  # how many usual working days come before each
    worked_before: Rows[int]  # and how many of those were worked
    sales: Rows[plant.SaleRow]
    sale_dues: Rows[int]
    dated_places: Rows[int]  # of each sale among the customers' orders, or NONE for a forecast
    news: Rows[plant.NewsRow]  # in the order in which they become known
    streams: Rows[plant.OrderStreamRow]
    forecast_dues: Rows[int]
    forecast_ends: Rows[int]
    rates: Rows[plant.RateRow]
    expected_rates: Rows[plant.RateRow]  # with the streams at their means
    linked: Rows[plant.RateRow]
    completions: Rows[plant.ShopOrderRow]
    completed_in: Rows[int]  # the replication of each
    first_ends: Rows[int]
    fences: Rows[int]  # by item: lots that are due before this are firm. The task FENCES fills it
    windows: Rows[int]
    ahead_ends: Rows[int]


class Own:
    """What each replication has its own of. A snapshot is a copy of these."""

    books: own.BooksRow
    used: own.Sizes
    wanted: own.Sizes
    stocks: Rows[own.LedgerRow]
    sums: Rows[float]
    arrivals: Rows[own.NextOrderRow]
    forecasts: Rows[int]  # what is left of each
    slack: Rows[own.SlackRow]
    ahead: Rows[int]  # by `ahead_ends` and item: later demand that is to be in stock by then
    orders: Rows[own.FirmOrderRow]
    deliveries: Rows[own.DeliveryRow]
    claims: Rows[own.ClaimRow]
    agenda: Rows[own.EntryRow]
    known: Rows[plant.SaleRow]  # random orders that have come, and are not yet due
    planned: Rows[own.PlannedRow]
    firm: Rows[own.PlannedRow]
    # What leaves at the bucket's end.
    to_shops: Rows[own.FirmOrderRow]
    closed: Rows[own.FirmOrderRow]
    delivered: Rows[own.DeliveryRow]


class Scratch:
    """What each thread has its own of."""

    gross: Rows[int]  # by item and period
    needs: Rows[scratch.RequirementRow]
    first_needs: Rows[int]  # by item
    dates: Rows[scratch.DateRow]
    shortages: Rows[scratch.ShortageRow]
    first_firm: Rows[int]  # by item
    firm_lots: Rows[int]  # of one item, by period
    early: Rows[int]  # likewise, what is built ahead
    needed: Rows[int]  # when each open order is, or NONE
    sorting: Rows[own.EntryRow]
    partials: Rows[float]


class Outgoing:
    """What the replications add to in turn, at a bucket's end."""

    outbox: out.OutboxRow
    order_records: Rows[out.OrderRecordRow]
    delivery_records: Rows[out.DeliveryRecordRow]
    delivered_sales: Rows[int]  # the place in `sales` of each, or NONE
    late_records: Rows[LateDeliveryRow]
    dispatched: Rows[plant.ShopOrderRow]
    dispatched_to: Rows[int]  # the shop of each
    route_of: Rows[int]  # by item, and then by open order
    routes: Rows[out.ShopProductRow]
    routes_in_use: Rows[int]
    codes_given: Rows[int]  # by shop
    charges: Rows[out.ChargeRow]
    growths: Rows[out.GrowthRow]  # by replication


class Planner(Plant, Own, Scratch, Outgoing, KeyedDraws):
    pass
