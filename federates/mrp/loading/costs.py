"""The costs of items that follow from others: holding from a carrying rate, work from a route."""

from federates.interface.kind import Entry
from federates.mrp.loading.routings import shops_of
from federates.mrp.spec.tables import ItemRow
from protocol.errors import Unused, listing
from protocol.long_tables import column_of
from protocol.time import YEAR


def derive_costs(planner: Entry) -> None:
    has_prices = _sells_at_prices(planner)
    items = planner.spec.items
    if not has_prices and any(column_of(items, "unit_cost")):
        columns = (column_of(items, key) for key in ("item", "unit_cost", "carrying_rate"))
        idle = [name for name, cost, rate in zip(*columns, strict=True) if cost and not rate]
        reason = "there is no carrying_rate, and material counts only where items have a price"
        planner.note_unused([Unused("unit_cost", idle, reason)])
    if any(column_of(items, "carrying_rate")):
        _carry(planner)
    if has_prices:
        _value_work(planner)


def _sells_at_prices(planner: Entry) -> bool:
    """A column "Price" that is filled only for what is never sold holds purchase prices."""
    if all(price is None for price in column_of(planner.spec.items, "price")):
        return False
    items: list[ItemRow] = planner.spec.items
    sold = set(column_of(planner.spec.demand, "item"))
    sold.update(port.removeprefix("demand.") for port in planner.driven_inputs())
    sold_at_any_site = {_without_site(row) for row in items if row.item in sold}
    priced = [row for row in items if row.price is not None]
    idle = [row.item for row in priced if _without_site(row) not in sold_at_any_site]
    reason = "it has no demand. What an item is bought for is its unit_cost"
    planner.note_unused([Unused("price", idle, reason)])
    if len(idle) == len(priced):
        planner.amend(items=[row.with_valid(price=None) for row in items])
        return False
    if free := [row.item for row in items if row.price is None and row.item in sold]:
        planner.note(f"the profit leaves out the sales of {listing(free, 5)}, for want of a price")
    return True


def _without_site(row: ItemRow) -> str:
    return row.item.removesuffix(f"@{row.site}")


def _carry(planner: Entry) -> None:
    """A holding cost beside a carrying rate was most likely worked out from it."""
    items: list[ItemRow] = planner.spec.items
    given = [row.item for row in items if row.carrying_rate and row.holding_cost]
    bare = [r.item for r in items if r.carrying_rate and not (r.holding_cost or r.unit_cost)]
    planner.note_unused(
        [
            Unused("carrying_rate", given, "a holding_cost takes its place"),
            Unused("carrying_rate", bare, "it is a share of the unit_cost, and there is none"),
        ]
    )

    def carried(row: ItemRow) -> ItemRow:
        cost = row.unit_cost * row.carrying_rate * planner.unit / YEAR
        return row.with_valid(holding_cost=cost) if cost and not row.holding_cost else row

    planner.amend(items=list(map(carried, items)))


def _value_work(planner: Entry) -> None:
    """A later stay of an item in one shop is the product `item#2`."""
    items: list[ItemRow] = planner.spec.items
    names = {row.product or row.item for row in items}
    work: dict[str, tuple[float, float]] = {}
    for shop, kind in sorted(shops_of(planner).items()):
        for product, (cost, good) in kind.work_costs(planner.others[shop]).items():
            name = product if product in names else product.rpartition("#")[0]
            cost_before, left = work.get(name, (0.0, 1.0))
            work[name] = cost_before + left * cost, left * good

    def valued(row: ItemRow) -> ItemRow:
        if not (row.made_at and (found := work.get(row.product or row.item))):
            return row
        return row.with_valid(work_cost=found[0], route_yield=found[1])

    if work:
        planner.amend(items=list(map(valued, items)))
