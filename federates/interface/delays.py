"""What planners and shops report about late orders, from which a run's risk table is made.

A planner follows each late delivery down its BOM to the order that held it up. A shop says where
that order's lot lost its time. Neither knows of the other's rows: they meet in the results.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from federates.interface.federate import Columns
from protocol.records import Column, Records

(
    NO_SUPPLY,  # nothing was on order
    LEAD_TIME,  # it was needed sooner than its lead time allows
    OPEN_ORDER,  # an order that was open at the start is due after it is needed
    SCRAP,  # an order that makes up for a loss came too late
    SUPPLIER,
    OVERRUN,  # making it took longer than its lead time
    BARRIER,  # it was made, and the planner heard of that at the next barrier
    LATE_RELEASE,
    PAST_DUE,  # at the start
    # A shop's rows turn an overrun into one of these.
    QUEUE,
    DOWN,
    WORK,
) = range(12)


class LateDeliveryRow:
    """A planner's delivery that did not ship on its due date."""

    replication: int
    dated: int  # its place among the planner's dated orders, or NONE
    due: int
    shipped: int  # or NONE
    cause: int
    item: int  # the one at fault
    order: int  # the order for that item
    overrun: int  # by how much that order exceeded its lead time


class LotDelayRow:
    """Where a lot spent its time in one shop."""

    replication: int
    order: int  # a planner's, or NONE
    dated: int  # its place among the shop's dated releases, or NONE
    left: int  # the time, or NONE if it is still there
    good: int
    lost: int  # all its time in queues and on servers that were down
    longest_wait: int
    waited_at: int  # a station, or NONE
    was_down: int  # whether that station was down for most of that wait
    longest_work: int
    worked_at: int


def packed(rows: NDArray[Any]) -> Columns:
    """One column with all the rows' words, which costs a barrier less than one for each field."""
    return {"words": {"type": "integer", "data": rows.tobytes(), "labels": []}}


def texts(values: Sequence[str]) -> Column:
    return Column.of("label", np.arange(len(values)), values)


def dated_orders(
    references: Sequence[str],
    customers: Sequence[str],
    items: Column,
    quantity: ArrayLike,
    due: ArrayLike,
    earliest: ArrayLike,
) -> Records:
    """An order can ship from `earliest` on, which is NONE if it ends in another federate."""
    return {
        "reference": texts(references),
        "customer": texts(customers),
        "item": items,
        "quantity": Column.of("number", quantity),
        "due": Column.of("integer", due),
        "earliest": Column.of("time", earliest),
    }


def terms(replications: int, tolerance: int = 0) -> Records:
    numbers = {"replications": replications, "tolerance": tolerance}
    return {key: Column.of("integer", [value]) for key, value in numbers.items()}
