"""The rows that each replication has its own of."""

from enum import IntEnum

# What can happen, in the order in which it does at one instant. A start is the release of an order
# whose last component came on a day off.
ARRIVAL, RELEASE, SALE, DEADLINE, START = range(5)
DEBT = 0
"""The claimant of what was booked out before it came in."""

SUMS = (
    *("stock_time", "backlog_time", "on_order_time", "shipped", "received", "scrapped"),
    *("orders", "sales", "late_sales", "sold", "sold_late"),
)
"""What is counted for each item: first for the bucket, and then since the warm-up."""
STOCK_TIME, BACKLOG_TIME, ON_ORDER_TIME, SHIPPED, RECEIVED, SCRAPPED = range(6)
ORDERS, SALES, LATE_SALES, SOLD, SOLD_LATE, SUM_COUNT = range(6, 12)

REASONS = (
    "",
    "the first plan",
    "a new bucket size",
    "changed demand",
    "a new safety stock",
    "an unfulfilled order",
    "the plan's horizon has moved on",
    "an order gave another quantity than planned",
)
"""For a new plan."""
HOLDS, FIRST_PLAN, NEW_SIZE, NEW_DEMAND, NEW_SAFETY_STOCK, OVERDUE, MOVED_ON, OTHER_YIELD = range(8)
SLACK_NOTES = 6


class Halt(IntEnum):
    """Why a kernel gave up."""

    ROOM = 10
    """A table must grow. The same call then goes on from where it was."""
    UNITS = 11
    ORDERS = 12
    SALES = 13
    RATE = 14
    NOT_OPEN = 15


class Sizes:
    """A number of rows for each table that grows."""

    orders: int
    deliveries: int
    claims: int
    agenda: int
    known: int
    planned: int
    firm: int
    to_shops: int
    closed: int
    delivered: int
    needs: int
    sorting: int


class BooksRow:
    replication: int
    stage: int  # of the step in hand
    charged_until: int  # what is held has been counted up to this time
    orders_numbered: int
    deliveries_numbered: int
    next_sale: int
    next_news: int
    free_claim: int
    claims_made: int
    has_learned: int  # of new customer orders, since that was last asked
    surprise: int  # a reason for a new plan, which waits for the next review
    reason: int  # of this step's new plan
    plan_start: int
    plan_end: int  # or NONE, before the first plan
    safety_edition: int
    replans: int
    slack_notes: int
    holding: float
    lateness: float
    activity: float
    culprit: int  # the row or the order at which a kernel gave up


class LedgerRow:
    """One item's."""

    stock: int  # with what is set aside for orders that are not yet released
    backlog: int
    on_order: int
    free: int
    owed: int
    first_claim: int
    last_claim: int
    supplied: int  # how many lead times have been drawn
    carry: float  # what its rates have not yet sold, which is seldom more than a fraction
    ordered_until: int  # if it stands for a stock: the end of the last step whose inflow is known
    is_assumed: int  # whether the plan knows of a linked rate
    assumed_rate: float
    drift: float
    first_due: int  # the number of its open order that is due first, if that has been sought
    last_placed: int  # the number of its latest open order that the run has placed, or 0
    fell_short: int  # when an order last gave less than was expected


class FirmOrderRow:
    """These are in order of their numbers. The scenario's open orders come first, from 1."""

    number: int
    item: int
    quantity: int
    expected: int  # what it should yield
    planned_release: int
    due: int
    released: int
    completed: int
    good: int
    takes_components: int
    has_claimed: int
    missing: int  # how many of its components are short
    replaces: int  # whether it was placed late, to make up for a loss
    # The numbers of its item's open orders that the run placed before and after it, or 0.
    earlier: int
    later: int
    # Why its last component came late, as in a `LateDeliveryRow`.
    cause: int
    item_at_fault: int  # or NONE, if none did
    order_at_fault: int
    overrun: int


class DeliveryRow:
    number: int
    item: int
    quantity: int
    due: int
    owed: int
    shipped: int
    sale: int  # its place in `sales`, or NONE
    # Why it is late, as in a `LateDeliveryRow`.
    cause: int
    item_at_fault: int  # or NONE, if it did not wait
    order_at_fault: int
    overrun: int


class ClaimRow:
    claimant: int  # an order's number, a delivery's below zero, or DEBT
    quantity: int
    next: int


class EntryRow:
    """Of a heap, which orders them by these fields in turn."""

    time: int
    kind: int
    number: int


class PlannedRow:
    release: int  # the latest that meets its due date, which may lie in the past
    due: int
    item: int
    quantity: int


class NextOrderRow:
    """Where one stream of customers' orders stands."""

    index: int  # of its next order
    last: int
    next: int  # or NONE, until it is drawn


class SlackRow:
    """Of a bucket with completions."""

    share: float  # the most of its time that an order needed
    is_late: int
