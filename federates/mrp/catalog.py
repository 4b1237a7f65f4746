"""Items and their structure. Quantities are whole millionths, so that multiples are exact."""

import graphlib
import math
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from federates.mrp.spec import ItemRow, LeadTime, MrpSpec
from protocol.errors import BadInput, suggest

ONE = 1_000_000
MOST = 10**12 * ONE


def millionths(quantity: float) -> int:
    return round(quantity * ONE)


class Use(NamedTuple):
    """One BOM row. It holds for orders that are released from `start` until before `end`."""

    parent: int
    component: int
    quantity: float
    start: int
    end: int


@dataclass(slots=True)
class Item:
    row: ItemRow
    number: int
    on_hand: int
    level: int = 0
    """The low-level code: the deepest place at which any BOM uses it."""
    whole: bool = True
    """Whether it comes in whole units only."""
    components: list[Use] = field(default_factory=list)
    parents: list[Use] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.row.item

    @property
    def lead_time(self) -> LeadTime:
        made = self.row.made_at or self.components
        return self.row.lead_time or LeadTime(buckets=1 if made else 0)

    def good(self, started: int) -> int:
        """What an order is expected to yield."""
        good = started * millionths(self.row.good_share) // ONE
        return good // ONE * ONE if self.whole else good

    def needs(self, quantity: int, release: int) -> list[tuple[int, int]]:
        """The components of an order, and how much of each."""
        uses = [use for use in self.components if use.start <= release < use.end]
        return [(use.component, round(quantity * use.quantity)) for use in uses]


class Catalog:
    """Items are numbered by name, so the order of a table's rows changes nothing."""

    def __init__(self, spec: MrpSpec) -> None:
        self.numbers = _number(spec)
        rows = sorted(spec.items, key=lambda row: row.item)
        self.items = [Item(row, n, millionths(row.on_hand)) for n, row in enumerate(rows)]
        self._add_stock(spec)
        for use in self._uses(spec):
            self.items[use.parent].components.append(use)
            self.items[use.component].parents.append(use)
        self.top_down = self._by_level(spec)
        self._find_fractions(spec)

    def longest_lead(self, size: int, shops: bool = False) -> int:
        """The lead time of the BOM's longest path, in whole buckets; or of its work in `shops`."""
        total = [0] * len(self.items)
        for item in self.top_down:
            above = max((total[use.parent] for use in item.parents), default=0)
            own = item.lead_time.planned(size) if item.row.made_at or not shops else 0
            total[item.number] = above + math.ceil(Fraction(own, size)) * size
        return max(total)

    def _add_stock(self, spec: MrpSpec) -> None:
        for place, row in enumerate(spec.stock):
            item = self.items[self.numbers[row.item]]
            if item.row.on_hand:
                message = f'"{row.item}" has on_hand in items too. Give its stock in one table.'
                raise BadInput(message, ("stock", place))
            item.on_hand += millionths(row.quantity)
        for place, row in enumerate(spec.stock):
            if row.quantity < 0 and self.items[self.numbers[row.item]].on_hand < 0:
                message = f'the stock of "{row.item}" adds up to less than zero. Correct it.'
                raise BadInput(message, ("stock", place))

    def _uses(self, spec: MrpSpec) -> list[Use]:
        numbers = self.numbers
        return sorted(
            Use(numbers[row.parent], numbers[row.component], row.quantity, row.start, row.end)
            for row in spec.bom
            if row.quantity and row.end > max(row.start, 0)
        )

    def _by_level(self, spec: MrpSpec) -> list[Item]:
        graph = {item.number: [use.parent for use in item.parents] for item in self.items}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            cycle = [self.items[number].name for number in error.args[1]]
            rows = [
                n for n, row in enumerate(spec.bom) if [row.parent, row.component] == cycle[-2:]
            ]
            raise BadInput(
                f"the BOM has a cycle: {' -> '.join(cycle)}. Remove one of its rows.",
                ("bom", rows[-1]),
            ) from None
        for number in order:
            levels = (self.items[parent].level + 1 for parent in graph[number])
            self.items[number].level = max(levels, default=0)
        return sorted(self.items, key=lambda item: item.level)

    def _find_fractions(self, spec: MrpSpec) -> None:
        written: dict[str, list[float]] = defaultdict(list)
        for order in spec.orders:
            written[order.item].append(order.quantity)
        for demand in spec.demand:
            if demand.quantity and demand.quantity.kind == "constant":
                written[demand.item] += demand.quantity.values
        for item in self.top_down:
            row = item.row
            own = row.safety_stock, row.lot_size, row.minimum, row.multiple, item.on_hand / ONE
            amounts = [*own, *written.get(row.item, ()), *(use.quantity for use in item.parents)]
            item.whole = row.made_at is not None or (
                not any(amount % 1 for amount in amounts)
                and all(self.items[use.parent].whole for use in item.parents)
            )


def _number(spec: MrpSpec) -> dict[str, int]:
    known: set[str] = set()
    for place, row in enumerate(spec.items):
        if row.item in known:
            raise BadInput(f'item "{row.item}" is listed twice. Keep one row.', ("items", place))
        known.add(row.item)
    columns = [("bom", "parent"), ("bom", "component")]
    for table, column in [*columns, ("demand", "item"), ("orders", "item"), ("stock", "item")]:
        for place, each in enumerate(getattr(spec, table)):
            if (name := getattr(each, column)) not in known:
                raise BadInput(unknown_item(name, known), (table, place, column))
    return {name: number for number, name in enumerate(sorted(known))}


def unknown_item(name: str, known: set[str]) -> str:
    padded = [each for each in known if each.lstrip("0") == name.lstrip("0")]
    hint = f'Did "{padded[0]}" lose its leading zeros?' if padded else suggest(name, sorted(known))
    return f'there is no item "{name}". {hint}'
