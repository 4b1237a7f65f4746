"""All items with their structure, their stock and their open orders, each in its own unit."""

import graphlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, count, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from federates.mrp.kernels.amounts import good_of
from federates.mrp.model.items import Item, Use
from federates.mrp.model.quantities import ONE, millionths
from federates.mrp.model.units import Conversions, is_a_measure
from federates.mrp.spec.lead_times import LeadTime
from federates.mrp.spec.tables import BomRow, MrpSpec, OrderRow
from federates.values.arithmetic import round_up
from federates.values.calendars import Calendar
from protocol.errors import BadInput, Place, listing, raise_any, suggest
from protocol.long_tables import column_of
from protocol.time import DAY, NEVER

_IN_ORDER = attrgetter("parent", "component", "quantity", "start", "end", "scrap")
_AT_ONCE, _ONE_BUCKET = LeadTime(), LeadTime(buckets=1)


class OpenOrder(NamedTuple):
    due: int
    item: int
    quantity: int
    place: int
    """In the table."""
    row: OrderRow

    @property
    def name(self) -> str:
        return self.row.reference or f"open {self.place + 1}"

    @property
    def takes_components(self) -> bool:
        return self.row.issued is False

    @property
    def arrives_by_itself(self) -> bool:
        return not (self.takes_components or self.row.made_at)


class Catalog:
    """Items are numbered by name, so the order of a table's rows changes nothing."""

    def __init__(self, spec: MrpSpec, calendar: Calendar | None = None) -> None:
        self.numbers = number_items(spec)
        self.notes: list[str] = []
        self.doubts: list[str] = []
        rows = sorted(spec.items, key=lambda row: row.item)
        self.items = [
            Item(row, row.item, n, millionths(row.on_hand), millionths(row.good_share))
            for n, row in enumerate(rows)
        ]
        self._conversions = Conversions(spec)
        self._in_fractions: set[int] = set()
        """The items of which a part of a unit is asked for."""
        self._add_stock(spec)
        self.open_orders = sorted(self._open_orders(spec), key=lambda order: order[:4])
        self._convert_demand(spec)
        uses = sorted(self._uses(spec), key=_IN_ORDER)
        self.top_down = self._by_level(spec, uses)
        self._find_fractions(uses)
        self._link(uses)
        for place, row in enumerate(spec.items):
            self._set_lead_time(self.items[self.numbers[row.item]], calendar, ("items", place))
        self._note_issued_orders()

    def longest_lead(self, size: int, shops: bool = False) -> int:
        """The lead time of the BOM's longest path, in whole buckets; or of its work in `shops`."""
        leads = {item.lead_time for item in self.items}
        rounded = {lead: round_up(lead.longest(size), to=size) for lead in leads}
        total = [0] * len(self.items)
        for item in self.top_down:
            if item.row.made_at or not shops:
                total[item.number] += rounded[item.lead_time]
            for use in item.components:
                total[use.component] = max(total[use.component], total[item.number])
        return max(total)

    def expected_of(self, order: OpenOrder) -> int:
        """An order that is under way has been through a part of its losses."""
        item = self.items[order.item]
        if order.row.good_share is None:
            return good_of(item, order.quantity) if order.takes_components else order.quantity
        good = round(order.quantity * order.row.good_share)
        return good // ONE * ONE if item.whole else good

    def _factor(self, name: str, unit: str | None, at: Place) -> float:
        if not unit:
            return 1.0
        return self._conversions.factor(name, self.items[self.numbers[name]].base_name, unit, at)

    def _add_stock(self, spec: MrpSpec) -> None:
        for place, row in enumerate(spec.stock):
            item = self.items[self.numbers[row.item]]
            if item.row.on_hand:
                message = f'"{row.item}" has on_hand in items too. Give its stock in one table.'
                raise BadInput(message, ("stock", place))
            item.on_hand += millionths(
                row.quantity * self._factor(row.item, row.unit, ("stock", place))
            )
        if short := [item.name for item in self.items if item.on_hand < 0]:
            self.doubts.append(f"stock is below zero, and is made good first: {listing(short, 5)}")

    def _open_orders(self, spec: MrpSpec) -> Iterator[OpenOrder]:
        for place, row in enumerate(spec.orders):
            quantity = millionths(
                row.quantity * self._factor(row.item, row.unit, ("orders", place))
            )
            if quantity % ONE:
                self._in_fractions.add(self.numbers[row.item])
            yield OpenOrder(row.due, self.numbers[row.item], quantity, place, row)

    def _convert_demand(self, spec: MrpSpec) -> None:
        names, units, sold = (column_of(spec.demand, key) for key in ("item", "unit", "quantity"))
        factors = np.ones(len(names))
        for place in compress(count(), units):
            factors[place] = self._factor(names[place], units[place], ("demand", place))
        self.demand_factors = factors
        """By row, from its unit to the item's."""
        constants = {each: each.mean for each in set(sold) if each and each.kind == "constant"}
        self.demand_amounts = factors * np.fromiter(map(constants.get, sold, repeat(0)), float)
        """By row, its quantity in the item's unit, or 0 if that is random."""
        for place in np.flatnonzero(self.demand_amounts % 1).tolist():
            if round(self.demand_amounts.item(place), 6) % 1:
                self._in_fractions.add(self.numbers[names[place]])

    def _uses(self, spec: MrpSpec) -> Iterator[Use]:
        """Their quantities do not yet include scrap. A by-product's quantity is below zero."""
        rows = [
            (n, row)
            for n, row in enumerate(spec.bom)
            if row.quantity and row.end > max(row.start, 0)
        ]
        if rows and all(row.quantity < 0 for _, row in rows):
            problem = "a quantity below zero is a by-product, and this BOM has nothing else."
            advice = "If they are consumption, map the column with `scale: -1`."
            raise BadInput(f"{problem} {advice}", ("bom", rows[0][0]))
        rows = self._first_alternatives(rows)
        self._note_changeovers([row for _, row in rows])
        for place, row in rows:
            factor = self._factor(row.component, row.unit, ("bom", place))
            quantity = row.quantity * factor / row.base_quantity
            quantity = quantity if quantity == row.quantity else float(f"{quantity:.15g}")
            parent, component = self.numbers[row.parent], self.numbers[row.component]
            yield Use(parent, component, quantity, row.start, row.end, row.scrap)

    def _first_alternatives(self, rows: list[tuple[int, BomRow]]) -> list[tuple[int, BomRow]]:
        choices: dict[str, set[str]] = defaultdict(set)
        for _, row in rows:
            if row.alternative:
                choices[row.parent].add(row.alternative)
        first = {name: min(each, key=lambda a: a.zfill(20)) for name, each in choices.items()}
        if several := sorted(name for name, each in choices.items() if len(each) > 1):
            self.notes.append(f"only the first alternative BOM is used for {listing(several, 5)}")
        return [(n, row) for n, row in rows if row.alternative in (None, first.get(row.parent))]

    def _note_changeovers(self, rows: list[BomRow]) -> None:
        """A day between two rows, or in both, comes of reading `to` the other way."""
        starts = {(row.parent, row.start) for row in rows}
        ending = [r for r in rows if r.end < NEVER and (r.parent, r.end) not in starts]
        for shift, what in ((DAY, "a day lies between"), (-DAY, "a day is in both of")):
            found = {
                r.parent
                for r in ending
                if (r.parent, r.end + shift) in starts and r.end + shift != r.start
            }
            if found:
                self.doubts.append(
                    f"{what} two BOM rows of {listing(sorted(found), 5)}. A row ends before the "
                    'day in `to`, and after the day in "valid to"'
                )

    def _by_level(self, spec: MrpSpec, uses: list[Use]) -> list[Item]:
        """An item joins the level after that of its last parent."""
        below: list[list[int]] = [[] for _ in self.items]
        parents_left = [0] * len(self.items)
        for use in uses:
            below[use.parent].append(use.component)
            parents_left[use.component] += 1
        placed = [item for item in self.items if not parents_left[item.number]]
        for item in placed:
            for number in below[item.number]:
                parents_left[number] -= 1
                if not parents_left[number]:
                    self.items[number].level = item.level + 1
                    placed.append(self.items[number])
        if len(placed) < len(self.items):
            self._refuse_cycle(spec, uses)
        return sorted(self.items, key=attrgetter("level"))

    def _refuse_cycle(self, spec: MrpSpec, uses: list[Use]) -> None:
        graph: dict[int, list[int]] = {item.number: [] for item in self.items}
        for use in uses:
            graph[use.component].append(use.parent)
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = [self.items[number].name for number in error.args[1]]
            rows = [
                n for n, row in enumerate(spec.bom) if [row.parent, row.component] == cycle[-2:]
            ]
            raise BadInput(
                f"the BOM has a cycle: {' -> '.join(cycle)}. Remove one of its rows.",
                ("bom", rows[-1]),
            ) from None

    def _find_fractions(self, uses: list[Use]) -> None:
        """An item comes in fractions if any of its quantities or of its parents does."""
        in_fractions, below = self._in_fractions, defaultdict(list)
        for use in uses:
            below[use.parent].append(use.component)
            if use.quantity % 1:
                in_fractions.add(use.component)
        for item in self.top_down:
            row = item.row
            if row.safety_stock % 1 or row.minimum % 1 or item.on_hand % ONE:
                in_fractions.add(item.number)
            has_whole_sizes = not (row.lot_size % 1 or row.multiple % 1 or row.maximum % 1)
            is_counted = row.made_at is not None and not (row.source or is_a_measure(row.unit))
            item.set_sizes(has_whole_sizes and (is_counted or item.number not in in_fractions))
            if not item.whole:
                in_fractions.update(below[item.number])

    def _link(self, uses: list[Use]) -> None:
        made = set()
        for use in uses:
            parent, component = self.items[use.parent], self.items[use.component]
            if use.quantity < 0:
                parent.by_products.append(use)
                made.add(component.name)
            else:
                parent.components.append(use)
                component.parents.append(use)
            use.include_scrap(component)
        if made:
            listed = listing(sorted(made), 5)
            self.notes.append(f"BOM quantities below zero are by-products: {listed}")

    def _set_lead_time(self, item: Item, calendar: Calendar | None, at: Place) -> None:
        row = item.row
        if row.phantom:
            if not item.components:
                raise BadInput(f'"{row.item}" is a phantom, and has no components. Add them.', at)
            return
        lead = row.lead_time or (_ONE_BUCKET if row.made_at or item.components else _AT_ONCE)
        own = calendar and calendar.working(row.weekdays)
        if lead.is_working and not (own and own.has_days_off):
            problem = "working days need `start` and `calendar: {working_days: mon-fri}`. Add them."
            raise BadInput(problem, (*at, "lead_time"))
        item.lead_time = lead._replace(calendar=own) if own and own.has_days_off else lead

    def _note_issued_orders(self) -> None:
        unsaid = (o for o in self.open_orders if o.row.issued is None and not o.row.reached)
        made = {
            self.items[order.item].name for order in unsaid if self.items[order.item].components
        }
        if made:
            self.notes.append(
                f"open orders of {listing(sorted(made), 5)} are taken to have their components "
                "already. For those that do not, write `issued: no`"
            )


def number_items(spec: MrpSpec) -> dict[str, int]:
    known: set[str] = set()
    for place, row in enumerate(spec.items):
        if row.item in known:
            raise BadInput(f'item "{row.item}" is listed twice. Keep one row.', ("items", place))
        known.add(row.item)
    check_names(spec, known)
    return {name: number for number, name in enumerate(sorted(known))}


def check_names(spec: MrpSpec, known: set[str]) -> None:
    raise_any(_unknown_items(spec, known))


def _unknown_items(spec: MrpSpec, known: set[str]) -> Iterator[BadInput]:
    columns = [("bom", "parent"), ("bom", "component")]
    tables = ("demand", "orders", "stock", "lanes", "routings")
    for table, column in [*columns, *((table, "item") for table in tables)]:
        names = column_of(getattr(spec, table), column)
        if unknown := set(names) - known - {None}:
            for place in (place for place, name in enumerate(names) if name in unknown):
                yield BadInput(_unknown_item(names[place], known), (table, place, column))


def _unknown_item(name: str, known: set[str]) -> str:
    padded = [each for each in known if each.lstrip("0") == name.lstrip("0")]
    hint = f'Did "{padded[0]}" lose its leading zeros?' if padded else suggest(name, sorted(known))
    return f'there is no item "{name}". {hint}'
