"""Doubts about columns that are not read, though the answer would depend on them."""

import re
from typing import NamedTuple

from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.plant import WorkbookPlant
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.scenario.workbook.sheets import NamedSheet
from bucketsim.scenario.workbook.tables import Entry
from federates.values.sheets.rows import as_text

_SHIFT_HEADERS = (
    *(roles.HOURS_A_DAY, roles.HOURS_A_WEEK, roles.SHIFTS_A_DAY),
    *(roles.HOURS_A_SHIFT, roles.DAYS_A_WEEK),
)


class _Lookalike(NamedTuple):
    """Words in a header that suggest a column of ours, which the sheet otherwise lacks."""

    role: Role
    column: str
    words: str
    remedy: str


_LOOKALIKES = (
    _Lookalike(
        roles.ITEMS,
        "lead_time",
        "lead|procurement|delivery|replenishment",
        'head it "Lead time", with its unit',
    ),
    _Lookalike(
        roles.ITEMS,
        "safety_stock",
        "min(imum)? (stock|level)|re ?order (point|level)",
        'head it "Safety stock"',
    ),
    _Lookalike(
        roles.ITEMS,
        "on_hand",
        "available|free stock|balance|^qty$|^quantity$|hand",
        'head it "On hand"',
    ),
    _Lookalike(roles.ITEMS, "multiple", "batch (size|qty|quantity)", 'head it "Multiple"'),
    _Lookalike(roles.ITEMS, "yield", "scrap|waste", 'give the good share as "Yield"'),
    _Lookalike(
        roles.ROUTINGS,
        "setup",
        "prep|preparation|set ?up|make ?ready",
        'head it "Setup", with its unit',
    ),
    _Lookalike(roles.STATIONS, "servers", "capacity|number of|no of|count", 'head it "Machines"'),
    _Lookalike(roles.STATIONS, "cost", "^(hourly |machine |cost )?rate", 'head it "Cost per hour"'),
    _Lookalike(roles.STATIONS, "calendar", "hours|hrs", 'head it "Hours per day"'),
)
_WITHOUT_A_COLUMN = {
    "routings": ("base (qty|quantity)", "so times count per unit. Divide them by it"),
    "releases": (
        "(current|next) op(eration)?",
        "so each order starts at its first operation. List begun work on a sheet Initial",
    ),
}
"""By table: words in a header, and what follows from there being no such column."""


def doubt_unused_columns(plant: WorkbookPlant, sheet: NamedSheet, role: Role, entry: Entry) -> None:
    columns = entry.get("columns", {})
    mapped = (how.get("from") if isinstance(how, dict) else how for how in columns.values())
    taken = [*sheet.columns(role).values(), *mapped]
    taken += [sheet.headed_exactly(phrases(names)) for names in _SHIFT_HEADERS]
    spare = [header for header in sheet.headers if header and header not in taken]

    def header_with(words: str) -> str | None:
        """The first that is spare, has the words, and has a number other than 0 below it."""
        for header in spare:
            if re.search(rf"\b(?:{words})\b", " ".join(re.findall(r"[^\W_]+", header)), re.I):
                cells = plant.tables.cells(sheet, header)
                if any(isinstance(cell, float) and cell for cell in cells):
                    spare.remove(header)
                    return header
        return None

    settled = {*sheet.columns(role), *columns, *entry.get("defaults", ())}
    settled |= {"on_hand"} if plant.has(roles.STOCK) else set()
    for each in _LOOKALIKES:
        is_lacking = each.role.name == role.name and each.column not in settled
        if is_lacking and (header := header_with(each.words)):
            text = (
                f'"{header}" is not used. To have it count, {each.remedy}. To leave it '
                f"out, write `columns: {{{each.column}: null}}`"
            )
            plant.note(sheet, text, is_doubt=True)
    words, effect = _WITHOUT_A_COLUMN.get(role.table, ("", ""))
    if words and (header := header_with(words)):
        text = f'"{header}" is not used, {effect}, and remove the column'
        plant.note(sheet, text, is_doubt=True)
    if role is roles.ORDERS:
        _doubt_prices(plant, sheet)


def _doubt_prices(plant: WorkbookPlant, sheet: NamedSheet) -> None:
    """Revenue comes from the items' prices."""
    header = sheet.headed(phrases(roles.ORDER_PRICE))
    item = sheet.columns(roles.ORDERS).get("item")
    if not (header and item):
        return
    listed = {row.get("item"): row.get("price") for row in plant.rows(roles.ITEMS)}
    for name, price in plant.tables.pairs(sheet, item, header):
        own = listed.get(as_text(name))
        if isinstance(own, int | float) and isinstance(price, float) and price != own:
            text = (
                f'"{header}" is not used, so {as_text(name)} earns its item\'s price of {own:g} '
                f"where an order says {price:g}. Give the item its average price, and remove "
                "this column"
            )
            plant.note(sheet, text, is_doubt=True)
            return
