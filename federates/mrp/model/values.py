"""What one unit of each item is worth, rolled up through the BOM."""

import math
from typing import NamedTuple

from federates.mrp.model.catalog import Catalog
from federates.mrp.model.items import Item, Use


class UnitValues(NamedTuple):
    """By item number."""

    material: list[float]
    """What was bought for it, at all levels."""
    added: list[float]
    """What making it adds to that, at all levels: the stations' run time, and planned losses."""
    added_below: list[float]
    """The part of that which its components bring."""
    unvalued: list[str]
    """The items that a priced item is made of, or is, and that have no unit cost."""


def unit_values(catalog: Catalog, start: int, end: int) -> UnitValues:
    """A dated BOM row counts by the share of the time from `start` to `end` in which it holds."""

    def quantity(use: Use) -> float:
        overlap = min(use.end, end) - max(use.start, start)
        return use.quantity * max(overlap, 0) / max(end - start, 1)

    items = catalog.items
    material, added, below = ([0.0] * len(items) for _ in range(3))
    has_parts = [False] * len(items)  # with a value: else its own unit cost is all that is known
    for item in reversed(catalog.top_down):
        uses, number = item.components, item.number
        parts = math.fsum(quantity(use) * material[use.component] for use in uses)
        credit = math.fsum(
            quantity(use) * items[use.component].row.unit_cost for use in item.by_products
        )
        has_parts[number] = parts > 0
        material[number] = max(parts - credit, 0.0) if parts else item.row.unit_cost
        below[number] = math.fsum(quantity(use) * added[use.component] for use in uses)
        good = item.row.route_yield or item.row.good_share
        lost = material[number] * (1 - good)
        added[number] = (below[number] + item.row.work_cost + lost) / good
    return UnitValues(material, added, below, _unvalued(catalog.top_down, has_parts))


def _unvalued(top_down: list[Item], has_parts: list[bool]) -> list[str]:
    needed = {item.number for item in top_down if item.row.price is not None}
    found = []
    for item in top_down:
        if item.number not in needed:
            continue
        if has_parts[item.number]:
            needed.update(use.component for use in item.components)
        elif not item.row.unit_cost:
            found.append(item.name)
    return found
