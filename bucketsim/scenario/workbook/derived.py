"""The settings that a workbook leaves open, worked out from its rows and never from today."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from bucketsim.documents.document import Remark
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.history import WEEK, Sale, end_of, spacing
from bucketsim.scenario.workbook.plant import WorkbookPlant
from bucketsim.scenario.workbook.roles import KINDS, PLANNER, SHOP
from bucketsim.scenario.workbook.settings import has_path
from bucketsim.scenario.workbook.sheets import available_roles
from bucketsim.scenario.workbook.tables import date_at, is_a_date, time_at
from bucketsim.tables.values.dates import Dates
from federates.values.weekdays import NAMES, Weekdays
from protocol.time import DAY

REPLICATIONS = 50
_WITHOUT_ORDERS = 26 * WEEK
_TO_SHIP_LATE = 4 * WEEK
_ENOUGH_DATES = 20
_NEAR = 60 * DAY
_DISTRIBUTION = re.compile(r"\w+ ?\(\s*[\d.].*\)")
_NAMING = ("item", "description", "station", "product")


class Derived(NamedTuple):
    value: Any
    reason: str = ""


class Derivation:
    def __init__(self, plant: WorkbookPlant) -> None:
        self._plant = plant
        self.remarks: list[Remark] = []
        self.start = self._start()
        """On the workbook's clock. None if it has no dates."""

    def keys(self, federates: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """A scenario with these federates."""
        data: dict[str, Any] = {}
        if self.start is not None:
            data["start"] = str(date_at(self.start)).removesuffix(" 00:00:00")
        data["horizon"] = self._horizon()
        if calendar := self._calendar(federates.get(SHOP, {}).get("shifts")):
            data["calendar"] = calendar
        data["time_unit"] = self._state("time_unit", Derived("day", "of bare times and costs"))
        data["bucket"] = self._bucket(federates)
        replications = self._replications()
        for federate in federates.values():
            federate["replications"] = replications
        return data | {"federates": federates}

    def _state(self, path: str, found: Derived) -> Any:
        if not has_path(self._plant.given, path):
            keys = tuple(path.split("."))
            text = f"{keys[-1].replace('_', ' ')} {found.value}"
            text += f" ({found.reason})" if found.reason else ""
            self.remarks.append(Remark(text, derived_at=keys))
        return found.value

    def _date_given(self, key: str) -> int | None:
        text = str(self._plant.given[key])
        order = "ymd" if text.isdecimal() else self._plant.spec.dates
        try:
            date = Dates(order=order).read(text)
        except ValueError as error:
            problem = f"{key}: {str(error).partition(' Say which')[0]} Write it as 2027-03-01."
            raise self._plant.fault(problem, (key,)) from None
        return time_at(date) if date else None

    def _start(self) -> int | None:
        plant = self._plant
        if "start" in plant.given:
            if (start := self._date_given("start")) is None:
                problem = f'start "{plant.given["start"]}" must be a date, as 2027-03-01.'
                raise plant.fault(problem, ("start",))
            return start
        book, past, others = (
            [sale for sale in plant.dated(*of) if is_a_date(sale.due)]
            for of in ([roles.ORDERS], [roles.HISTORY], roles.DATED[2:])
        )
        released = [sale.ordered for sale in (*book, *others) if sale.ordered is not None]
        if PLANNER not in plant.owners and released:
            found = Derived(_midnight(min(released)), "the first release")
        elif book or past or others:
            forecast = [sale for sale in plant.dated(roles.FORECAST) if is_a_date(sale.due)]
            wanted = [*book, *forecast] or others
            found = derive_start(book, past, wanted, self._lead(wanted))
        else:
            return None
        self._state("start", found._replace(value=date_at(found.value).date()))
        return int(found.value)

    def _lead(self, sales: list[Sale]) -> int:
        """A plant with stock has the components for its first orders. One without must get them."""
        plant = self._plant
        if PLANNER not in plant.owners:
            return WEEK
        items = plant.rows(roles.ITEMS)
        leads = {row.get("item", ""): self._in_days(row.get("lead_time")) for row in items}
        has_stock = plant.has(roles.STOCK) or any(row.get("on_hand") for row in items)
        bom = [] if has_stock else plant.rows(roles.BOM)
        uses = [(row.get("parent", ""), row.get("component", "")) for row in bom]
        return longest_lead({sale.item for sale in sales}, leads, uses)

    def _in_days(self, lead_time: object) -> int:
        """Roughly. A distribution counts as nothing."""
        text = str(lead_time)
        if text.endswith("workday"):
            return (self._plant.tables.time(text.replace("workday", "day")) or 0) * 7 // 5
        return self._plant.tables.time(lead_time) or 0

    def _horizon(self) -> Any:
        plant, start = self._plant, self.start
        if "horizon" in plant.given:
            if start is None or (end := self._date_given("horizon")) is None:
                return plant.given["horizon"]
            if end < start:
                problem = f"the horizon ends before the start, {date_at(start).date()}. Move one."
                raise plant.fault(problem, ("horizon",))
            return f"{(end - start) // DAY + 1} days"
        dated = plant.dated(roles.ORDERS, roles.FORECAST) or plant.dated(roles.WORK_ORDERS)
        dues = [sale.due - (start or 0) * is_a_date(sale.due) for sale in dated]
        length, reason = derive_horizon(dues, goes_on=plant.has(roles.HISTORY))
        return self._state("horizon", Derived(f"{length // WEEK} weeks", reason))

    def _calendar(self, written_shifts: Any) -> dict[str, Any]:
        plant = self._plant
        if self.start is None or plant.unit > WEEK:
            return {}
        used = {str(row.get("calendar")).casefold() for row in plant.rows(roles.STATIONS)}
        shifts = plant.rows(roles.SHIFTS) if plant.has(roles.SHIFTS) else written_shifts or []
        shifts = [row for row in shifts if row.get("calendar", "").casefold() in used] or shifts
        dues = [sale.due for sale in plant.dated(roles.ORDERS, roles.HISTORY)]
        calendar = {}
        if days := derive_working_days(shifts, filter(is_a_date, dues)):
            calendar["working_days"] = self._state("calendar.working_days", days)
        else:
            self._state("calendar.working_days", Derived("mon-sun"))
        if sheets := plant.sheets(roles.HOLIDAYS):
            calendar["holidays"] = [plant.tables.entry(each, roles.HOLIDAYS) for each in sheets]
        return calendar

    def _bucket(self, federates: dict[str, dict[str, Any]]) -> Any:
        """What a shop finishes waits for a barrier, so those come more often than the plans."""
        plant = self._plant
        if federates.keys() != KINDS.keys():
            return self._state("bucket", Derived("1 day"))
        # A model's time step must divide the bucket, and more of them divide a day.
        members = plant.given.get("federates")
        has_others = isinstance(members, dict) and bool(members.keys() - KINDS.keys())
        usual = "1 day" if has_others else "6 hours"
        given = plant.given.get("bucket", usual)
        size = plant.tables.time(given.get("size") if isinstance(given, dict) else given)
        if size and size <= DAY:
            period = self._state(f"federates.{PLANNER}.period", Derived("1 day", "of the plans"))
            federates[PLANNER]["period"] = period
        return self._state("bucket", Derived(usual))

    def _replications(self) -> Any:
        plant = self._plant
        for owner in plant.owners:
            if has_path(plant.given, f"federates.{owner}.replications"):
                return plant.given["federates"][owner]["replications"]
        if plant.spec.replications:
            return plant.spec.replications
        names = ("items", "routings", "work centres", "failures", "maintenance", "sources")
        has_chance = plant.has(roles.HISTORY) and plant.spec.history == "random"
        has_chance = has_chance or any(is_random(plant.rows(available_roles()[n])) for n in names)
        found = Derived(REPLICATIONS) if has_chance else Derived(1, "nothing is random")
        return self._state(f"federates.{plant.owners[0]}.replications", found)


def derive_start(
    book: Sequence[Sale], history: Sequence[Sale], wanted: Sequence[Sale], lead: int
) -> Derived:
    """The day on which the workbook was most likely taken. `lead` is how long supply takes."""
    dues = sorted(sale.due for sale in book or wanted)
    placed = max((sale.ordered for sale in book if sale.ordered is not None), default=None)
    if placed is not None and placed <= dues[len(dues) * 3 // 4] and placed >= dues[0] - 3 * _NEAR:
        return Derived(_midnight(placed), "the last order date")
    if history:
        after = _midnight(end_of(history))
        if spacing(history) > 4 * WEEK - DAY:  # months differ in length
            after += (1 - date_at(after + 4 * DAY).day + 4) * DAY
        if not dues or dues[0] - _NEAR - lead <= after <= dues[len(dues) // 2]:
            return Derived(after, "the day after the sales history")
    if placed is not None:
        first = min(sale.ordered for sale in book if sale.ordered is not None)
        return Derived(_midnight(min(first, dues[0])), "the first order date")
    reason = "the Monday a lead time before" if lead else "the Monday before"
    first = min(sale.due for sale in wanted)
    return Derived((first - max(lead, DAY)) // WEEK * WEEK, f"{reason} the first due date")


def _midnight(time: int) -> int:
    return time // DAY * DAY


def derive_horizon(dues: Sequence[int], goes_on: bool) -> Derived:
    """`goes_on` says whether there is demand without dates too."""
    if not dues:
        return Derived(_WITHOUT_ORDERS)
    weeks = math.ceil((max(*dues, 0) + _TO_SHIP_LATE) / WEEK)
    if goes_on and weeks * WEEK < _WITHOUT_ORDERS // 2:
        return Derived(_WITHOUT_ORDERS // 2)
    return Derived(weeks * WEEK, "4 beyond the last due date")


def derive_working_days(shifts: Sequence[dict[str, Any]], dues: Iterable[int]) -> Derived | None:
    if shifts and all("days" in row for row in shifts):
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
        (key in ("scrap", "mtbf") and value)
        or isinstance(value, dict)
        or (isinstance(value, str) and _DISTRIBUTION.fullmatch(value) and key not in _NAMING)
        for row in rows
        for key, value in row.items()
    )
