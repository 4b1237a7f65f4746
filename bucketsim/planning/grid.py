"""grid.xlsx: the MRP grid of each item."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from federates.mrp.kernels.amounts import good_of
from federates.mrp.model.items import Item
from federates.mrp.model.quantities import ONE, Quantities, millionths
from federates.mrp.plan import pegging
from federates.mrp.plan.planning import Planning
from federates.mrp.plan.situation import Dated
from protocol.time import DAY, describe

ROWS = 6
_HEADS = {"Item": 22, "Level": 7, "Period from": 23, "Opening stock": 10, "Lead time": 12}
_HEADS |= {"Safety stock": 9}
_ABOUT = {"description": 24, "unit": 9, "site": 9}
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f]")


def write_grid(path: Path, planning: Planning) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("MRP grid")
    catalog, periods = planning.situation.catalog, planning.situation.periods
    about = [key for key in _ABOUT if any(getattr(item.row, key) for item in catalog.items)]
    heads: dict[Any, int] = _HEADS | {key.title(): _ABOUT[key] for key in about} | {"Past due": 9}
    for start in periods.starts().tolist():
        heads[planning.calendar.written(start) if planning.calendar else start / periods.unit] = 13
    for column, width in enumerate(heads.values(), 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "D2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(heads))}{1 + ROWS * len(catalog.items)}"
    bold, wrapped = Font(bold=True), Alignment(wrap_text=True, vertical="top")

    def cell(value: Any, is_head: bool = False) -> Any:
        is_text = isinstance(value, str)
        made = WriteOnlyCell(sheet, _CONTROLS.sub(" ", value) if is_text else value)
        made.data_type = "s" if is_text else made.data_type  # never a formula
        if is_head:
            made.font, made.alignment = bold, wrapped
        return made

    sheet.append([cell(head, is_head=True) for head in heads])
    needs = needs_by_item(planning)
    for item in catalog.top_down:
        lead_time = _lead_time(item, periods.size, periods.unit)
        facts = [item.on_hand / ONE, lead_time, item.row.safety_stock]
        for label, row in item_rows(planning, item, needs[item.number]).items():
            name, texts = cell(item.base_name), [cell(getattr(item.row, key)) for key in about]
            sheet.append([name, item.level, label, *facts, *texts, *(row / ONE).tolist()])
    book.save(path)


def _lead_time(item: Item, size: int, unit: int) -> str:
    planned = item.lead_time.planned(size)
    return f"{planned / DAY:g} workday" if item.lead_time.is_working else describe(planned, unit)


def needs_by_item(planning: Planning) -> list[Dated]:
    items, _, need, quantity = planning.pegging.pegs
    times, order = need[:, pegging.TIME], np.argsort(items, kind="stable")
    order = order[times[order] != pegging.BLANK]
    ends = items[order].searchsorted(np.arange(len(planning.lots) + 1)).tolist()
    return [Dated(times[order[a:b]], quantity[order[a:b]]) for a, b in pairwise(ends)]


def item_rows(planning: Planning, item: Item, needs: Dated) -> dict[str, Quantities]:
    """Each begins with what is past due. Stock is that at the period's end."""
    situation, lots = planning.situation, planning.lots[item.number]
    edges = situation.periods.edges()

    def by_period(dated: Dated) -> Quantities:
        row = np.zeros(len(edges) + 1, np.int64)
        np.add.at(row, edges.searchsorted(dated.times, "right"), dated.amounts)
        return row[:-1]

    coming = Dated.of(situation.receipts(item.number))
    side = Dated.of(planning.pegging.by_products.get(item.number, []))
    gross, planned = by_period(needs), by_period(Dated(lots.due, good_of(item, lots.quantity)))
    scheduled = by_period(coming) + by_period(side)
    supply = item.on_hand - millionths(item.row.safety_stock) + sum(coming.amounts.tolist())
    short = (gross - by_period(side) - planned).cumsum() + planned - supply
    short[0] = 0
    return {
        "Gross requirements": gross,
        "Scheduled receipts": scheduled,
        "Projected on hand": item.on_hand + (scheduled + planned - gross).cumsum(),
        "Net requirements": np.maximum(short, 0),
        "Planned order receipts": planned,
        "Planned order releases": by_period(Dated(lots.latest, lots.quantity)),
    }
