"""A workbook's sheets by what they hold, with a first look at their rows."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bucketsim.documents.document import Document, Remark
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.history import Sale
from bucketsim.scenario.workbook.roles import PLANNER, SHOP, Role
from bucketsim.scenario.workbook.settings import WorkbookSpec
from bucketsim.scenario.workbook.sheets import (
    UNUSED,
    NamedSheet,
    available_roles,
    is_titled,
    recognise,
)
from bucketsim.scenario.workbook.tables import SheetTables
from bucketsim.scenario.workbook.wording import Wording, how_to_say
from bucketsim.tables.columns import header_key
from protocol.errors import BadInput, Place, listing, suggest
from protocol.time import DAY, UNITS, unit_name


class WorkbookPlant:
    def __init__(
        self, stated: Document, folder: Path, data: bytes, sheets: list[NamedSheet]
    ) -> None:
        self._stated = stated
        self.given = {key: value for key, value in stated.data.items() if key != "workbook"}
        """The scenario's keys that the user has set."""
        self.unit = DAY
        with suppress(ValueError):  # loading says what is wrong with it
            self.unit = UNITS[unit_name(self.given.get("time_unit", "day"))]
        self.spec = self._read_spec([sheet.title for sheet in sheets])
        self.name = str(folder / self.spec.file)
        self.wording = Wording()
        self._contents = recognise(sheets, dict(self._stated_roles()), self.name)
        self.remarks = self._contents.remarks
        self.tables = SheetTables(self.spec, folder, data, self.unit, self.remarks, self.wording)
        self._sort_unnamed_sales()
        self._doubt_sales()
        self._refuse_items_twice()
        self.owners = self._owners()
        """The names of its federates. The first takes the demand."""

    def sheets(self, role: Role) -> list[NamedSheet]:
        return self._contents.of(role)

    def has(self, *any_of: Role) -> bool:
        return any(map(self.sheets, any_of))

    def rows(self, role: Role) -> list[dict[str, Any]]:
        return [row for sheet in self.sheets(role) for row in self.tables.rows(sheet, role)]

    def dated(self, *of: Role) -> list[Sale]:
        pairs = [(sheet, role) for role in of for sheet in self.sheets(role)]
        return [sale for sheet, role in pairs for sale in self.tables.sales(sheet, role)]

    def note(self, about: NamedSheet | None, text: str, is_doubt: bool = False) -> None:
        name = self.tables.name_of(about) if about else self.name
        self.remarks.append(Remark(f"{name}: {text}", is_doubt))

    def fault(self, problem: str, at: Place) -> BadInput:
        return BadInput(f"{self._stated.where(at)}: {problem}")

    def _read_spec(self, titles: list[str]) -> WorkbookSpec:
        try:
            spec = WorkbookSpec.read(self._stated.data["workbook"], self.unit)
        except BadInput as error:
            raise self.fault(str(error), ("workbook", *(error.at or ()))) from None
        sheets = {self._title(title, titles): each for title, each in spec.sheets.items()}
        return spec.model_copy(update={"sheets": sheets})

    def _title(self, written: str, titles: list[str]) -> str:
        alike = [title for title in titles if header_key(title) == header_key(written)]
        if not alike:
            problem = f'there is no sheet "{written}". {suggest(written, titles)}'
            raise self.fault(problem, ("workbook", "sheets", written))
        return written if written in titles else alike[0]

    def _stated_roles(self) -> Iterator[tuple[str, str]]:
        by_name = available_roles()
        for title, written in self.spec.sheets.items():
            if holds := written if isinstance(written, str) else written.get("holds"):
                known = [name for name in (*by_name, UNUSED) if is_titled(str(holds), name)]
                known += [name for name in by_name if is_titled(str(holds), by_name[name].titles)]
                if not known:
                    problem = f'a sheet cannot hold "{holds}". {suggest(holds, [*by_name, UNUSED])}'
                    raise self.fault(problem, ("workbook", "sheets", title))
                yield title, known[0]

    def _sort_unnamed_sales(self) -> None:
        """The latest is the order book, and one that ends before that begins is its history."""

        def dues(sheet: NamedSheet) -> list[int]:
            return [sale.due for sale in self.tables.sales(sheet, roles.ORDERS)] or [0]

        for sheet in sorted(self._contents.unnamed_sales, key=lambda each: -max(dues(each))):
            book = self.sheets(roles.ORDERS)
            is_past = book and max(dues(sheet)) < min(min(dues(each)) for each in book)
            if book and (not is_past or self.has(roles.HISTORY)):
                raise BadInput(
                    f"{self.tables.name_of(sheet)}: this sheet has dated quantities, and so has "
                    f'"{book[0].title}". Name it after what it holds: '
                    f"{listing(role.name for role in roles.DATED)}. To leave it out, "
                    f"{how_to_say(sheet.title, UNUSED)}."
                )
            role = roles.HISTORY if book else roles.ORDERS
            self._contents.by_role[role.name] = [sheet]
            why = ", since it ends before the customer orders begin" if book else ""
            self.note(sheet, f"read as {role.name}{why}")
            if not book and self.has(roles.FORECAST) and not sheet.shows(role):
                self._doubt(sheet, role, "it names no customers, and may repeat the forecast")

    def _doubt_sales(self) -> None:
        for sheet in () if self.has(roles.ORDERS) else self.sheets(roles.HISTORY):
            is_open = is_titled(sheet.title, "sales") and sheet.title not in self.spec.sheets
            if is_open and sheet.headed(["due", "due date", "delivery date"]):
                self._doubt(sheet, roles.HISTORY, "it has due dates, as customer orders do")

    def _doubt(self, sheet: NamedSheet, role: Role, reason: str) -> None:
        advice = f"Rename it or, if that is right, {how_to_say(sheet.title, role.name)}"
        self.note(sheet, f"read as {role.name}, but {reason}. {advice}", is_doubt=True)

    def _refuse_items_twice(self) -> None:
        """Products and materials may have a sheet each."""
        sheets, first = self.sheets(roles.ITEMS), dict[str, NamedSheet]()
        for sheet in sheets if len(sheets) > 1 else ():
            for item in (row.get("item", "") for row in self.tables.rows(sheet, roles.ITEMS)):
                if first.setdefault(item, sheet) is not sheet:
                    raise BadInput(
                        f'{self.name}: the sheets "{first[item].title}" and "{sheet.title}" both '
                        f'list the item "{item}". Put their columns on one sheet or, to leave '
                        f"one out, {how_to_say(sheet.title, UNUSED)}."
                    )

    def _owners(self) -> list[str]:
        columns = {
            name for sheet in self.sheets(roles.ITEMS) for name in sheet.columns(roles.ITEMS)
        }
        is_planned = bool(columns & {"lead_time", "on_hand", "safety_stock", "price"})
        is_planned |= self.has(roles.BOM, roles.STOCK, roles.FORECAST, roles.PURCHASES)
        if self.has(roles.ROUTINGS):
            return [PLANNER, SHOP] if is_planned else [SHOP]
        if self.has(roles.ITEMS, roles.BOM, roles.STOCK):
            return [PLANNER]
        raise BadInput(
            f"{self.name}: no sheet holds items, a bill of material or routings. Name the sheets "
            "so, or start from `bucketsim new workbook`."
        )
