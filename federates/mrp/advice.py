"""What a plan means to a planner: action messages, pegging and the MRP grid."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from federates.mrp.catalog import Catalog, Item, millionths
from federates.mrp.lots import Quantities
from federates.mrp.planner import Plan, offset


class Receipt(NamedTuple):
    """An open order."""

    due: int
    item: int
    quantity: int


class Message(NamedTuple):
    item: str
    action: str
    quantity: int
    date: int
    needed: int | None
    """The date that it should have."""


class Peg(NamedTuple):
    item: str
    supply: str
    supply_due: int | None
    quantity: int
    need: str
    needed: int | None
    parent: str = ""
    parent_due: int | None = None


class Advice:
    def __init__(self, catalog: Catalog, plan: Plan, open_orders: Sequence[Receipt]) -> None:
        self._catalog = catalog
        self._plan = plan
        self._starts: list[int] = plan.periods.starts().tolist()
        self._open: dict[int, list[Receipt]] = defaultdict(list)
        for receipt in sorted(open_orders):
            self._open[receipt.item].append(receipt)

    def messages(self, item: Item) -> Iterator[Message]:
        periods, name = self._plan.periods, item.name
        lead, totals = self._lead(item), self._plan.gross[item.number].cumsum()
        for due, quantity in self._orders(item):
            if due - lead < periods.start:
                yield Message(name, "past due", quantity, periods.start, due - lead)
        covered = item.on_hand - millionths(item.row.safety_stock)
        for due, _, quantity in self._open[item.number]:
            short = totals > covered
            needed = self._starts[int(short.argmax())] if short.any() else None
            covered += quantity
            if due < periods.start:
                yield Message(name, "past due", quantity, due, needed)
            elif needed is not None and due > needed:
                yield Message(name, "expedite", quantity, due, needed)
            elif due < periods.end and (needed is None or due <= needed - periods.size):
                yield Message(name, "defer", quantity, due, needed)
        stock = item.on_hand + self._receipts(item, soonest=periods.start + lead).cumsum() - totals
        if stock.min() < 0:
            yield Message(
                name, "shortage", int(-stock.min()), self._starts[(stock < 0).argmax()], None
            )

    def pegs(self, item: Item) -> Iterator[Peg]:
        """Each supply against what it serves, first come first served, one level up."""
        supplies: list[tuple[str, int | None, int]] = [("stock", None, item.on_hand)]
        supplies += [("open order", due, amount) for due, _, amount in self._open[item.number]]
        supplies += [("planned order", due, item.good(q)) for due, q in self._orders(item)]
        needs = self._needs(item)[::-1]
        for supply, due, left in supplies:
            while left and needs:
                need = needs.pop()
                taken = min(left, need.quantity)
                left -= taken
                yield need._replace(supply=supply, supply_due=due, quantity=taken)
                if taken < need.quantity:
                    needs.append(need._replace(quantity=need.quantity - taken))
            if left:
                yield Peg(item.name, supply, due, left, "surplus", None)

    def grid(self, item: Item) -> dict[str, Quantities]:
        plan = self._plan
        gross, lots = plan.gross[item.number], plan.lots[item.number]
        planned = np.array([item.good(lot) if lot else 0 for lot in lots.tolist()])
        receipts = self._receipts(item)
        short = gross.cumsum() - plan.position.supply[item.number] - planned.cumsum() + planned
        return {
            "Gross requirements": gross,
            "Scheduled receipts": receipts - planned,
            "Projected on hand": item.on_hand + (receipts - gross).cumsum(),
            "Net requirements": np.maximum(short, 0),
            "Planned order receipts": planned,
            "Planned order releases": offset(lots, item.lead_time, plan.periods),
        }

    def _lead(self, item: Item) -> int:
        return item.lead_time.planned(self._plan.periods.size)

    def _orders(self, item: Item) -> list[tuple[int, int]]:
        lots = self._plan.lots[item.number].tolist()
        return [order for order in zip(self._starts, lots, strict=True) if order[1]]

    def _receipts(self, item: Item, soonest: int = 0) -> Quantities:
        """By the first period that has them. Planned orders come no sooner than `soonest`."""
        periods = self._plan.periods
        arrivals = [(due, quantity) for due, _, quantity in self._open[item.number]]
        arrivals += [(max(due, soonest), item.good(lot)) for due, lot in self._orders(item)]
        receipts = np.zeros(periods.length, np.int64)
        for due, quantity in arrivals:
            if (period := max(-((periods.start - due) // periods.size), 0)) < periods.length:
                receipts[period] += quantity
        return receipts

    def _needs(self, item: Item) -> list[Peg]:
        plan, name = self._plan, item.name
        demand = zip(self._starts, plan.position.demand[item.number].tolist(), strict=True)
        needs = [Peg(name, "", None, amount, "demand", time) for time, amount in demand]
        for use in item.parents:
            parent = self._catalog.items[use.parent]
            for due, lot in self._orders(parent):
                release = max(due - self._lead(parent), plan.periods.start)
                if use.start <= release < use.end:
                    amount = round(lot * use.quantity)
                    needs.append(Peg(name, "", None, amount, "order", release, parent.name, due))
        needs.sort(key=lambda need: need.needed or 0)
        safety = Peg(name, "", None, millionths(item.row.safety_stock), "safety stock", None)
        return [need for need in (safety, *needs) if need.quantity]
