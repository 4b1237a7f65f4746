"""Makes a scenario's changes in its tables, and turns those that need it into events."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.addresses import Addresses, NamedCell, ReadMember
from bucketsim.scenario.changes.arithmetic import (
    adjusted_amount,
    adjusted_time,
    nearest,
    per_time_unit,
    signed_micros,
)
from bucketsim.scenario.changes.notation import Adjustment, adjustment_in, as_a_rise
from bucketsim.scenario.spec import ChangeSpec, EventSpec
from bucketsim.tables.reader import TableReader
from bucketsim.tables.values.durations import clock_duration
from federates.interface.kind import RowRules
from protocol.errors import BadInput, Place, under
from protocol.spec import keys_of
from protocol.tabular import Holds, Nicety
from protocol.time import NEVER, UNIT_NAMES, describe, exact_text

_TIMES = (Holds.DURATION, Holds.INSTANT)


class Changer:
    """A changer edits the federates' keys in place.

    Attributes:
        events: The scenario's own, and then one for each change that only an input can make.
    """

    def __init__(
        self,
        members: Mapping[str, ReadMember],
        events: Sequence[EventSpec],
        tables: TableReader,
        sources: Sources,
        unit: int,
    ) -> None:
        self.events = list(events)
        self._members, self._addresses = members, Addresses(members, sources)
        self._tables, self._sources, self._unit = tables, sources, unit
        self._inputs: dict[str, Any] = {}
        """What the events so far have set."""

    def apply(self, changes: Sequence[ChangeSpec]) -> None:
        """Those without a date go first, and the others in the order of their dates."""
        starts = [self._start(change, place) for place, change in enumerate(changes)]
        for place in sorted(range(len(changes)), key=starts.__getitem__):
            with under("changes", place):
                try:
                    self._apply(changes[place], starts[place], ("changes", place))
                except ValueError as error:
                    raise BadInput(f"{changes[place].address}: {error}", ()) from None

    def _start(self, change: ChangeSpec, place: int) -> int:
        at = ("changes", place, "from")
        if change.start is None:
            return -NEVER
        try:
            return signed_micros(self._tables.instant(change.start, at), self._unit)
        except ValueError as error:
            raise BadInput(f"from: {error}", at) from None

    def _apply(self, change: ChangeSpec, start: int, origin: Place) -> None:
        cells = self._addresses.cells(change)
        by_table = defaultdict[Place, list[NamedCell]](list)
        for cell in cells:
            by_table[cell.at[:-1] if len(cell.at) > 3 else cell.at].append(cell)
        before = self._value(cells[0]) if cells else None
        self._doubt_a_lost_plus(change, cells, origin)
        changed = [
            cell
            for table, own in by_table.items()
            for cell in self._in_table(own, self._addresses.rules(table), change, start, origin)
        ]
        if not changed:
            when = "" if change.start is None else " on or after that date"
            raise ValueError(f"no row has a value to change{when}. Check the change, or remove it.")
        for cell in changed:
            self._sources.blame(cell.at, cell.column, origin)
        self._note(change, changed, before if len(cells) == 1 else None)

    def _doubt_a_lost_plus(self, change: ChangeSpec, cells: list[NamedCell], origin: Place) -> None:
        """A spreadsheet stores +1 as 1. A count that would add nothing was probably typed so."""
        count = change.value
        if change.path or not isinstance(count, int):
            return
        for cell in cells:
            is_a_count = cell.column in self._addresses.rules(cell.at[:-1]).inputs
            if is_a_count and isinstance(old := self._value(cell), int) and 0 < count <= old:
                fewer = f" To take {old - count} away, write {count - old}." * (count < old)
                self._sources.doubts.append(
                    f"{self._sources.document.where(origin)}: {cell.at[-1]} has {old}, and this "
                    f"sets it to {count}.{fewer} Excel drops the plus of +{count}, so to add "
                    f"{count}, write {old + count}, or put {count} in a column headed Add"
                )
                return

    def _note(self, change: ChangeSpec, cells: list[NamedCell], before: Any) -> None:
        by, value = self._adjustment(cells[0], change.value), str(change.value)
        text = f"{change.address}: {'+' * bool(by and value[0].isdigit() and '%' in value)}{value}"
        text += self._unit_of(cells[0]) if value.lstrip("+-=").replace(".", "").isdigit() else ""
        text += "" if change.start is None else f" from {change.start}".removesuffix(" 00:00:00")
        if len(cells) > 1:
            text += f", in {len(cells):,} rows"
        elif isinstance(before, str | int | float):
            is_exact_time = isinstance(before, str) and before.endswith("e-6 s")
            old = self._said(before) if is_exact_time else str(before).replace(".0 ", " ")
            text += f", where it was {old}"
            is_per_time = _is_marked(cells[0], Nicety.PER_TIME) and before
            text += f" per {UNIT_NAMES[self._unit]}" if is_per_time else ""
        self._sources.notes.append(f"changed {text}")

    def _unit_of(self, cell: NamedCell) -> str:
        """That of a bare number, unless a header gives it."""
        headings = self._addresses.headings(cell.at)
        if headings and cell.column in headings.readers:
            return ""
        if _is_marked(cell, Nicety.PER_TIME):
            return f" per {UNIT_NAMES[self._unit]}"
        return f" {UNIT_NAMES[self._unit]}" if _holds(cell) == Holds.DURATION else ""

    def _said(self, time: object) -> str:
        return describe(signed_micros(time, self._unit), self._unit)

    def _in_table(
        self, cells: list[NamedCell], rules: RowRules, change: ChangeSpec, start: int, origin: Place
    ) -> list[NamedCell]:
        """Returns the cells that have changed."""
        if start > 0 and cells[0].column in rules.inputs:
            for cell in cells:
                self._add_event(cell, rules, change.value, start, origin)
            return cells
        drawn, fixed = list[NamedCell](), list[NamedCell]()
        for cell in cells:
            if cell.column not in cell.row and rules.stand_ins.get(cell.column) in cell.row:
                cell.column = rules.stand_ins[cell.column]
            if self._draws_it(cell, rules, change.value, start):
                drawn.append(cell)
            elif part := self._part_from(cell, rules, start):
                fixed.append(part)
        return drawn + self._write(fixed, rules, change.value)

    def _draws_it(self, cell: NamedCell, rules: RowRules, value: Any, start: int) -> bool:
        """Random orders are changed as they are drawn, so that they keep their random numbers."""
        if not (rules.drawn and cell.column == rules.drawn[0] and rules.drawn[1] in cell.row):
            return False
        by = self._adjustment(cell, value)
        if by is None and start > -NEVER and isinstance(value, int | float):
            by = Adjustment(Fraction(0), value)
        if by is None:
            if start == -NEVER:
                cell.row.pop("adjustments", None)
            return False
        if by.factor < 0 or by.unit or (not by.factor and by.shift < 0):
            raise ValueError("a quantity is a plain number, and not below zero. Check the value.")
        earlier = cell.row.get("adjustments", [])
        cell.row["adjustments"] = [*earlier, [start, float(by.factor), by.shift]]
        return True

    def _part_from(self, cell: NamedCell, rules: RowRules, start: int) -> NamedCell | None:
        """The row, if it lies after the start. One that lasts across the start is cut in two."""
        row = cell.row
        if start == -NEVER:
            return cell
        if rules.date and rules.date in row:
            return cell if signed_micros(row[rules.date], self._unit) >= start else None
        if not rules.has_periods:
            if start <= 0:
                return cell
            can = f" Only {' and '.join(rules.inputs)} can." if rules.inputs else ""
            problem = f"{cell.column} of {cell.at[2]} cannot change during a run.{can}"
            raise BadInput(f"{problem} Remove the date.", ["from"])
        if "from" in row and signed_micros(row["from"], self._unit) >= start:
            return cell
        if "to" in row and signed_micros(row["to"], self._unit) <= start:
            return None
        table, place = cell.at[:-1], int(cell.at[-1])
        rows, origins = self._members[str(table[1])].keys[str(table[2])], self._sources.rows[table]
        rows.append(row | {"from": exact_text(start)})
        row["to"] = exact_text(start)
        origins.add(origins.places[place], [origins.lines[place]])
        return NamedCell(rows[-1], cell.column, (*table, len(rows) - 1), cell.shape)

    def _write(self, cells: list[NamedCell], rules: RowRules, value: Any) -> list[NamedCell]:
        """What is rounded off a row goes to its item's next, so that the totals are right."""
        if rules.date:
            dated = rules.date
            cells = sorted(cells, key=lambda c: signed_micros(c.row.get(dated, 0), self._unit))
        carried, changed = defaultdict[object, Fraction](Fraction), []
        for cell in cells:
            old = self._value(cell)
            is_relative = self._adjustment(cell, value) is not None
            if is_relative and old in (None, "unlimited"):
                continue
            new = self._new_value(cell, old, value)
            if not is_relative and len(cells) > 1 and _is_whole(cell, rules, old):
                _refuse_a_share(new)
            if is_relative and _is_whole(cell, rules, old) and isinstance(new, int | float):
                owner = cell.row.get(rules.carries_by) if rules.carries_by else id(cell)
                exact = Fraction(str(new)) + carried[owner]
                new = max(nearest(exact), rules.least) if new > 0 else new
                carried[owner] = exact - Fraction(new)
            if new is None:
                cell.row.pop(cell.column, None)
            elif not (is_relative and new == old):
                cell.row[cell.column] = new
            changed.append(cell)
        return changed

    def _add_event(
        self, cell: NamedCell, rules: RowRules, value: Any, start: int, origin: Place
    ) -> None:
        port = f"{cell.at[1]}.{rules.inputs[cell.column]}.{cell.at[-1]}"
        new = self._new_value(cell, self._inputs.get(port, self._value(cell)), value)
        self._inputs[port] = new = nearest(new) if isinstance(new, int | float) else new
        self._sources.blame(("events",), len(self.events), origin)
        self.events.append(EventSpec.model_construct(at=start, set={port: new}))

    def _value(self, cell: NamedCell) -> Any:
        """As it is written, or else its default."""
        if cell.column in cell.row or not cell.shape:
            return cell.row.get(cell.column)
        kind, written = self._members[str(cell.at[1])]
        if (implied := kind.implied_value(written, (*cell.at[2:], cell.column))) is not None:
            return implied
        default = cell.shape.default_of(cell.column)
        is_a_number = isinstance(default, int | float) and abs(default) < NEVER
        return default if is_a_number else None

    def _adjustment(self, cell: NamedCell, value: Any) -> Adjustment | None:
        """A name such as "x2" is a new value."""
        if _holds(cell) == Holds.TEXT:
            return None
        return adjustment_in(value if _is_marked(cell, Nicety.SHARE) else as_a_rise(value))

    def _new_value(self, cell: NamedCell, old: Any, value: Any) -> Any:
        holds = _holds(cell)
        if (by := self._adjustment(cell, value)) is None:
            return self._as_if_typed(cell, value)
        if holds == Holds.CLOCK or (holds == Holds.INSTANT and by.factor != 1):
            raise ValueError("a date or a time of day cannot be scaled. Give a new value.")
        if isinstance(old, str) and _is_marked(cell, Nicety.PER_TIME):
            old = per_time_unit(old, self._unit)
        if by.unit and _is_marked(cell, Nicety.PER_TIME):
            by = Adjustment(shift=float(per_time_unit(f"{by.shift:f} {by.unit}", self._unit)))
        elif by.shift and not by.unit:
            size, _, unit = str(self._as_if_typed(cell, abs(by.shift))).partition(" ")
            by = Adjustment(shift=float(size) * (1 if by.shift > 0 else -1), unit=unit)
        return adjusted_time(old, by, self._unit) if holds in _TIMES else adjusted_amount(old, by)

    def _as_if_typed(self, cell: NamedCell, value: Any) -> Any:
        """A bare number has the unit of its column's header."""
        holds = _holds(cell)
        if holds in (Holds.INSTANT, Holds.CLOCK):
            return self._tables.instant(value, ("value",), holds)
        if isinstance(value, str) and _is_marked(cell, Nicety.PER_TIME):
            return per_time_unit(value, self._unit)
        if holds == Holds.DURATION and isinstance(value, str):
            return clock_duration(value) or value
        if not (cell.shape and isinstance(value, int | float)) or isinstance(value, bool):
            return value
        if holds == Holds.TEXT:
            return f"{value:.15g}"
        headings = self._addresses.headings(cell.at)
        is_a_share = _is_marked(cell, Nicety.SHARE) and value <= 1
        read = headings.readers.get(cell.column) if headings and not is_a_share else None
        return read(float(value)) if read else value


def _holds(cell: NamedCell) -> Holds:
    return cell.shape.columns.get(cell.column, Holds.NO_COLUMN) if cell.shape else Holds.NUMBER


def _is_marked(cell: NamedCell, nicety: Nicety) -> bool:
    return cell.shape is not None and cell.shape.is_marked(cell.column, nicety)


def _refuse_a_share(value: Any) -> None:
    """It is what a spreadsheet makes of +25%, where the cell's format is not known."""
    if isinstance(value, float) and 0 < value < 1:
        raise ValueError(
            f"these are whole units, and {value} is none. For a rise, write x{1 + value:g}."
        )


def _is_whole(cell: NamedCell, rules: RowRules, old: Any) -> bool:
    """Counts are always whole, and quantities if they were."""
    if not cell.shape or _holds(cell) in _TIMES or not isinstance(old, int | float):
        return False
    annotation = keys_of(cell.shape.row)[cell.column].annotation
    return annotation in (int, int | None) or (cell.column in rules.whole and old % 1 == 0)
