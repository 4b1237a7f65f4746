"""What a user sets for a workbook, on its Settings sheet or in a scenario that starts from it."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from bucketsim.documents.document import Document
from bucketsim.scenario.spec import ScenarioSpec
from bucketsim.scenario.workbook.wording import column_letter
from bucketsim.tables.columns import header_key
from federates.values.sheets.rows import Cell, Row, Unsaved, as_text
from protocol.errors import BadInput, suggest
from protocol.spec import Amount, Count, Spec, keys_of
from protocol.time import unit_name

_Word = BeforeValidator(lambda word: word.casefold() if isinstance(word, str) else word)


class WorkbookSpec(Spec):
    """This says which workbook a scenario starts from, and how that is read."""

    file: str
    replications: Annotated[Count, Field(le=10_000)] | None = Field(
        default=None, description="How many times the run is repeated with other random numbers."
    )
    history: Annotated[Literal["random", "average", "unused"], _Word] = Field(
        default="random", description="How a sales history gives the demand that is not booked."
    )
    history_level: Amount = Field(
        default=1.0, description="Expected demand, as a multiple of that in the sales history."
    )
    orders_known: Annotated[Literal["at the start", "when placed"], _Word] = Field(
        default="at the start", description="When the planner learns of an order in the book."
    )
    dates: Annotated[Literal["dmy", "mdy", "ymd", "serial"] | None, _Word] = Field(
        default=None, description="The order of day, month and year in dates that are text."
    )
    decimal: Annotated[Literal["point", "comma"] | None, _Word] = Field(
        default=None, description="The decimal mark in numbers that are text."
    )
    sheets: dict[str, str | dict[str, Any]] = Field(
        default={}, description="By sheet: what it holds, or `holds` with any key of a table file."
    )


class Setting(NamedTuple):
    path: str
    value: Any
    where: str


_OTHER_NAMES = {
    "start": ("start date", "plan start", "planning start", "today", "as of", "as of date"),
    "horizon": ("end", "end date", "planning horizon", "run length"),
    "bucket": ("bucket size", "time bucket"),
    "title": ("name",),
    "seed": ("random seed",),
    "workbook.replications": ("runs", "number of replications"),
    "federates.planner.period": ("period", "planning period"),
    "calendar.working_days": ("working days", "work days"),
    "calendar.holidays": ("holidays",),
}
_HEADERS = {"setting", "settings", "parameter", "key", "name", "option"}


def path_of(name: str) -> str | None:
    """The dotted path in a scenario for which a setting's name stands."""
    paths = {key: key for key in keys_of(ScenarioSpec)}
    paths |= {key: f"workbook.{key}" for key in keys_of(WorkbookSpec) if key != "file"}
    paths |= {each: path for path, names in _OTHER_NAMES.items() for each in names}
    paths |= {owner: f"federates.{owner}" for owner in ("planner", "shop")}
    first, dot, rest = name.partition(".")
    path = {header_key(key): path for key, path in paths.items()}.get(header_key(first))
    return path and f"{path}{dot}{rest}"


def has_path(data: Any, path: str) -> bool:
    for key in path.split("."):
        if not isinstance(data, Mapping) or key not in data:
            return False
        data = data[key]
    return True


def read_settings(rows: list[Row], sheet: str, unknown: list[str] | None) -> Iterator[Setting]:
    """Names that are no setting are refused, unless there is a list of the `unknown` for them."""
    filled = [(line, cells) for line, cells in rows if any(cell is not None for cell in cells)]
    header = next((n for n, (_, cells) in enumerate(filled) if _value_column(cells)), None)
    if header is None:
        columns = (n for _, cells in filled for n, cell in enumerate(cells) if cell is not None)
        left = min(columns, default=0)
        right = left + 1
    else:
        cells, filled = filled[header][1], filled[header + 1 :]
        right = _value_column(cells) or 1
        left = next(n for n, cell in enumerate(cells) if header_key(cell) in _HEADERS)
    lines: dict[str, int] = {}
    for line, cells in filled:
        name, cell, beside = ([*cells, *[None] * (right + 2)][n] for n in (left, right, right + 1))
        if name is None or cell is None:
            continue
        name, where = as_text(name), f"{sheet}:{line}"
        at_value = f"{where}, cell {column_letter(right)}{line}"
        name, _, unit = name.rstrip(":)").partition(" (") if "." not in name else (name, "", "")
        if not (path := path_of(name)):
            if unknown is not None:
                unknown.append(name)
                continue
            known = [*keys_of(ScenarioSpec), *keys_of(WorkbookSpec), "period", "working days"]
            raise BadInput(f'{where}: there is no setting "{name}". {suggest(name, known)}')
        if lines.setdefault(path, line) != line:
            raise BadInput(f'{where}: "{name}" is set in row {lines[path]} too. Keep one.')
        yield Setting(path, _value(cell, unit or beside, path, at_value), at_value)


def _value_column(cells: list[Cell]) -> int | None:
    keys = list(map(header_key, cells))
    return keys.index("value") if "value" in keys and _HEADERS.intersection(keys) else None


def _value(cell: Cell, unit: Cell, path: str, where: str) -> Any:
    if isinstance(cell, Unsaved):
        raise BadInput(f"{where}: {cell.problem}")
    if isinstance(cell, datetime):
        return str(cell.date() if cell.time() == time() else cell)
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds():g} s"
    text = as_text(cell)
    if path == "workbook.history_level" and re.fullmatch(r"[\d.]+ ?%", text):
        return float(text.rstrip("% ")) / 100
    if path == "title":
        return text
    if path == "calendar.holidays" and not text.startswith("["):
        return re.split(r"\s*[,;]\s*", text)
    if text.startswith(("[", "{")) or re.fullmatch(r"(?i)[-+.\de]+|true|false|null", text):
        try:
            value = Document.parse(text, "").data
        except BadInput as error:
            raise BadInput(f"{where}: {str(error).partition(': ')[2]}") from None
        if path == "horizon" and isinstance(value, int) and value in range(36_000, 73_000):
            raise BadInput(f"{where}: {text} looks like a date. Format it as one, or add a unit.")
        return f"{text} {unit}" if isinstance(value, int | float) and _is_a_unit(unit) else value
    return text


def _is_a_unit(cell: Cell) -> bool:
    try:
        return bool(unit_name(cell))
    except ValueError:
        return False
