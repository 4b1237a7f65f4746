"""The MRP run: gross to net at every level, lot sizing and lead-time offsets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from federates.mrp.catalog import MOST, ONE, Catalog, Item, Use
from federates.mrp.lots import Quantities, size_lots
from protocol.errors import RunError
from protocol.time import NEVER


class Periods(NamedTuple):
    """The planning periods. Whatever is needed within one must be there at its start."""

    start: int
    size: int
    length: int
    unit: int

    @property
    def end(self) -> int:
        return self.start + self.length * self.size

    def starts(self) -> Quantities:
        return self.start + self.size * np.arange(self.length)

    def of(self, times: Quantities) -> Quantities:
        return np.maximum((times - self.start) // self.size, 0)


class Position(NamedTuple):
    """Where planning starts from, by item."""

    demand: Quantities
    """Independent demand, by item and period."""
    supply: Sequence[int]
    """Stock and open orders, less what is promised and the safety stock.

    Open orders count whatever their date: one that is late is expedited, never doubled.
    """


class Plan(NamedTuple):
    periods: Periods
    position: Position
    gross: Quantities
    lots: Quantities
    """The quantity to start, by item and the period in which it is due."""
    planned_items: int
    """How many items had to be planned to get it."""


class Schedule(NamedTuple):
    """Planned orders in order of release. A release before the plan's start is past due."""

    release: Quantities
    due: Quantities
    item: Quantities
    quantity: Quantities


def regenerate(catalog: Catalog, periods: Periods, position: Position) -> Plan:
    gross, lots = position.demand.copy(), np.zeros_like(position.demand)
    for item in catalog.top_down:
        own = lots[item.number] = _plan_item(item, periods, gross[item.number], position)
        if item.components and own.any():
            lead = item.lead_time.planned(periods.size)
            for use in item.components:
                gross[use.component] += usage(item, use, own, lead, periods)
    return Plan(periods, position, gross, lots, len(catalog.items))


def net_change(catalog: Catalog, plan: Plan, position: Position) -> Plan:
    """The plan for another position, got by planning only the items that it touches."""
    periods, before, lots = plan.periods, plan.position, plan.lots.copy()
    gross = plan.gross + (position.demand - before.demand)
    touched = (position.demand != before.demand).any(axis=1)
    touched |= np.array(position.supply) != np.array(before.supply)
    for item in catalog.top_down:
        if not touched[item.number]:
            continue
        old = plan.lots[item.number]
        new = lots[item.number] = _plan_item(item, periods, gross[item.number], position)
        if (new != old).any():
            lead = item.lead_time.planned(periods.size)
            for use in item.components:
                gross[use.component] += usage(item, use, new, lead, periods)
                gross[use.component] -= usage(item, use, old, lead, periods)
                touched[use.component] = True
    return Plan(periods, position, gross, lots, int(touched.sum()))


def _plan_item(item: Item, periods: Periods, gross: Quantities, position: Position) -> Quantities:
    if gross.sum(dtype=float) > MOST:
        raise _too_much(item)
    totals = np.maximum(gross.cumsum() - position.supply[item.number], 0)
    return size_lots(item, totals, periods.size / periods.unit) if totals[-1] else totals


def usage(item: Item, use: Use, lots: Quantities, lead: int, periods: Periods) -> Quantities:
    """What a parent's orders need of one component, by the period of their release."""
    if use.quantity != 1:
        exact = np.rint(lots * use.quantity)
        if use.quantity > 1 and exact.sum() > MOST:
            raise _too_much(item)
        lots = exact.astype(np.int64)
    if use.start > periods.start or use.end < NEVER:
        release = np.maximum(periods.starts() - lead, periods.start)
        lots = lots * ((use.start <= release) & (release < use.end))
    return offset(lots, lead, periods)


def offset(lots: Quantities, lead: int, periods: Periods) -> Quantities:
    """Orders by the period of their release, from orders by the period in which they are due."""
    if not (ahead := min(-(-lead // periods.size), periods.length - 1)):
        return lots
    released = np.zeros_like(lots)
    released[:-ahead] = lots[ahead:]
    released[0] += lots[:ahead].sum()
    return released


def schedule(catalog: Catalog, plan: Plan) -> Schedule:
    periods = plan.periods
    items, columns = plan.lots.nonzero()
    leads = np.array([item.lead_time.planned(periods.size) for item in catalog.items])
    due = periods.start + periods.size * columns
    release = due - leads[items]
    order = np.argsort(release, kind="stable")
    return Schedule(release[order], due[order], items[order], plan.lots[items, columns][order])


def _too_much(item: Item) -> RunError:
    return RunError(
        f'planning "{item.name}" takes more than {MOST // ONE:,} units. '
        "Check the BOM's quantities, or use a larger unit."
    )
