"""The settings that a workbook leaves open, worked out from its rows and never from today."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from bucketsim.scenario.workbook.history import WEEK, Sale, spacing
from bucketsim.scenario.workbook.tables import date_at
from federates.values.weekdays import NAMES, Weekdays
from protocol.time import DAY

_WITHOUT_ORDERS = 26 * WEEK
_TO_SHIP_LATE = 4 * WEEK
_ENOUGH_DATES = 20
_NEAR = 60 * DAY


class Derived(NamedTuple):
    value: Any
    reason: str


def derive_start(
    book: Sequence[Sale], history: Sequence[Sale], others: Sequence[Sale], lead: int
) -> Derived:
    """The day on which the workbook was most likely taken. `lead` is how long supply takes."""
    dues = sorted(sale.due for sale in book or others)
    placed = max((sale.ordered for sale in book if sale.ordered is not None), default=None)
    if placed is not None and placed <= dues[len(dues) * 3 // 4] and placed >= dues[0] - 3 * _NEAR:
        return Derived(_midnight(placed), "the last order date")
    if history:
        after = _midnight(max(sale.due for sale in history)) + spacing(history)
        if spacing(history) > 4 * WEEK - DAY:  # months differ in length
            after += (1 - date_at(after + 4 * DAY).day + 4) * DAY
        if not dues or dues[0] - _NEAR - lead <= after <= dues[len(dues) // 2]:
            return Derived(after, "the day after the sales history")
    if placed is not None:
        first = min(sale.ordered for sale in book if sale.ordered is not None)
        return Derived(_midnight(min(first, dues[0])), "the first order date")
    reason = "the Monday a lead time before" if lead else "the Monday before"
    return Derived((dues[0] - max(lead, DAY)) // WEEK * WEEK, f"{reason} the first due date")


def _midnight(time: int) -> int:
    return time // DAY * DAY


def derive_horizon(dated: Sequence[Sale], start: int, goes_on: bool) -> Derived:
    """`goes_on` says whether there is demand without dates too."""
    last = max((sale.due - start for sale in dated), default=0)
    weeks = -(-(max(last, 0) + _TO_SHIP_LATE) // WEEK)
    if not dated or (goes_on and weeks * WEEK < _WITHOUT_ORDERS // 2):
        length = _WITHOUT_ORDERS // (2 if dated else 1)
        return Derived(length, "half a year" if not dated else "a quarter")
    return Derived(weeks * WEEK, "until 4 weeks after the last due date")


def derive_working_days(shifts: Sequence[dict[str, Any]], dues: Iterable[int]) -> Derived | None:
    if shifts and all("days" in row for row in shifts):
        from pydantic import TypeAdapter

        with suppress(ValueError):
            read = TypeAdapter[tuple[int, ...]](Weekdays).validate_python
            days = {day for row in shifts for day in read(row["days"])}
            return Derived(_written(days), "as the shifts")
    dates = {due // DAY for due in dues}
    weekdays = {date % 7 for date in dates}
    if len(dates) >= _ENOUGH_DATES and len(weekdays) > 3 and max(weekdays) < 5:
        return Derived("mon-fri", "no order is due at a weekend")
    return None


def _written(days: set[int]) -> str:
    names = [NAMES[day][:3] for day in sorted(days)]
    is_a_run = len(days) > 2 and max(days) - min(days) == len(days) - 1
    return f"{names[0]}-{names[-1]}" if is_a_run else ", ".join(names)


def longest_lead(
    wanted: Iterable[str], leads: dict[str, int], uses: Iterable[tuple[str, str]]
) -> int:
    """Through the bill of material, whose `uses` are pairs of a parent and a component."""
    components = defaultdict(list)
    for parent, component in uses:
        components[parent].append(component)

    @functools.cache
    def total(item: str) -> int:
        below = components.pop(item, [])  # so a cycle ends, and the planner refuses it later
        return leads.get(item, 0) + max(map(total, below), default=0)

    try:
        return max(map(total, wanted), default=0)
    except RecursionError:
        return max(leads.values(), default=0)


def is_random(rows: Iterable[dict[str, Any]]) -> bool:
    """Whether any row has a distribution, scrap or failures."""
    return any(
        (key in ("scrap", "failures", "mtbf", "repair") and value)
        or isinstance(value, dict)
        or (key != "description" and isinstance(value, str) and value.endswith(")"))
        for row in rows
        for key, value in row.items()
    )
