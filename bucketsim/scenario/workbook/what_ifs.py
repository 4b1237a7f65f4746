"""The sheet What-ifs: changes that always hold, and options for a study to compare."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from bucketsim.documents.document import Document, Remark, WhatIf
from bucketsim.scenario.changes.deferring import with_change
from bucketsim.scenario.changes.notation import is_an_adjustment
from bucketsim.scenario.spec import ScenarioSpec
from bucketsim.scenario.workbook.settings import Setting, WorkbookSpec, path_of
from bucketsim.scenario.workbook.wording import column_letter
from bucketsim.scenario.workbook.working_hours import with_new_hours
from bucketsim.tables.columns import header_key
from federates.values.sheets.rows import Cell, Unsaved, as_text
from federates.values.sheets.workbook import Workbook
from protocol.errors import BadInput, listing, loosely, suggest
from protocol.spec import keys_of

_HEADERS = {
    "option": ("What-if", "What-ifs", "Option", "Scenario", "Name"),
    "table": ("Table", "Sheet"),
    "row": ("Row", "Rows"),
    "column": ("Column", "Field"),
    "value": ("Value", "New value", "Set to"),
    "add": ("Add", "Change", "Change by", "Increase", "Increase by", "Delta"),
    "from": ("From", "From date", "Date", "Start"),
}
_KEYS = {header_key(header): key for key, headers in _HEADERS.items() for header in headers}
_NEEDED = ("table", "column", "value")
_ALWAYS = ("", "all", "*")


def read_what_ifs(book: Workbook, title: str, name: str) -> Iterator[WhatIf]:
    sheet = f"{name} [{title}]"
    rows = [(line, cells) for line, cells in book.rows(title) if any(c is not None for c in cells)]
    if not rows:
        return
    first = max(range(len(rows)), key=lambda place: len(_columns(rows[place][1])))
    columns = _columns(rows[first][1])
    found = {"value" if key == "add" else key for key in columns}
    if lacking := [_HEADERS[key][0] for key in _NEEDED if key not in found]:
        wanted = listing(headers[0] for headers in _HEADERS.values())
        raise BadInput(f"{sheet}:{rows[first][0]}: there is no column {lacking[0]}. Use {wanted}.")
    has_numbers = any(isinstance(cell, float) for _, cells in rows for cell in cells)
    percents = book.percent_cells(title) if has_numbers else set()
    for line, cells in rows[first + 1 :]:
        given = {key: cells[n] for key, n in columns.items() if n < len(cells)}
        given = {key: cell for key, cell in given.items() if cell is not None}
        where = {key: f"{sheet}, cell {column_letter(n)}{line}" for key, n in columns.items()}
        for key, cell in given.items():
            if isinstance(cell, Unsaved):
                raise BadInput(f"{where[key]}: {cell.problem}")
            if key in ("value", "add"):
                given[key] = _value(cell, (line, columns[key]) in percents)
        if given:
            yield _what_if(given, where)


def with_what_ifs(document: Document, what_ifs: list[WhatIf]) -> Document:
    """Those that always hold are made, and the others are kept as its options."""
    options: dict[str, list[WhatIf]] = {}
    for what_if in what_ifs:
        if what_if.option:
            same = (name for name in options if loosely(name) == loosely(what_if.option))
            options.setdefault(next(same, what_if.option), []).append(what_if)
        elif not _is_a_setting(what_if.change):
            document = with_what_if(document, what_if)
    if not options:
        return document
    note = f"Only `bucketsim study` makes the what-ifs that have a name: {listing(options)}"
    return replace(document, options=options, remarks=(*document.remarks, Remark(note)))


def with_what_if(document: Document, what_if: WhatIf) -> Document:
    """A setting is changed at once, and a table when it has been read."""
    if not _is_a_setting(what_if.change):
        cells = what_if.cells
        places: dict[tuple[str, ...], str] = {(key,): cell for key, cell in cells.items()}
        places[()] = cells["value"]
        return with_change(*with_new_hours(document, what_if), places)
    path, value, where = _setting(what_if)
    if path.startswith(("workbook.", "start", "time_unit")):
        raise BadInput(f"{where}: all options must agree in this setting. Name its what-if all.")
    changed = document.changed(path, value)
    origins = {**changed.origins, changed.changes[-1][0]: where}
    return replace(changed, changes=document.changes, origins=origins)


def with_settings_of(what_ifs: list[WhatIf], settings: list[Setting]) -> list[Setting]:
    """Those that always hold go over the sheet Settings."""
    own = (_setting(each) for each in what_ifs if not each.option and _is_a_setting(each.change))
    return list({setting.path: setting for setting in (*settings, *own)}.values())


def _is_a_setting(change: dict[str, Any]) -> bool:
    return header_key(change.get("table", "")) in ("setting", "settings")


def _setting(what_if: WhatIf) -> Setting:
    """Its name may stand under Row or under Column."""
    change, cells = what_if.change, what_if.cells
    key = "row" if "row" in change else "column"
    if not (path := path_of(change[key])):
        hint = suggest(change[key], [*keys_of(ScenarioSpec), *keys_of(WorkbookSpec)])
        raise BadInput(f'{cells[key]}: there is no setting "{change[key]}". {hint}')
    if "from" in change:
        raise BadInput(f"{cells['from']}: a setting holds for the whole run. Remove the date.")
    return Setting(path, change["value"], cells["value"])


def _columns(cells: list[Cell]) -> dict[str, int]:
    keys = [_KEYS.get(header_key(cell)) if isinstance(cell, str) else None for cell in cells]
    return {key: keys.index(key) for key in keys if key}


def _what_if(given: dict[str, Any], where: dict[str, str]) -> WhatIf:
    added, at_added = _as_added(given.pop("add", None)), where.pop("add", "")
    where.setdefault("value", at_added)
    if "value" in given and is_an_adjustment(added):  # other words there are a remark
        raise BadInput(f"{at_added}: this what-if has a new value and a change. Keep one.")
    if "value" not in given and added is not None:
        if _is_a_setting(given):
            raise BadInput(f"{at_added}: a setting takes a new value. Give it under Value.")
        given["value"], where["value"] = added, at_added
    option = as_text(given.pop("option", ""))
    if _is_a_setting(given) and "row" in given:
        given.setdefault("column", "Value")
    for key in (key for key in _NEEDED if key not in given):
        raise BadInput(f"{where[key]}: this what-if has no {key}. Fill it in, or remove its row.")
    change: dict[str, Any] = {
        k: as_text(given[k]) for k in ("table", "row", "column") if k in given
    }
    if loosely(change.get("row", "")) == "all":
        del change["row"]
    change["value"] = given["value"]
    if "from" in given:
        change["from"] = _plain(given["from"])
    return WhatIf("" if loosely(option) in _ALWAYS else option, change, where)


def _as_added(value: Any) -> Any:
    """Under "Add", a number, a time or a percentage needs no plus."""
    text = f"{value:f}".rstrip("0") if isinstance(value, float) else str(value)
    return f"+{text}" if is_an_adjustment(f"+{text}") and not is_an_adjustment(text) else value


def _value(cell: Cell, is_a_percent: bool) -> Any:
    """Only text is taken for a change, and Excel makes numbers of -1 and of +25%."""
    if isinstance(cell, float) and is_a_percent:
        return f"{cell * 100:.12g}%"
    if isinstance(cell, float) and cell < 0:
        return as_text(cell)
    if isinstance(cell, str) and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return cell if cell.startswith("0") and cell[1:2].isdigit() else _plain(float(cell))
    return _plain(cell)


def _plain(cell: Cell) -> Any:
    if isinstance(cell, datetime):
        return str(cell.date() if cell.time() == time() else cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
