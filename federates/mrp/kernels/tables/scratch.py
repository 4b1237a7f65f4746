"""The rows that serve while one replication is planned. Each thread has its own."""


class RequirementRow:
    """A requirement, when netting by dates. A by-product's is below zero."""

    item: int
    time: int
    amount: int
    next: int  # of the same item


class DateRow:
    """All of one item's requirements on one date."""

    time: int
    amount: int


class ShortageRow:
    """A date or a period in which an item's net requirements rise."""

    due: int
    period: int
    # Its span in periods, and the place from which `fixed_period` counts.
    start: float
    end: float
    place: float
    reached: int  # the net requirements so far
    need: float  # the rise, in units
    lot: int
    release: int  # the latest that meets its due date, which may lie in the past
    released_in: int  # the period of that
    # For Wagner and Whitin: the least cost from here on, and the last shortage of its first lot.
    least: float
    covers: int
