"""The rows of the clock, the stages and the event list.

Ticks are microseconds shifted left by `clock.shift`. The low bits count the rounds of zero-time
operations within one instant, and there are none in a shop without zero times.
"""

from enum import IntEnum

AFTER_THE_END = 2
"""In place of a barrier, this asks the engine about the lots that are left."""


class Limit(IntEnum):
    """Why a kernel gave up."""

    PARTS = 10
    ROWS = 11
    ROUNDS = 12
    NO_RULE = 13
    BATCH = 14


class ClockRow:
    """The clock's one row holds the time, the tables' lengths and the run's limits."""

    start: int  # of the bucket, in microseconds
    end: int  # of the window in hand, in ticks: nothing starts at or after it
    now: int  # nothing that is still undecided happens before this tick
    shift: int
    window: int
    stage: int
    stages: int
    stations: int
    products: int
    pools: int
    gauges: int
    horizon: int
    slots: int
    tracing: int
    dated: int  # whether any part has had a due date
    dirty: int
    first_dirty: int
    releasing: int  # a list of products, through `ProductRow.next`
    choosing: int  # a list of parts before a shortest queue, through `PartRow.next`
    on_need: int  # whether a run whose tail is blocked waits until it is needed
    free_part: int
    replication: int
    fixed_ranks: int  # the rows of `ranks` that come before those of the parts
    part_marks: int  # the rows of `marks` that each part has
    follows: int  # whether lots keep where their time went
    first_delay_mark: int
    culprit: int  # the step at which a kernel gave up
    # The rows in use of the tables that grow, and their limits.
    parts: int
    events: int
    parked: int
    done: int
    exports: int
    trace: int
    delays: int
    ranks: int
    marks: int
    part_limit: int
    row_limit: int


class StageRow:
    """A stage is a range of stations that run together."""

    first: int
    last: int
    timed: int  # whether it has DES stations, and so an event list
    parked: int
    unfinished: int  # fast operations that end after the window, through `PartRow.next`


class EventRow:
    """An event has a tick, and a subject that packs its kind with a row's number."""

    tick: int
    subject: int
