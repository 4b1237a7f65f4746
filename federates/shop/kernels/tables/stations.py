"""The rows of stations, with their queues, servers, outages, operators and calendars."""

from federates.native.tables import Wide

IDLE, WORKING, BLOCKED = range(3)
BY_CLOCK, BY_WORK, BY_PARTS = range(3)
KEPT_OUTAGES = 16


class StationRow:
    """A station's row leads to its queues and servers, and keeps its totals."""

    lined: int  # parts in its lines, in the buffer or blocked before it
    idle: int
    working: int
    held: int
    waiting: int
    speed: float
    first_queue: int
    queues: int
    first_server: int
    servers: int  # 0 for unlimited
    plain: int  # one fifo line, no kits, and nothing that fast simulation refuses
    interrupted: int  # whether its servers can fail, or be off duty
    fast: int
    stage: int
    wake_at: int
    last_start: int
    sweeps: int  # fast, with its whole line known and nothing that can block or stop it
    # The two ends of a run of fast single servers that ends at a finite buffer, or NONE.
    run_head: int
    run_tail: int
    # The time integrals lack `count * now` for what is still waiting, working or held.
    waited: Wide
    worked: Wide
    blocked: Wide
    started: int
    queued: Wide
    down: Wide
    off: Wide
    absent: Wide  # of servers beyond the number that an event or a link has set
    spare: int  # rows after those of its servers, for servers that events will add
    not_yet: Wide  # the time that passed before each added server came
    in_process: int
    hands_over: int
    first_kit: int
    kits: int
    # Outages.
    calendar: int
    finishes: int  # whether work goes on past a shift's end
    on_duty: int
    halted: int
    by_clock: int  # whether all its outages are
    failure_rate: float
    serviced: Wide  # the part of `down` that is maintenance
    # The rest is for DES stations that are not plain.
    watched: int  # interrupted, so that each change of a server is an event
    alike: int  # whether any free server would choose the same job
    spreads: int  # whether the server that has been idle longest goes first
    first_rule: int
    rules: int
    timed_rules: int  # whether the order of two jobs can change as time passes
    minds_family: int  # whether a server's set-up bears on its choice
    team: int  # of all its servers
    batching: int
    first_family: int  # the row for servers that have no set-up yet, and then the families
    min_run: int
    min_run_wait: int
    pool: int
    crew: int
    attends_setups: int  # whether its operators do set-ups only
    frees_operators: int  # when work pauses
    setups: int
    over_limit: int
    youngest: int  # the latest that any part which it has started was ready


class OutageRow:
    """A span in which a server was down."""

    start: int
    end: int


class QueueRow:
    """A queue is one line of parts before a station."""

    head: int
    tail: int
    outside: int  # the first part in line that has no place in the buffer yet
    unranked: int  # the first part in line that dispatching has not seen yet
    hint: int  # where the last part was put in
    inside: int
    places: int  # NONE for unlimited
    first_removal: int
    oldest: int
    station: int
    component: int
    first_feeder: int
    feeders: int


class ServerRow:
    """A server's row holds its work in hand and its outages."""

    holding: int
    free: int
    calm: int  # no outage comes before this tick
    finish: int
    # Outages, in microseconds.
    state: int
    seen: int
    work: int
    duration: int  # of its latest work, without interruptions
    units: int
    repair: int
    off: int
    shift_edge: int
    first_plan: int
    plans: int
    mending: int  # the plan whose repair is in hand
    unmanned: int  # whether that waits for its crew
    unattended: int  # whether its work waits for operators
    # The rest is for DES stations that are not plain.
    station: int
    speed: float
    first_team: int
    teams: int
    family: int
    run_left: int
    lead: int  # the part in work, or the first of its batch
    rest: int  # of a lot that goes on in transfer batches
    tail: int  # how long the part stays inside after the server is free again
    alone: int  # how much of its work needs no operators
    attended: int
    resting: int  # whether its operators are held while it is off duty
    menders: int  # the plan whose crew it holds
    called: int  # when it asked for a repair crew
    change_at: int  # the ticks for which it has events
    work_at: int


class PlanRow:
    """One kind of failure or maintenance of one server."""

    by: int
    maintains: int  # it waits for the work in hand
    life: int
    unspent: float  # the life that is left while the failure rate is zero
    owed: int
    first_life: int
    lifetimes: int
    repairs: int
    pool: int
    crew: int


class PoolRow:
    """A pool holds operators whom several stations may share."""

    count: int
    size: int  # the count that the scenario gives
    calendar: int
    leaves: int  # whether operators put work down at their shift's end
    first_user: int
    users: int
    busy: int
    resting: int  # of those: held by a server that is off duty
    called: int  # whether a repair or paused work may be waiting
    wake_at: int
    seen: int
    worked: Wide
    present: Wide  # on duty, or working on past it
    overtime: Wide  # the part of that which is past it
    employed: Wide


class CalendarRow:
    period: int
    first_shift: int
    shifts: int
    first_holiday: int
    holidays: int  # stretches of the whole run, in which NONE on duty means as usual


class ShiftRow:
    """One stretch of a calendar."""

    end: int
    on_duty: int
    rate: float
