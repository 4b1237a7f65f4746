"""Writes the scenario that a workbook stands for."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from bucketsim.documents.document import Document, Remark
from bucketsim.documents.sources import Sources
from bucketsim.scenario.workbook import derived, history, roles
from bucketsim.scenario.workbook.derived import Derived
from bucketsim.scenario.workbook.history import WEEK, Sale
from bucketsim.scenario.workbook.roles import KINDS, PLANNER, SHOP, Role, phrases
from bucketsim.scenario.workbook.settings import Setting, WorkbookSpec, read_settings
from bucketsim.scenario.workbook.sheets import (
    UNUSED,
    Sheet,
    available_roles,
    how_to_say,
    is_titled,
    read_sheet,
    recognise,
)
from bucketsim.scenario.workbook.tables import SheetTables, date_at, is_a_date, time_at
from bucketsim.scenario.workbook.what_ifs import read_what_ifs, with_settings_of, with_what_ifs
from bucketsim.tables.columns import header_key
from bucketsim.tables.dates import Dates
from federates.values.sheets.workbook import Workbook, is_workbook
from protocol.errors import BadInput, Place, listing, suggest
from protocol.time import DAY, UNITS, describe, unit_name

REPLICATIONS = 50
_USUAL_NOTICE = 2 * WEEK
_ALL_STATIONS = "shifts"
"""The name of the calendar, if the shifts give none."""


def from_workbook(written: Document, folder: Path) -> Document:
    """The scenario with its `workbook` written out. Its own keys go over the workbook's."""
    given = written.data["workbook"]
    given = dict(given) if isinstance(given, Mapping) else {"file": given}
    sources = Sources(written, folder)
    try:
        given = sources.plain(given, ("workbook",))
        data = sources.read(str(given.get("file")), ("workbook",))
    except BadInput as error:
        raise BadInput(sources.located(error)) from None
    name = str(folder / str(given["file"]))
    if not is_workbook(data):
        raise BadInput(f"{name} is not a workbook. Save it as .xlsx.")
    book, remarks = Workbook(data, name), list[Remark]()
    settings, titles = _settings_in(book, name, remarks)
    sheets = (title for title in book.sheets if is_titled(title, roles.WHAT_IF_TITLES))
    what_ifs = [each for title in sheets for each in read_what_ifs(book, title, name)]
    settings = with_settings_of(what_ifs, settings)
    stated = _stated(replace(written, data=written.data | {"workbook": given}), settings)
    assembly = _Assembly(stated, folder, data, [read_sheet(book, title) for title in titles], name)
    document = assembly.document()
    for setting in settings:
        if _goes_into_a_table(setting) and not _has(written.data, setting.path):
            document = _set(document, setting)
    document = with_what_ifs(document, what_ifs)
    remarks += document.remarks
    text = written.text or yaml.safe_dump(document.data, sort_keys=False, allow_unicode=True)
    return replace(document, text=text, remarks=tuple(remarks))


def _settings_in(
    book: Workbook, name: str, remarks: list[Remark]
) -> tuple[list[Setting], list[str]]:
    """The settings, and the titles of the sheets that may hold tables."""
    settings, titles = list[Setting](), list[str]()
    for title in book.sheets:
        if is_titled(title, roles.SETTINGS_TITLES):
            # A sheet of "Parameters" may have been written for something else.
            unknown: list[str] | None = None if is_titled(title, "setting") else []
            settings += read_settings(book.rows(title), f"{name} [{title}]", unknown)
            if unknown:
                remarks.append(Remark(f"{name} [{title}]: not used: {listing(unknown, 30)}"))
        elif not is_titled(title, roles.WHAT_IF_TITLES):
            titles.append(title)
    return settings, titles


def _goes_into_a_table(setting: Setting) -> bool:
    """Or else it is needed, or can be set, before the federates are there."""
    return setting.path.startswith((f"federates.{PLANNER}.", f"federates.{SHOP}."))


def _has(data: Any, path: str) -> bool:
    for key in path.split("."):
        if not isinstance(data, Mapping) or key not in data:
            return False
        data = data[key]
    return True


def _set(document: Document, setting: Setting) -> Document:
    try:
        changed = document.changed(setting.path, setting.value)
    except BadInput as error:
        problem = str(error).removeprefix(f"{document.name}: ")
        raise BadInput(f"{setting.where}: {problem}") from None
    origins = {**changed.origins, changed.changes[-1][0]: setting.where}
    return replace(changed, changes=document.changes, origins=origins)


def _stated(written: Document, settings: list[Setting]) -> Document:
    """What the scenario's own keys and the Settings sheet say together."""
    document = replace(written, data={})
    for setting in settings:
        if not (_goes_into_a_table(setting) or _has(written.data, setting.path)):
            keys = _keys(setting.path)
            data = _merged(document.data, _nested(keys, setting.value))
            document = replace(
                document, data=data, origins={**document.origins, keys: setting.where}
            )
    return replace(document, data=_merged(document.data, written.data))


def _keys(path: str) -> tuple[str, ...]:
    """In a path into a federate, what follows `set` or a sheet's `columns` is one name."""
    return tuple(path.split(".", 4 if path.startswith("workbook.sheets.") else -1))


def _nested(keys: Place, value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value


def _merged(below: Any, above: Any, key: str = "") -> Any:
    """Mappings are merged key by key, but another file takes a table's place."""
    if isinstance(below, str) and isinstance(above, Mapping) and key == "sheet":
        below = {"holds": below}
    if key == "bucket" and isinstance(above, Mapping) and not isinstance(below, Mapping | None):
        below = {"size": below}
    if not (isinstance(below, Mapping) and isinstance(above, Mapping)):
        return above
    if "file" in above and key != "workbook":
        return above
    inner = {
        k: _merged(below.get(k), v, "sheet" if key == "sheets" else k) for k, v in above.items()
    }
    return {**below, **inner}


class _Assembly:
    def __init__(
        self, stated: Document, folder: Path, data: bytes, sheets: list[Sheet], name: str
    ) -> None:
        self._stated, self._name = stated, name
        self._given = {key: value for key, value in stated.data.items() if key != "workbook"}
        self._derived: dict[Place, Derived] = {}
        self._unit = DAY
        with suppress(ValueError):  # loading says what is wrong with it
            self._unit = UNITS[unit_name(self._given.get("time_unit", "day"))]
        try:
            spec = WorkbookSpec.read(stated.data["workbook"], self._unit)
        except BadInput as error:
            raise self._fault(str(error), ("workbook", *(error.at or ()))) from None
        titles = [sheet.title for sheet in sheets]
        spec.sheets.update({self._title(k, titles): spec.sheets.pop(k) for k in list(spec.sheets)})
        self._spec, self._tables = spec, SheetTables(spec, folder, data, self._unit)
        self._contents = recognise(sheets, dict(self._stated_roles()), name)
        self._notes, self._doubts = self._contents.notes, self._contents.doubts
        self._sales: dict[tuple[str, str], list[Sale]] = {}
        self._sort_unnamed_sales()

    def document(self) -> Document:
        if not any(map(self._has, (roles.ITEMS, roles.BOM, roles.ROUTINGS, roles.STOCK))):
            raise BadInput(
                f"{self._name}: no sheet holds items, a bill of material or routings. Name the "
                "sheets so, or start from `bucketsim new workbook`."
            )
        start = self._start()
        federates = self._federates(start)
        data: dict[str, Any] = {"time_unit": "day"}
        self._derive(("time_unit",), Derived("day", "for numbers without a unit"))
        if start is not None:
            data["start"] = str(date_at(start)).removesuffix(" 00:00:00")
        data["horizon"] = self._horizon(start)
        data["bucket"] = self._derive(("bucket",), Derived("1 day", ""))
        if calendar := self._calendar(start):
            data["calendar"] = calendar
        self._replicate(federates)
        given = {k: v for k, v in self._given.items() if k not in ("start", "horizon")}
        remarks = [*self._derived_remarks(), *map(Remark, [*self._notes, *self._tables.notes])]
        remarks += [Remark(text, is_doubt=True) for text in self._doubts]
        origins = {(): self._name, **self._stated.origins}
        data = _merged(data | {"federates": federates}, given)
        return replace(self._stated, data=data, origins=origins, remarks=tuple(remarks))

    def _fault(self, problem: str, at: Place) -> BadInput:
        return BadInput(f"{self._stated.where(at)}: {problem}")

    def _title(self, written: str, titles: list[str]) -> str:
        alike = [title for title in titles if header_key(title) == header_key(written)]
        if not alike:
            problem = f'there is no sheet "{written}". {suggest(written, titles)}'
            raise self._fault(problem, ("workbook", "sheets", written))
        return written if written in titles else alike[0]

    def _stated_roles(self) -> Iterator[tuple[str, str]]:
        names = [*available_roles(), UNUSED]
        for title, written in self._spec.sheets.items():
            if holds := written if isinstance(written, str) else written.get("holds"):
                known = [name for name in names if is_titled(str(holds), name)]
                known += [
                    n for n, r in available_roles().items() if is_titled(str(holds), r.titles)
                ]
                if not known:
                    problem = f'a sheet cannot hold "{holds}". {suggest(holds, names)}'
                    raise self._fault(problem, ("workbook", "sheets", title))
                yield title, known[0]

    def _has(self, role: Role) -> bool:
        return bool(self._contents.of(role))

    def _rows(self, role: Role) -> list[dict[str, Any]]:
        return [row for each in self._contents.of(role) for row in self._tables.rows(each, role)]

    def _dated(self, *of: Role) -> list[Sale]:
        pairs = [(sheet, role) for role in of for sheet in self._contents.of(role)]
        return [sale for sheet, role in pairs for sale in self._sales_in(sheet, role)]

    def _sales_in(self, sheet: Sheet, role: Role) -> list[Sale]:
        if (sheet.title, role.name) not in self._sales:
            self._sales[sheet.title, role.name] = self._tables.sales(sheet, role)
        return self._sales[sheet.title, role.name]

    def _sort_unnamed_sales(self) -> None:
        """The latest is the order book, and one that ends before that begins is its history."""

        def dues(sheet: Sheet) -> list[int]:
            return [sale.due for sale in self._sales_in(sheet, roles.ORDERS)] or [0]

        for sheet in sorted(self._contents.unnamed_sales, key=lambda each: -max(dues(each))):
            book = self._contents.of(roles.ORDERS)
            is_past = book and max(dues(sheet)) < min(min(dues(each)) for each in book)
            if book and (not is_past or self._has(roles.HISTORY)):
                raise BadInput(
                    f'{self._name} [{sheet.title}]: this sheet has dated quantities, as has "'
                    f'{book[0].title}". Name it after what it holds: customer orders, sales '
                    "history, forecast, purchase orders or work orders. To leave it out, "
                    f"{how_to_say(sheet.title, UNUSED)}."
                )
            role = roles.HISTORY if book else roles.ORDERS
            self._contents.by_role[role.name] = [sheet]
            why = ", since it ends before the customer orders begin" if book else ""
            self._notes.append(f"{self._tables.name_of(sheet)} is read as {role.name}{why}")

    def _derive(self, at: Place, found: Derived) -> Any:
        if not _has(self._given, ".".join(map(str, at))):
            self._derived[at] = found
        return found.value

    def _derived_remarks(self) -> Iterator[Remark]:
        for at, (value, reason) in self._derived.items():
            name = str(at[-1]).replace("_", " ")
            text = f"{name} {value}" + (f" ({reason})" if reason else "")
            yield Remark(text, derived_at=at)

    def _date_given(self, key: str) -> int | None:
        with suppress(ValueError):
            if date := Dates(order=self._spec.dates).read(str(self._given.get(key, ""))):
                return time_at(date)
        return None

    def _start(self) -> int | None:
        """On the workbook's clock. None if it has no dates."""
        if "start" in self._given:
            if (start := self._date_given("start")) is None:
                problem = f'start "{self._given["start"]}" must be a date, as 2027-03-01.'
                raise self._fault(problem, ("start",))
            return start
        book, past, others = (
            [sale for sale in self._dated(*of) if is_a_date(sale.due)]
            for of in ([roles.ORDERS], [roles.HISTORY], roles.DATED[2:])
        )
        if not (book or past or others):
            return None
        found = derived.derive_start(book, past, others, self._lead(book or others))
        self._derive(("start",), found._replace(value=date_at(found.value).date()))
        return int(found.value)

    def _lead(self, sales: list[Sale]) -> int:
        """A plant with stock has the components for its first orders. One without must get them."""
        items = self._rows(roles.ITEMS)
        leads = {row.get("item"): self._tables.time(row.get("lead_time")) or 0 for row in items}
        has_stock = self._has(roles.STOCK) or any(row.get("on_hand") for row in items)
        bom = [] if has_stock else self._rows(roles.BOM)
        uses = [(row.get("parent", ""), row.get("component", "")) for row in bom]
        return derived.longest_lead({sale.item for sale in sales}, leads, uses)  # type: ignore[arg-type]

    def _since(self, start: int | None, sales: list[Sale]) -> list[Sale]:
        """With times since the start put on the workbook's clock."""
        return [s if is_a_date(s.due) else s._replace(due=s.due + (start or 0)) for s in sales]

    def _horizon(self, start: int | None) -> Any:
        if "horizon" in self._given:
            end = self._date_given("horizon")
            if end is None or start is None:
                return self._given["horizon"]
            if end < start:
                problem = f"the horizon ends before the start, {date_at(start).date()}. Move one."
                raise self._fault(problem, ("horizon",))
            return f"{(end - start) // DAY + 1} day"
        dated = self._since(start, self._dated(roles.ORDERS, roles.FORECAST))
        length, reason = derived.derive_horizon(dated, start or 0, self._has(roles.HISTORY))
        self._derive(("horizon",), Derived(f"{length // WEEK} weeks", reason))
        return f"{length // WEEK} week"

    def _calendar(self, start: int | None) -> dict[str, Any]:
        if start is None or self._unit > WEEK:
            return {}
        used = {row.get("calendar") for row in self._rows(roles.STATIONS)} - {None}
        used = {str(name).casefold() for name in used}
        shifts = self._rows(roles.SHIFTS)
        shifts = [row for row in shifts if row.get("calendar", "").casefold() in used] or shifts
        dues = [sale.due for sale in self._dated(roles.ORDERS, roles.HISTORY)]
        calendar = {}
        if days := derived.derive_working_days(shifts, filter(is_a_date, dues)):
            calendar["working_days"] = self._derive(("calendar", "working_days"), days)
        if self._has(roles.HOLIDAYS):
            calendar["holidays"] = self._entries(roles.HOLIDAYS)
        return calendar

    def _entries(self, role: Role, **more: Any) -> list[dict[str, Any]]:
        entries = [self._tables.entry(sheet, role) for sheet in self._contents.of(role)]
        return [_merged(more, entry | {}) if not more else _with(entry, more) for entry in entries]

    def _federates(self, start: int | None) -> dict[str, dict[str, Any]]:
        planned = (roles.ITEMS, roles.BOM, roles.STOCK, roles.FORECAST, roles.PURCHASES)
        owners = [PLANNER] * any(map(self._has, planned)) + [SHOP] * self._has(roles.ROUTINGS)
        tables: dict[str, dict[str, list[Any]]] = {owner: {} for owner in owners}
        for role in available_roles().values():
            if not self._has(role) or role in (roles.HISTORY, roles.HOLIDAYS):
                continue
            owner, table, entries = self._placed(role, owners)
            if owner in tables:
                tables[owner].setdefault(table, []).extend(entries)
            else:
                lacking = "routings" if owner == SHOP else "items"
                for sheet in self._contents.of(role):
                    name = self._tables.name_of(sheet)
                    self._doubts.append(f"{name} is not used, since no sheet holds {lacking}")
        if rows := self._unbooked_demand(start, owners[0]):
            tables[owners[0]].setdefault("demand" if PLANNER in owners else "sources", []).extend(
                rows
            )
        if PLANNER in owners and not self._has(roles.ITEMS):
            tables[PLANNER]["items"] = self._implied_items()
        if SHOP in owners:
            self._check_shop()
        return {
            owner: {"kind": KINDS[owner]}
            | {k: v[0] if len(v) == 1 and "file" in v[0] else v for k, v in own.items()}
            for owner, own in tables.items()
        }

    def _placed(self, role: Role, owners: list[str]) -> tuple[str, str, list[dict[str, Any]]]:
        """The federate and the table to which a role's sheets go."""
        if PLANNER not in owners and role is roles.ROUTINGS:
            return SHOP, "routings", self._entries(role)
        if PLANNER not in owners and role in (roles.ORDERS, roles.WORK_ORDERS):
            return (
                SHOP,
                "releases",
                [self._releases(each, role) for each in self._contents.of(role)],
            )
        defaults = {}
        if role is roles.FORECAST:
            defaults = {"type": "forecast"}
        has_none = not any("calendar" in each.columns(role) for each in self._contents.of(role))
        if role in (roles.STATIONS, roles.SHIFTS) and has_none and self._only_calendar():
            defaults = {"calendar": self._only_calendar()}
        if role is roles.ORDERS:
            return PLANNER, "demand", self._entries(role, columns={"order_date": None})
        return (
            role.owner,
            role.table,
            self._entries(role, **{"defaults": defaults} if defaults else {}),
        )

    def _only_calendar(self) -> str | None:
        if not (shifts := self._contents.of(roles.SHIFTS)):
            return None
        if "calendar" not in shifts[0].columns(roles.SHIFTS):
            return _ALL_STATIONS
        names = {row.get("calendar") for row in self._rows(roles.SHIFTS)}
        return names.pop() if len(names) == 1 else None

    def _releases(self, sheet: Sheet, role: Role) -> dict[str, Any]:
        entry, found = self._tables.entry(sheet, role), sheet.columns(role)
        known = roles.shapes_in(SHOP)["releases"].columns
        columns = found | entry.get("columns", {})
        columns = {"product" if k == "item" else k: v for k, v in columns.items()}
        columns = {k: v for k, v in columns.items() if k in known}
        names = phrases(f"at, release, release date, start, start date, {roles.ORDERED_ON}")
        if release := sheet.headed(names):
            return entry | {"columns": columns | {"at": release}}
        name = self._tables.name_of(sheet)
        self._notes.append(f"{name} has no release dates, so all orders are released at the start")
        return _with(entry | {"columns": columns}, {"defaults": {"at": 0}})

    def _implied_items(self) -> list[dict[str, Any]]:
        rows = [
            row for role in (roles.BOM, roles.ROUTINGS, roles.STOCK) for row in self._rows(role)
        ]
        names = {row[key] for row in rows for key in ("item", "parent", "component") if key in row}
        self._doubts.append(
            f"{self._name}: no sheet holds items, so bought items come at once and made ones are "
            "planned to take a bucket. Add a sheet Items with the columns Item and Lead time"
        )
        return [{"item": name} for name in sorted(names)]

    def _check_shop(self) -> None:
        for role in available_roles().values():
            is_of_the_shop = role is roles.ROUTINGS or role.owner == SHOP
            if is_of_the_shop and "time_unit" not in self._given:
                for sheet in self._contents.of(role):
                    for header in self._tables.bare_times(sheet, role):
                        raise BadInput(
                            f'{self._tables.name_of(sheet)}: the column "{header}" has times '
                            f'without a unit. Head it as in "{header} (min)" or "{header} (h)".'
                        )
        if not self._has(roles.SHIFTS):
            self._notes.append(
                f"{self._name}: no sheet holds shifts, so machines work around the clock"
            )
        if not self._has(roles.STATIONS):
            self._notes.append(
                f"{self._name}: no sheet holds work centres, so each has one machine"
            )

    def _unbooked_demand(self, start: int | None, owner: str) -> list[dict[str, Any]]:
        if not self._has(roles.HISTORY):
            return []
        name, spec = self._tables.name_of(self._contents.of(roles.HISTORY)[0]), self._spec
        past = self._dated(roles.HISTORY)
        if spec.history == "unused" or not spec.history_level or not past:
            return []
        forecast = {sale.item for sale in self._dated(roles.FORECAST)}
        listed = roles.ITEMS if self._has(roles.ITEMS) else roles.ROUTINGS
        known = {row.get("item") for row in self._rows(listed)}
        levels = history.levels(past)
        if gone := sorted(levels.keys() - known) if known else []:
            self._doubts.append(
                f"{name}: left out, since they are not among the {listed.name}: {listing(gone)}"
            )
        levels = {k: v for k, v in levels.items() if k not in forecast and k not in gone}
        if not levels:
            self._notes.append(
                f"{name} is not used" + ", since there is a forecast" * bool(forecast)
            )
            return []
        book = self._since(start, self._dated(roles.ORDERS))
        stretches = history.unbooked(book, levels, spec.history_level, start or 0)
        notice = history.usual_notice(past)
        notice = history.usual_notice(book) if notice is None else notice
        notice = _USUAL_NOTICE if notice is None else notice

        def when(time: int) -> str:
            return describe(time, self._unit) if start is None else str(date_at(time).date())

        rows = list(history.demand_rows(levels, stretches, spec.history == "random", notice))
        rows = [row | {k: when(row[k]) for k in ("from", "to") if k in row} for row in rows]
        weekly = sum(level.rate for level in levels.values()) * WEEK
        steps = ", ".join(f"{share:.0%} from {when(time)}" for time, share in stretches)
        self._notes.append(
            f"{name} is not backlog. It gives the level of demand, {weekly:,.0f} units a week. "
            f"Beyond what is booked, {spec.history} orders with {notice // DAY} days' notice bring "
            f'{steps} of that. The settings "history" and "history level" change this'
        )
        return rows

    def _replicate(self, federates: dict[str, dict[str, Any]]) -> None:
        count = self._spec.replications
        if count is None:
            drawn = (roles.ITEMS, roles.ROUTINGS, roles.STATIONS, available_roles()["failures"])
            is_random = self._has(roles.HISTORY) and self._spec.history == "random"
            is_random = is_random or any(derived.is_random(self._rows(role)) for role in drawn)
            found = Derived(REPLICATIONS, "") if is_random else Derived(1, "nothing is random")
            count = self._derive(("federates", next(iter(federates)), "replications"), found)
        for federate in federates.values():
            federate["replications"] = count


def _with(entry: dict[str, Any], more: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return entry | {key: own | entry.get(key, {}) for key, own in more.items()}
