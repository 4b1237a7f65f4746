"""Fits the unit in a file's header to what the table's column holds."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bucketsim.tables.columns import ColumnSpec, header_key
from bucketsim.tables.joined import FileColumn
from bucketsim.tables.shapes import Shape
from bucketsim.tables.values.cells import Cells, Rescaling
from bucketsim.tables.values.durations import has_two_parts
from bucketsim.tables.values.units import HeaderUnit, unit_in
from protocol.tabular import Holds, Nicety
from protocol.time import UNITS, YEAR

_TIMED = (Holds.DURATION, Holds.INSTANT, Holds.CLOCK)


class Fitted(NamedTuple):
    conversion: Rescaling
    implied: tuple[str, str] | None = None
    """Another of our columns, with the value that the header gives it."""
    note: str = ""
    doubt: str = ""


def applies(unit: HeaderUnit, shape: Shape, name: str) -> bool:
    """Whether the column `name` can be given in this unit."""
    holds = shape.columns[name]
    takes = {
        "time": holds in _TIMED,
        "per_time": _is_a_rate(shape, name) and unit.per_time in UNITS,
        "is_percent": shape.is_marked(name, Nicety.SHARE),
        "is_per_lot": not shape.is_marked(name, Nicety.PER_TIME),
        "measure": name in ("quantity", "rate") and "unit" in shape.columns,
    }
    fits = all(is_taken for part, is_taken in takes.items() if getattr(unit, part))
    return holds != Holds.TEXT and unit.is_understood and fits


def _is_a_rate(shape: Shape, name: str) -> bool:
    return shape.is_marked(name, Nicety.PER_TIME) or shape.is_marked(name, Nicety.PER_YEAR)


def fit(shape: Shape, name: str, column: FileColumn, how: ColumnSpec, cells: Cells) -> Fitted:
    """A `unit` or a `scale` that the scenario gives takes the place of the header's unit."""
    holds, is_per_time = shape.columns[name], _is_a_rate(shape, name)
    header = column.part.grid.header[column.index]
    own_unit = YEAR if shape.is_marked(name, Nicety.PER_YEAR) else cells.timeframe.unit
    plain = Rescaling(per_unit=own_unit if is_per_time else None)

    def advice(*settings: str) -> str:
        return f"`columns: {{{name}: {{from: {header}, {', '.join(settings)}}}}}`"

    if how.unit and is_per_time and how.unit in UNITS:
        return Fitted(plain._replace(factor=own_unit / UNITS[how.unit]))
    if how.unit and holds not in _TIMED:
        return Fitted(plain, doubt=f"{name} is no time, so its `unit` does nothing. Remove it")
    unit = _unit_of(column)
    if holds == Holds.TEXT or how.map is not None or how.unit:
        return Fitted(plain)
    if not unit.text:
        return Fitted(plain, note=_about_clocks(column) if holds == Holds.DURATION else "")

    def numbers() -> list[float]:
        return cells.bare_numbers(column.part.grid.cells_in(column.index))

    is_scaled = "scale" in how.model_fields_set
    if not applies(unit, shape, name):
        if (is_scaled and how.scale != -1) or not numbers():
            return Fitted(plain)
        why = f"cannot apply to {name}" if unit.is_understood else "is not understood"
        setting = "unit: ..." if holds in _TIMED or is_per_time else "scale: ..."
        return Fitted(
            plain,
            doubt=f'the unit in "{header}" {why}, so its numbers are read as they stand. Convert '
            f"them with {advice(setting)}, or accept them with `scale: 1`",
        )
    if unit.is_a_clock:
        doubt = f'plain numbers in "{header}" are read as {unit.time}s. Write them as times'
        clock = Rescaling(unit.time, is_a_clock=True)
        is_mixed = holds == Holds.DURATION and any(numbers())
        return Fitted(clock, _implied(unit, shape, name), doubt=doubt if is_mixed else "")
    factor = _factor(unit, own_unit)
    implied = _implied(unit, shape, name)
    if is_scaled and how.scale != -1 and factor != 1:
        if unit.is_percent or math.isclose(how.scale, factor, rel_tol=0.05):
            return Fitted(plain, implied)
        both = advice(f"unit: {unit.time or unit.per_time}", f"scale: {how.scale:g}")
        return Fitted(
            plain,
            implied,
            doubt=f'the scale of {name} takes the place of the unit in "{header}", and does not '
            f"agree with it. To apply both, write {both}",
        )
    if unit.is_percent:
        fitted = _percentages(column, numbers(), shape.default_of(name) == 1, advice)
        conversion = fitted.conversion._replace(factor=factor if unit.per_time else 1.0)
        return fitted._replace(conversion=conversion)
    return Fitted(Rescaling(unit.time, factor if unit.per_time else 1.0, plain.per_unit), implied)


def _about_clocks(column: FileColumn) -> str:
    cells = dict.fromkeys(column.part.grid.cells_in(column.index))
    if not (example := next(filter(has_two_parts, cells), None)):
        return ""
    return (
        f'{example} in "{column.header}" is read as hours and minutes. For minutes and seconds, '
        "end the header with (mm:ss)"
    )


def _unit_of(column: FileColumn) -> HeaderUnit:
    """Beside "Time max", "Time min" is no time in minutes."""
    headers = column.part.grid.header
    key = header_key(own := headers[column.index])
    is_a_minimum = own.casefold().rstrip(")]. ").endswith("min") and any(
        header_key(other) == f"{key.removesuffix('min')}max" for other in headers
    )
    return HeaderUnit() if is_a_minimum else unit_in(own)


def _factor(unit: HeaderUnit, time_unit: int) -> float:
    """From the header's unit to the scenario's. A working day has no fixed length."""
    if unit.time:
        return UNITS[unit.time] / time_unit if unit.time in UNITS else math.nan
    if unit.per_time:
        return time_unit / UNITS[unit.per_time]
    return 0.01 if unit.is_percent else 1.0


def _implied(unit: HeaderUnit, shape: Shape, name: str) -> tuple[str, str] | None:
    if unit.is_per_lot and name == "time" and "per" in shape.columns:
        return "per", "lot"
    return ("unit", unit.measure) if unit.measure else None


def _percentages(
    column: FileColumn, numbers: list[float], is_near_one: bool, advice: Callable[..., str]
) -> Fitted:
    """A workbook holds 0.02 where it shows 2%, and a yield of 0.95 is never 0.95%."""
    grid = column.part.grid
    if not any(numbers) or max(numbers) > 1:
        return Fitted(Rescaling(is_percent=True))
    shows_percent = False if grid.delimiter else grid.traits.has_percent_formats
    are_fractions = is_near_one or shows_percent is not False
    most, other = max(numbers), "scale: 0.01" if are_fractions else "scale: 1"
    text = (
        f'{most:g} in "{grid.header[column.index]}" is read as '
        f"{most * 100 if are_fractions else most:g}%. Otherwise write {advice(other)}"
    )
    conversion = Rescaling(is_percent=not are_fractions)
    if shows_percent is None and not is_near_one:
        return Fitted(conversion, doubt=f"{text}. `scale: 1` confirms it")
    return Fitted(conversion, note=text)
