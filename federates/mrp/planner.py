"""The MRP run: gross to net at every level, lot sizing and lead-time offsets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from federates.arithmetic import divide_up
from federates.mrp.catalog import MOST, ONE, Catalog, Item
from federates.mrp.lots import Quantities, size_lots
from federates.mrp.periods import Periods
from federates.mrp.spec import LeadTime
from protocol.errors import RunError
from protocol.time import NEVER


class Position(NamedTuple):
    """Where planning starts from, by item."""

    demand: Quantities
    """Independent demand, by item and period."""
    supply: Sequence[int]
    """Stock and open orders, less what is promised and the safety stock.

    Open orders count whatever their date: one that is late is expedited, never doubled.
    """
    firm: Mapping[int, Quantities] = {}
    """Lots that the plan must keep, by item and period."""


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

    def rows(self, count: int | None = None) -> Iterator[tuple[int, ...]]:
        return zip(*(column[:count].tolist() for column in self), strict=True)


def regenerate(catalog: Catalog, periods: Periods, position: Position) -> Plan:
    gross, lots = position.demand.copy(), np.zeros_like(position.demand)
    for item in catalog.top_down:
        own = lots[item.number] = _plan_item(item, periods, gross[item.number], position)
        for component, needs in explode(item, own, periods):
            gross[component] += needs
    return Plan(periods, position, gross, lots, len(catalog.items))


def net_change(catalog: Catalog, plan: Plan, position: Position) -> Plan:
    """The plan for another position, got by planning only the items that it touches."""
    periods, before, lots = plan.periods, plan.position, plan.lots.copy()
    gross = plan.gross + (position.demand - before.demand)
    touched = (position.demand != before.demand).any(axis=1)
    touched |= np.array(position.supply) != np.array(before.supply)
    touched[[*position.firm, *before.firm]] = True
    for item in catalog.top_down:
        if not touched[item.number]:
            continue
        old = plan.lots[item.number]
        new = lots[item.number] = _plan_item(item, periods, gross[item.number], position)
        if (new != old).any():
            for sign, orders in ((1, new), (-1, old)):
                for component, needs in explode(item, orders, periods):
                    gross[component] += sign * needs
                    touched[component] = True
    return Plan(periods, position, gross, lots, int(touched.sum()))


def _plan_item(item: Item, periods: Periods, gross: Quantities, position: Position) -> Quantities:
    totals = gross.cumsum()
    if not 0 <= totals[-1] <= MOST:
        raise _too_much(item)
    net, lots = totals - position.supply[item.number], np.zeros_like(gross)
    if item.number in position.firm:
        lots = position.firm[item.number]
        # A firm lot is there only from its date, so what is short before then stays short.
        net = np.maximum.accumulate(net - np.cumsum([item.good(lot) for lot in lots.tolist()]))
    if net[-1] <= 0:
        return lots
    edges = (periods.edges() / periods.size).tolist() if periods.first_ends else None
    return lots + size_lots(item, np.maximum(net, 0), periods.size / periods.unit, edges)


def explode(item: Item, lots: Quantities, periods: Periods) -> Iterator[tuple[int, Quantities]]:
    """What an item's orders need of each component, by the period of their release."""
    if not item.components or not (total := sum(lots.tolist())):
        return
    lead = item.lead_time
    released = offset(lots, lead, periods)
    for use in item.components:
        if total * use.quantity > MOST:
            raise _too_much(item)
        dated = use.start > periods.start or use.end < NEVER
        if not dated and use.quantity.is_integer():
            yield use.component, released * int(use.quantity)
            continue
        # Order by order, as the ledger will issue them.
        release = np.maximum(periods.releases(lead), periods.start)
        valid = (use.start <= release) & (release < use.end)
        needs = np.rint(lots * valid * use.quantity).astype(np.int64)
        yield use.component, offset(needs, lead, periods)


def offset(lots: Quantities, lead: LeadTime, periods: Periods) -> Quantities:
    """Orders by the period of their release, from orders by the period in which they are due."""
    released = np.zeros(len(lots), np.int64)
    if periods.first_ends:
        np.add.at(released, periods.of(periods.releases(lead)), lots)
        return released
    lead_periods = divide_up(lead.planned(periods.size), by=periods.size)
    if not (ahead := min(lead_periods, periods.length - 1)):
        return lots
    released[:-ahead] = lots[ahead:]
    released[0] += sum(lots[:ahead].tolist())
    return released


def schedule(catalog: Catalog, plan: Plan) -> Schedule:
    periods = plan.periods
    items, columns = plan.lots.nonzero()
    due = periods.starts()[columns]
    if periods.first_ends:
        releases = np.array([periods.releases(item.lead_time) for item in catalog.items])
        release = releases[items, columns]
    else:
        leads = np.array([item.lead_time.planned(periods.size) for item in catalog.items])
        release = due - leads[items]
    order = np.argsort(release, kind="stable")
    return Schedule(release[order], due[order], items[order], plan.lots[items, columns][order])


def _too_much(item: Item) -> RunError:
    return RunError(
        f'planning "{item.name}" takes more than {MOST // ONE:,} units. '
        "Check the BOM's quantities, or use a larger unit."
    )
