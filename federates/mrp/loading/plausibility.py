"""Input that a planner can obey, and that is seldom meant: old demand, and times in wrong units."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import fsum, inf
from statistics import median

from federates.interface.kind import Entry
from federates.mrp.loading.routings import shops_of
from federates.mrp.spec.tables import ItemRow, MrpSpec
from protocol.errors import listing
from protocol.long_tables import column_of
from protocol.time import DAY, HOUR

_LONG_AGO, _RECENTLY = 60 * DAY, 21 * DAY
_LEAD_TIMES, _OF_THE_HORIZON = 3, 0.1
"""Between those two, an order is long overdue if its age exceeds both of these."""
_SEVERAL, _OF_ALL_ROWS = 3, 0.05
"""History has many such dates for an item, and is more than a few stragglers in a long table."""
_TOO_LONG, _TOO_SHORT = 10, 1e-5
"""A lot's work over its lead time. In a real plant it is seldom below a thousandth."""

Work = Sequence[float]
"""The mean for each lot, and for each unit."""


def routed_work(spec: MrpSpec) -> dict[str, list[float]]:
    """By item, from the routings' columns. It is quicker than `visits`, but knows no batches."""
    work: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    names = ("item", "time", "per", "setup")
    items, times, pers, setups = (column_of(spec.routings, name) for name in names)
    means = {each: each.mean if each else 0.0 for each in {*times, *setups}}
    for item, time, per, setup in zip(items, times, pers, setups, strict=True):
        own = work[item]
        own[0] += means[setup]
        own[per == "unit"] += means[time]
    return work


def doubts_about(planner: Entry, routed: Mapping[str, Work]) -> Iterator[str]:
    """`routed` is what `routed_work` gave before the shops took the routings."""
    yield from _old_demand(planner.spec, planner.horizon)
    yield from _odd_times(planner, routed)


def _old_demand(spec: MrpSpec, horizon: int) -> Iterator[str]:
    dues = column_of(spec.demand, "due")
    if min(filter(None, dues), default=0) >= -_RECENTLY:
        return
    dated = len(dues) - dues.count(None)
    old = _history(spec, horizon)
    if len(old) < _OF_ALL_ROWS * dated:
        old = [due for due in dues if due and due < -_LONG_AGO]
    if old:
        ages = dict.fromkeys(f"{-due // DAY:,}" for due in (max(old), min(old)))
        is_one = len(old) == 1
        yield (
            f"{len(old):,} of {dated:,} dated demand rows {'is' if is_one else 'are'} due "
            f"{' to '.join(ages)} days before the start, and count{'s' * is_one} as backlog. "
            "If that is sales history, leave it out or move `start`"
        )


def _history(spec: MrpSpec, horizon: int) -> list[int]:
    """The past dates of each item that is long overdue on several, which a real backlog is not."""
    past = defaultdict(list)
    for item, due in zip(*(column_of(spec.demand, n) for n in ("item", "due")), strict=True):
        if due and due < 0:
            past[item].append(due)
    found = []
    for row in spec.items:
        if dues := past.get(row.item):
            lead = row.lead_time.time.mean if row.lead_time else 0
            limit = min(max(_RECENTLY, _LEAD_TIMES * lead, _OF_THE_HORIZON * horizon), _LONG_AGO)
            is_history = len({due for due in dues if due < -limit}) >= _SEVERAL
            found += [due for due in dues if is_history or due < -_LONG_AGO]
    return found


def _odd_times(planner: Entry, routed: Mapping[str, Work]) -> Iterator[str]:
    suspects = list(_suspects(planner.spec, routed))
    ordered = _usual_orders(planner.spec, {row.item for row, _ in suspects}) if suspects else {}
    long, short = {}, {}
    for row, lead in suspects:
        per_lot, per_unit = _shop_work(planner, row)
        size = max(ordered.get(row.item, 0), row.lot_size, row.minimum, row.multiple)
        work = per_lot + per_unit * min(size or 1, row.maximum or inf)
        if work >= _TOO_LONG * lead:
            long[row.item] = work, lead
        elif size and 0 < work <= _TOO_SHORT * lead:
            short[row.item] = work, lead
    for found, way in ((long, "longer"), (short, "shorter")):
        if found:
            item, (work, lead) = next(iter(found.items()))
            yield (
                f"a lot takes far {way} to make than its lead time, for {listing(found, 5)}: "
                f'"{item}" takes {work / HOUR:.4g} hours against {lead / HOUR:.4g}. '
                "Check the units of its times"
            )


def _suspects(spec: MrpSpec, routed: Mapping[str, Work]) -> Iterator[tuple[ItemRow, float]]:
    """The made items, with their lead times, but for those whose routing suits any size of lot."""
    sizes = [each.mean for each in set(column_of(spec.demand, "quantity")) if each]
    for name in ("lot_size", "minimum", "multiple"):
        sizes.append(max(column_of(spec.items, name), default=0))
    largest = max(1, *sizes)
    leads = {each: each.time.mean for each in set(column_of(spec.items, "lead_time")) if each}
    for row in spec.items:
        if row.made_at and row.lead_time and (lead := leads[row.lead_time]):
            per_lot, per_unit = routed.get(row.item, (0, 0))
            least, most = per_lot + per_unit, per_lot + per_unit * largest
            if least <= _TOO_SHORT * lead or most >= _TOO_LONG * lead:
                yield row, lead


def _usual_orders(spec: MrpSpec, items: Collection[str]) -> dict[str, float]:
    sizes = defaultdict(list)
    for item, size in zip(*(column_of(spec.demand, n) for n in ("item", "quantity")), strict=True):
        if size and item in items:
            sizes[item].append(size.mean)
    return {item: median(each) for item, each in sizes.items()}


def _shop_work(planner: Entry, row: ItemRow) -> Work:
    if not (kind := shops_of(planner).get(row.made_at or "")):
        return [0.0, 0.0]
    visits = kind.visits(planner.others[row.made_at or ""], row.product or row.item)
    return [fsum(each.per_lot for each in visits), fsum(each.per_unit for each in visits)]
