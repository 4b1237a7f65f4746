"""Input that a planner can obey, and that is seldom meant: old demand, and times in wrong units."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum
from statistics import median

from federates.interface.kind import Entry
from federates.mrp.loading.routings import shops_of
from federates.mrp.spec.tables import ItemRow, MrpSpec
from protocol.errors import listing
from protocol.long_tables import column_of
from protocol.time import DAY, HOUR

_LONG_AGO = 60 * DAY
_TOO_LONG, _TOO_SHORT = 10, 1e-5
"""A lot's work over its lead time. In a real plant it is seldom below a thousandth."""


def doubts_about(planner: Entry) -> Iterator[str]:
    yield from _old_demand(planner.spec)
    yield from _odd_times(planner)


def _old_demand(spec: MrpSpec) -> Iterator[str]:
    dues = [due for due in column_of(spec.demand, "due") if due is not None]
    if old := [due for due in dues if due < -_LONG_AGO]:
        ages = dict.fromkeys(f"{-due // DAY:,}" for due in (max(old), min(old)))
        is_one = len(old) == 1
        yield (
            f"{len(old):,} of {len(dues):,} dated demand rows {'is' if is_one else 'are'} due "
            f"{' to '.join(ages)} days before the start, and count{'s' * is_one} as backlog. "
            "If that is sales history, leave it out or move `start`"
        )


def _odd_times(planner: Entry) -> Iterator[str]:
    spec: MrpSpec = planner.spec
    leads = {
        row.item: (row, row.lead_time.time.mean)
        for row in spec.items
        if row.made_at and row.lead_time and row.lead_time.time.mean
    }
    if not leads:
        return
    ordered, routed = _usual_orders(spec), _routed_work(spec)
    long, short = {}, {}
    for item, (row, lead) in leads.items():
        per_lot, per_unit = routed.get(item) or _shop_work(planner, row)
        size = max(ordered.get(item, 0), row.lot_size, row.minimum, row.multiple)
        work = per_lot + per_unit * min(size or 1, row.maximum or float("inf"))
        if work >= _TOO_LONG * lead:
            long[item] = work, lead
        elif size and 0 < work <= _TOO_SHORT * lead:
            short[item] = work, lead
    for found, way in ((long, "longer"), (short, "shorter")):
        if found:
            item, (work, lead) = next(iter(found.items()))
            yield (
                f"a lot takes far {way} to make than its lead time, for {listing(found, 5)}: "
                f'"{item}" takes {work / HOUR:.4g} hours against {lead / HOUR:.4g}. '
                "Check the units of its times"
            )


def _usual_orders(spec: MrpSpec) -> dict[str, float]:
    sizes = defaultdict(list)
    for item, size in zip(*(column_of(spec.demand, n) for n in ("item", "quantity")), strict=True):
        if size:
            sizes[item].append(size.mean)
    return {item: median(each) for item, each in sizes.items()}


def _routed_work(spec: MrpSpec) -> dict[str, list[float]]:
    """By item, the mean work for each lot and for each unit. This is quicker than its `visits`."""
    work: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    names = ("item", "time", "per", "setup", "feed_interval", "split_into")
    columns = (column_of(spec.routings, name) for name in names)
    for item, time, per, setup, *at_once in zip(*columns, strict=True):
        work[item][0] += setup.mean if setup else 0
        work[item][per == "unit" and not any(at_once)] += time.mean
    return work


def _shop_work(planner: Entry, row: ItemRow) -> list[float]:
    if not (kind := shops_of(planner).get(row.made_at or "")):
        return [0.0, 0.0]
    visits = kind.visits(planner.others[row.made_at or ""], row.product or row.item)
    return [fsum(each.per_lot for each in visits), fsum(each.per_unit for each in visits)]
