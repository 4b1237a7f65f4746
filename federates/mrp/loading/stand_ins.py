"""A planner's items as holders of material: an item's open orders stand for a model's stock."""

from itertools import pairwise

from federates.interface.kind import Entry
from federates.interface.stocks import FirstContents, Holder
from federates.mrp.spec.tables import DemandRow, ItemRow, MrpSpec, OrderRow
from federates.values.distributions import Distribution
from protocol.errors import BadInput
from protocol.long_tables import column_of
from protocol.material import HolderPorts

_OPENING = "opening"


def holder_of(entry: Entry, place: int) -> Holder:
    row: ItemRow = entry.spec.items[place]
    name = row.item
    ports = HolderPorts(
        feed=f"demand.{name}",
        level=f"on_order.{name}",
        finished=f"received.{name}",
        also_finished=("received",),
        plans_ahead=True,
    )
    made_as = row.made_at and (row.product or name)
    return Holder(name, ports, entry.at("items", place, "stands_for"), row.stands_for, made_as)


def holder_behind(entry: Entry, input: str) -> Holder | None:
    kind, _, item = input.partition(".")
    if kind != "demand" or item not in (items := column_of(entry.spec.items, "item")):
        return None
    return holder_of(entry, items.index(item))


def backlog_of(orders: Holder) -> Holder:
    """A stock that the item's shipments drain holds what was asked for and not yet shipped."""
    name = orders.name
    ports = HolderPorts(
        feed=orders.ports.feed,
        level=f"backlog.{name}",
        finished=f"shipped.{name}",
        also_finished=("shipped",),
    )
    return Holder(name, ports, orders.at)


def stand_ins(entry: Entry) -> list[Holder]:
    stocks = column_of(entry.spec.items, "stands_for")
    return [holder_of(entry, place) for place, stock in enumerate(stocks) if stock]


def start_with(entry: Entry, holder: Holder, contents: FirstContents) -> None:
    """Each open order comes with the demand that it was placed for, or it would be netted."""
    spec: MrpSpec = entry.spec
    item = next(row for row in spec.items if row.item == holder.name)
    size = spec.period or entry.first_setup().bucket
    if not (lead := item.lead_time.planned(size) if item.lead_time else 0):
        raise BadInput(f'"{item.item}" holds the stock for its lead time. Give it a lead_time.')
    if not 0 <= contents.units <= 1e12:
        problem = f"{holder.stands_for} starts at {contents.units:.10g}, which cannot be on order."
        raise BadInput(f"{problem} Give it another initial value.")
    if orders := [row for row in spec.orders if row.item == item.item]:
        entry.note(f'"{item.item}" starts with its open orders, not with {holder.stands_for}')
    elif orders := _spread(item.item, contents.units, lead, size):
        entry.amend(orders=[*spec.orders, *orders])
    demand = (
        DemandRow.of_valid(
            item=row.item,
            due=max(row.due, 0),
            quantity=Distribution("constant", (row.quantity,)),
            reference=_OPENING,
            **({"unit": row.unit} if row.unit else {}),
        )
        for row in orders
    )
    entry.amend(demand=[*spec.demand, *demand])


def _spread(item: str, units: float, lead: int, size: int) -> list[OrderRow]:
    """One order for each period of the lead time, in whole units."""
    dues = range(lead % size, lead, size) or range(1)
    totals = [round(units * count / len(dues)) for count in range(len(dues) + 1)]
    return [
        OrderRow.of_valid(
            item=item, due=due, quantity=float(upto - before), issued=True, reference=_OPENING
        )
        for due, (before, upto) in zip(dues, pairwise(totals), strict=True)
        if upto > before
    ]
