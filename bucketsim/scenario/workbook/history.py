"""Turns a sales history into the demand that is still to be booked.

The history says how much is sold in a week. The order book says how much of that is booked already,
which is less and less further out. New orders make up the difference. The booked share is that of
all items together and never rises with time, or each week that is quiet by chance would be filled
up and each busy one kept.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median, pstdev
from typing import Any, NamedTuple

from protocol.time import DAY

WEEK = 7 * DAY
RECENT = 52 * WEEK
_STEPS = 5
"""The unbooked share rises in this many steps at most, each of which is a row for each item."""


class Sale(NamedTuple):
    item: str
    due: int
    quantity: float
    ordered: int | None = None


class SalesLevel(NamedTuple):
    """How one item has sold."""

    every: float
    """The mean time between two orders."""
    mean: float
    deviation: float
    is_regular: bool = False
    """Whether its orders come at fixed intervals, each with the sales of one."""

    @property
    def rate(self) -> float:
        return self.mean / self.every


class BookedStretch(NamedTuple):
    """From its start until the next one's, this share of the history's level is not booked."""

    start: int
    share: float


def spacing(sales: Sequence[Sale]) -> int:
    """The time that one date stands for, which is a month in a table of monthly sales."""
    dates = sorted({sale.due for sale in sales})
    gaps = [later - earlier for earlier, later in pairwise(dates)]
    return max(round(median(gaps)), DAY) if gaps else DAY


def end_of(sales: Sequence[Sale]) -> int:
    return max(sale.due for sale in sales) + spacing(sales)


def levels(sales: Sequence[Sale], book: Sequence[Sale]) -> dict[str, SalesLevel]:
    """By item, over the history's last year. Returns count against the sales."""
    if not sales:
        return {}
    end, step = end_of(sales), spacing(sales)
    recent = [sale for sale in sales if sale.due >= end - RECENT - step // 2]
    length = RECENT if len(recent) < len(sales) else end - min(sale.due for sale in recent)
    booked, are_totals, found = _quantities(book), _are_totals(recent), {}
    for item, own in sorted(_quantities(recent).items()):
        if (total := math.fsum(own)) <= 0:
            continue
        sold = [quantity for quantity in own if quantity > 0]
        if not are_totals:
            found[item] = SalesLevel(length / len(sold), total / len(sold), pstdev(sold))
        elif sum(sizes := booked.get(item, [])) > 0:  # only the book tells how large an order is
            found[item] = SalesLevel(length * fmean(sizes) / total, fmean(sizes), pstdev(sizes))
        else:
            every = max(min(length / len(sold), WEEK), length / total)
            deviation = pstdev(sold) * math.sqrt(every * len(sold) / length)
            found[item] = SalesLevel(every, total * every / length, deviation, is_regular=True)
    return found


def _quantities(sales: Sequence[Sale]) -> dict[str, list[float]]:
    by_item = defaultdict(list)
    for sale in sales:
        by_item[sale.item].append(sale.quantity)
    return by_item


def _are_totals(sales: Sequence[Sale]) -> bool:
    """Whether each row has an item's sales in a week or a month, and not one order."""
    step, dates = spacing(sales), sorted({sale.due for sale in sales})
    is_even = all(abs(b - a - step) <= step / 8 for a, b in pairwise(dates))
    return step >= WEEK and is_even and len({sale[:2] for sale in sales}) == len(sales)


def usual_notice(sales: Sequence[Sale]) -> int | None:
    notices = [sale.due - sale.ordered for sale in sales if sale.ordered is not None]
    return max(round(median(notices) / DAY), 0) * DAY if notices else None


def unbooked(
    book: Sequence[Sale], by_item: dict[str, SalesLevel], factor: float, start: int
) -> list[BookedStretch]:
    """Each item counts by its number of orders, so that bolts do not outweigh machines."""
    booked = [sale for sale in book if sale.due >= start and sale.item in by_item]
    if not booked:
        return [BookedStretch(start, factor)]
    end = max(sale.due for sale in booked) + DAY
    edges = [*range(start, max(end - WEEK // 2, start + 1), WEEK), end]
    orders: list[list[float]] = [[] for _ in edges[1:]]
    for sale in booked:
        week = min((sale.due - start) // WEEK, len(orders) - 1)
        orders[week].append(sale.quantity / by_item[sale.item].mean)
    usual = math.fsum(1 / level.every for level in by_item.values())
    spans = zip(orders, pairwise(edges), strict=True)
    shares = _never_rising([math.fsum(own) / (usual * (b - a)) for own, (a, b) in spans])
    stretches: list[BookedStretch] = []
    for edge, share in zip(edges, [*shares, 0.0], strict=True):
        missing = max(round((1 - share / factor) * _STEPS), 0) * factor / _STEPS
        if missing > (stretches[-1].share if stretches else 0):
            stretches.append(BookedStretch(edge, missing))
    return stretches


def _never_rising(values: list[float]) -> list[float]:
    """The nearest such sequence, by pooling adjacent violators."""
    pools: list[list[float]] = []
    for value in values:
        pools.append([value])
        while len(pools) > 1 and fmean(pools[-2]) < fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [fmean(pool) for pool in pools for _ in pool]


class NewOrders(NamedTuple):
    """The orders that are still to be placed, as rows of a planner or of a shop."""

    by_item: dict[str, SalesLevel]
    stretches: list[BookedStretch]
    is_random: bool
    notice: int

    def _placing(self, start: int) -> dict[int, float]:
        """By the time from which orders are placed, their share. None is before the start."""
        return {max(due - self.notice, start): share for due, share in self.stretches}

    def demand(self, start: int, when: Callable[[int], str]) -> Iterator[dict[str, Any]]:
        shares = self._placing(start)
        ends = [*({"to": when(time)} for time in list(shares)[1:]), {}]
        for item, level in self.by_item.items():
            quantity: float | str = float(f"{level.mean:.6g}")
            is_poisson = self.is_random and not level.is_regular
            if self.is_random and level.deviation:
                quantity = f"lognormal({level.mean:.6g}, {level.deviation:.6g})"
            for (time, share), end in zip(shares.items(), ends, strict=True):
                every = f"{level.every / share / DAY:.6g} day"
                yield {
                    "item": item,
                    "every": f"exponential({every})" if is_poisson else every,
                    "quantity": quantity,
                    "notice": f"{self.notice // DAY} day",
                    "from": when(time),
                    **end,
                }

    def sources(self, start: int, unit: int) -> Iterator[dict[str, Any]]:
        """A shop releases an order as soon as it is placed. Its lots are all of the usual size."""
        shares = {start: 0.0} | self._placing(start)
        for item, level in self.by_item.items():
            lot = max(round(level.mean), 1)
            yield {
                "product": item,
                "rates": [
                    {
                        "from": f"{(time - start) // DAY} day",
                        "rate": level.rate * share * unit / lot,
                    }
                    for time, share in shares.items()
                ],
                "spacing": "random" if self.is_random and not level.is_regular else "even",
                "quantity": lot,
                "due_after": f"{self.notice // DAY} day",
            }
