"""Each supply against what it serves, first come first served, up to the customer's order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from federates.mrp.kernels.amounts import amount_of, good_of
from federates.mrp.model.catalog import OpenOrder
from federates.mrp.model.items import Item, Use
from federates.mrp.model.market import FORECAST
from federates.mrp.model.quantities import Quantities, millionths
from federates.mrp.plan.situation import Dated, Lots, Situation
from protocol.time import NEVER

SUPPLIES = ("stock", "open order", "planned order", "by-product", "phantom")
NEEDS = ("safety stock", "negative stock", "demand", "forecast", "order", "surplus")
_STOCK, _OPEN, _PLANNED, _BY_PRODUCT, _PHANTOM = range(5)
_SAFETY, _DEBT, _DEMAND, _FORECAST, _ORDER, _SURPLUS = range(6)
BLANK = -NEVER

MOST_TRACED = 200_000
"""With more rows, a need is not split among its customers' orders, and names the first."""

# Supplies and needs are matrices with these columns. Orders and customers go by their numbers.
KIND, TIME, AMOUNT, ORDER, CUSTOMER = range(5)


class Pegs(NamedTuple):
    item: Quantities
    supply: Quantities
    need: Quantities
    quantity: Quantities


class Pegging:
    """Planned orders are numbered from 0, and the open ones follow them.

    A customer is a place in the market's dated demand or, after those, an item's other demand.
    """

    def __init__(self, situation: Situation, lots: Sequence[Lots], firsts: Sequence[int]) -> None:
        self._situation, self._lots, self._firsts = situation, lots, firsts
        catalog = situation.catalog
        self._open_numbers = {o.place: firsts[-1] + n for n, o in enumerate(catalog.open_orders)}
        self._needs: dict[int, list[Quantities]] = defaultdict(list)
        self._side_supply: dict[int, list[Quantities]] = defaultdict(list)
        self.by_products: dict[int, list[Dated]] = defaultdict(list)
        self._served: dict[int, int] = {}
        """The first customer of each open order."""
        self._is_forecast = np.array([each == FORECAST for each in situation.market.labels], bool)
        self._count = sum(
            len(lots[each.number].due) * len(each.components) for each in catalog.items
        )
        self.is_traced = True
        blocks = [self._peg(item) for item in catalog.top_down]
        self.pegs = Pegs(*map(np.concatenate, zip(*blocks, strict=True)))

    def _peg(self, item: Item) -> Pegs:
        supplies, needs = self._supplies(item), self._all_needs(item)
        supplied, needed = supplies[:, AMOUNT].cumsum(), needs[:-1, AMOUNT].cumsum()
        cuts = np.concatenate([[0], supplied, needed[: needed.searchsorted(supplied[-1])]])
        cuts.sort(kind="stable")
        amounts = cuts[1:] - cuts[:-1]
        cuts, amounts = cuts[1:][amounts > 0], amounts[amounts > 0]
        supply, need = (
            supplies.take(supplied.searchsorted(cuts), 0),
            needs.take(needed.searchsorted(cuts), 0),
        )
        pegs = Pegs(np.full(len(cuts), item.number), supply, need, amounts)
        for row in np.flatnonzero(supply[:, KIND] == _OPEN)[::-1].tolist():
            self._served[int(supply[row, ORDER])] = int(need[row, CUSTOMER])
        if len(self._lots[item.number].due) and (item.components or item.by_products):
            self._pass_down(item, pegs)
        return pegs

    def _supplies(self, item: Item) -> Quantities:
        situation, lots = self._situation, self._lots[item.number]
        rows = [(_STOCK, BLANK, max(item.on_hand, 0), -1, -1)]
        for order in situation.open_orders.get(item.number, ()):
            rows.append(
                (_OPEN, order.due, situation.catalog.expected_of(order), self._of(order), -1)
            )
        for order, amount in situation.side_supply.get(item.number, ()):
            rows.append((_BY_PRODUCT, order.due, amount, self._of(order), -1))
        kind = _PHANTOM if item.row.phantom else _PLANNED
        planned = _matrix(kind, lots.due, good_of(item, lots.quantity), self._numbers(item), -1)
        coming = _by_time([*self._side_supply.pop(item.number, ()), planned])
        return np.concatenate([np.array(rows), coming])

    def _all_needs(self, item: Item) -> Quantities:
        """The last takes what is left over."""
        situation, number = self._situation, item.number
        market, blocks = situation.market, []
        if sales := situation.sales.get(number):
            kinds = np.where(self._is_forecast[sales], _FORECAST, _DEMAND)
            blocks.append(_matrix(kinds, market.dues[sales], market.dated[sales, 2], -1, sales))
        if len(columns := situation.expected[number].nonzero()[0]):
            times, amounts = (
                situation.periods.starts()[columns],
                situation.expected[number, columns],
            )
            blocks.append(_matrix(_DEMAND, times, amounts, -1, len(market.dues) + number))
        for order, time, amount in situation.claims.get(number, ()):
            customer = self._served.get(self._of(order), -1)
            blocks.append(np.array([(_ORDER, time, amount, self._of(order), customer)]))
        first = [(_DEBT, BLANK, max(-item.on_hand, 0), -1, -1)]
        first.append((_SAFETY, BLANK, millionths(item.row.safety_stock), -1, -1))
        dated = _by_time([*blocks, *self._needs.pop(number, ())])
        return np.concatenate([np.array(first), dated, [(_SURPLUS, BLANK, 0, -1, -1)]])

    def _pass_down(self, item: Item, pegs: Pegs) -> None:
        lots, numbers = self._lots[item.number], self._numbers(item)
        for use in item.by_products:
            amounts = amount_of(use, lots.quantity, lots.release)
            self.by_products[use.component].append(Dated(lots.due, amounts))
            self._side_supply[use.component].append(
                _matrix(_BY_PRODUCT, lots.due, amounts, numbers, -1)
            )
        is_own = pegs.supply[:, KIND] == (_PHANTOM if item.row.phantom else _PLANNED)
        places, customers = pegs.supply[is_own, ORDER] - numbers[0], pegs.need[is_own, CUSTOMER]
        self._count += (len(places) - len(numbers)) * len(item.components)
        self.is_traced &= self._count <= MOST_TRACED
        if self.is_traced and len(places) > len(numbers):
            for use in item.components:
                amounts = _shares(use, lots, places, pegs.quantity[is_own])
                block = _matrix(_ORDER, lots.release[places], amounts, numbers[places], customers)
                self._needs[use.component].append(block)
            return
        first = np.full(len(numbers), -1)
        first[places[customers >= 0][::-1]] = customers[customers >= 0][::-1]
        whole = _matrix(_ORDER, lots.release, lots.quantity, numbers, first)
        for use in item.components:
            block = whole
            if not use.is_one_for_one:
                block = whole.copy()
                block[:, AMOUNT] = amount_of(use, lots.quantity, lots.release)
            self._needs[use.component].append(block)

    def _numbers(self, item: Item) -> Quantities:
        return np.arange(self._firsts[item.number], self._firsts[item.number + 1])

    def _of(self, order: OpenOrder) -> int:
        return self._open_numbers[order.place]


def _shares(use: Use, lots: Lots, places: Quantities, parts: Quantities) -> Quantities:
    """Each order's need, shared out as its output is. The shares add up exactly."""
    whole = amount_of(use, lots.quantity, lots.release)
    goods = np.zeros_like(whole)
    np.add.at(goods, places, parts)
    so_far = parts.cumsum() - (goods.cumsum() - goods)[places]
    within = np.rint(so_far / goods[places] * whole[places]).astype(np.int64)
    within = np.where(so_far == goods[places], whole[places], within)
    shares: Quantities = np.diff((whole.cumsum() - whole)[places] + within, prepend=0)
    return shares


def _matrix(*columns: ArrayLike) -> Quantities:
    matrix = np.empty((np.size(np.asarray(columns[TIME])), len(columns)), np.int64)
    for place, column in enumerate(columns):
        matrix[:, place] = column
    return matrix


def _by_time(blocks: Sequence[Quantities]) -> Quantities:
    matrix = np.concatenate(blocks) if blocks else np.zeros((0, CUSTOMER + 1), np.int64)
    return matrix.take(matrix[:, TIME].argsort(kind="stable"), 0)
