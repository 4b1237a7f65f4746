"""The rows of products, their routes and sources, and the parts under way."""

from federates.native.tables import Bits, Wide

RANK_STEP = 1 << 40
DATED, LOST, LONGEST_WAIT, LONGEST_WORK, DELAY_MARKS = range(5)
"""The marks in which a lot keeps where its time went, from the clock's `first_delay_mark` on."""


class StepRow:
    """A step is one node of a route: an operation, a junction or the exit."""

    kind: int
    next: int
    station: int
    queue: int
    direct: int  # the next step is at a fast single server that only this station feeds
    server: int  # its station's first
    time: int
    setup: int
    per_unit: int
    sole: int  # its station has no other operation
    clear_until: int  # the window in which a part last passed the whole run from here
    last_station: int  # of that run
    other: int
    chance: float
    rework: int  # whether `next` sends the part round again
    key: Bits
    size: int  # of the pieces of a split, or of an operation's transfer batches
    family: int
    lane: int
    first_time: int  # in `by_server`, if servers differ: their streams, or NONE
    first_lane: int  # in `by_server`: the lanes of lots that are dedicated
    # Places among a part's marks.
    needs_server: int
    notes_server: int
    limited_from: int
    notes_finish: int
    queue_limit: int
    interval: int
    unit_work: float
    lot_work: float
    unit_work_left: float
    lot_work_left: float


class PartRow:
    """A part's row follows one lot from its release until it leaves."""

    next: int
    previous: int
    step: int
    done: int  # the step whose server it still holds
    server: int
    inside: int
    ready: int
    arrive: int
    start: int
    finish: int
    quantity: int
    built_in: int  # units of this lot that assemblies have taken
    product: int
    number: int
    born: int
    origin: int
    rank: int
    due: int
    order: int
    priority: float
    laps: int
    work_left: int  # of its first operation, if that was under way at time 0
    # A lot that is split keeps its row, and gathers its pieces there.
    piece: int  # 0 for a whole lot, or else where its first unit is in that lot, from 1
    lot: int
    pieces: int  # still under way


class ProductRow:
    """A product's row leads to its route and sources, and keeps its totals."""

    entry: int
    stage: int  # whose event list releases it, or NONE if it is released ahead
    first_source: int
    sources: int
    listed: int
    listed_end: int
    received: int
    received_end: int
    capped: int  # its wip source
    wake_at: int
    next: int
    releasing: int
    first_need: int
    needs: int
    priority: float
    rank: int
    exported: int
    inherits: int  # whether parts are known by the numbers that an earlier shop gave
    numbered: int
    lots: int
    wip: int
    released: int
    completed: int
    consumed: int
    scrapped: int
    late: int
    overdue: int
    shortest: int
    longest: int
    last_exit: int
    stay: Wide
    flow: Wide
    tardiness: Wide


class SourceRow:
    """A source releases one product, by gaps or up to a cap on its WIP."""

    gaps: int  # its stream, or NONE for a wip source
    next: int
    cap: int
    count: int
    limit: int
    quantity: int
    due_after: int
    priority: float
    rank: int
    steady: int  # single lots, at all hours and at one rate
    first: int
    groups: int  # the stream of their sizes
    left: int  # of the group that comes next
    calendar: int
    rates: int  # a calendar too


class HandoverRow:
    """The releases that Python has handed over for a bucket."""

    start: int
    listed: int  # rows of `arrivals`, by product and time
    received: int  # rows of `received`, by replication, product and time
    rank: int  # of those that come without an age


class ArrivalRow:
    """A release in every replication."""

    time: int
    product: int
    step: int
    quantity: int
    due: int
    origin: int
    rank: int
    priority: float
    age: int
    work_left: int
    dated: int  # its place among the releases that have due dates, or NONE


class NeedRow:
    product: int
    queue: int
    units: int
