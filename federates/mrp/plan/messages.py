"""Action messages. They go by exact dates, so that no bucket raises a false alarm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from federates.mrp.kernels.amounts import good_of
from federates.mrp.model.items import Item
from federates.mrp.model.quantities import Quantities, millionths
from federates.mrp.plan.situation import Dated, Lots, Situation

PLANNED = "P"
"""What the numbers of planned orders begin with."""


class ActionMessage(NamedTuple):
    item: int
    action: str
    quantity: int
    date: int
    needed: int | None
    """The date that it should have."""
    order: str = ""


class Requirements:
    """When an item's needs first pass an amount."""

    def __init__(self, needs: Dated) -> None:
        is_last = np.append(needs.times[1:] != needs.times[:-1], True)[: len(needs.times)]
        self._times = np.concatenate([[0], np.maximum(needs.times[is_last], 0)])
        self._totals = np.maximum.accumulate(np.concatenate([[0], needs.amounts.cumsum()[is_last]]))

    def beyond(self, covered: Quantities) -> Quantities:
        """As `covered` rises, it ends with the last that they do pass."""
        places = self._totals.searchsorted(covered, "right")
        return self._times[places[places < len(self._times)]]


def messages(
    situation: Situation, item: Item, needs: Dated, exact: Lots, planned: Lots, first_number: int
) -> Iterator[ActionMessage]:
    """`needs` and `exact` are netted by dates. `planned` are the plan's orders."""
    periods, number, required = situation.periods, item.number, Requirements(needs)
    covered = item.on_hand - millionths(item.row.safety_stock)
    covered += sum(amount for _, amount in situation.side_supply.get(number, ()))
    about_open_orders = []
    for order in situation.open_orders.get(number, ()):
        needed = next(iter(required.beyond(np.array([covered])).tolist()), None)
        covered += situation.catalog.expected_of(order)
        if action := _action(order.due, needed, periods.size, periods.end):
            about_open_orders.append(
                ActionMessage(number, action, order.quantity, order.due, needed, order.name)
            )
    if not item.row.phantom and (behind := int((planned.latest < 0).sum())):
        goods = good_of(item, planned.quantity[:behind])
        latest = situation.latest(item, required.beyond(covered + goods.cumsum() - goods))
        for place in (latest < 0).nonzero()[0].tolist():
            quantity, release = int(planned.quantity[place]), int(planned.release[place])
            name = f"{PLANNED}{first_number + place + 1}"
            yield ActionMessage(number, "past due", quantity, release, int(latest[place]), name)
    yield from about_open_orders
    yield from _shortage(situation, item, needs, exact)


def _action(due: int, needed: int | None, size: int, end: int) -> str:
    if due < 0:
        return "past due"
    if needed is not None and due > needed:
        return "expedite"
    return "defer" if due < end and (needed is None or due <= needed - size) else ""


def _shortage(
    situation: Situation, item: Item, needs: Dated, exact: Lots
) -> Iterator[ActionMessage]:
    receipts = situation.receipts(item.number)
    if not len(needs.times) or not (receipts or (exact.latest < 0).any()):
        return
    soonest = situation.offsets.soonest(item.number)
    arrivals = np.where(exact.latest < 0, np.maximum(exact.due, soonest), exact.due)
    planned = Dated(arrivals, good_of(item, exact.quantity))
    changes = [*receipts, planned, Dated(needs.times, -needs.amounts)]
    times, amounts = Dated.of([Dated(np.maximum(t, 0), amounts) for t, amounts in changes])
    is_last = np.append(times[1:] != times[:-1], True)
    stock = (item.on_hand + amounts.cumsum())[is_last]
    if stock.min() < 0:
        first = int(times[is_last][(stock < 0).argmax()])
        yield ActionMessage(item.number, "shortage", int(-stock.min()), first, None)
