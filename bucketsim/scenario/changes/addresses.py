"""Finds the cells that a change names, among the tables as they were read."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args, get_origin

from bucketsim.documents.sources import Headings, Sources
from bucketsim.scenario.spec import ChangeSpec
from bucketsim.tables.columns import header_key
from bucketsim.tables.shapes import Shape, shape_of_rows
from bucketsim.tables.values.units import unit_in
from federates.interface.kind import FederateKind, RowRules
from federates.values.sheets.rows import as_text
from protocol.errors import BadInput, Place, listing, suggest
from protocol.long_tables import plain_rows
from protocol.spec import Spec, keys_of
from protocol.tabular import Holds

Row = dict[str, Any]

_USUAL_RULES = RowRules(names=(("name",), ("station",)))
_BETWEEN_PARTS = re.compile(r"\s*(?:[,/;|]|->)\s*")


class ReadMember(NamedTuple):
    """A federate's keys, with its tables read."""

    kind: FederateKind
    keys: Row


@dataclass
class NamedCell:
    """One value that a change reaches."""

    row: Row
    column: str
    at: Place
    """Of its row."""
    shape: Shape | None
    """None in a plain mapping, such as a model's constants."""


class Addresses:
    """Errors point to the keys of the change: `table`, `row`, `column` or `path`."""

    def __init__(self, members: Mapping[str, ReadMember], sources: Sources) -> None:
        self._members, self._sources = members, sources
        self._spelt: set[tuple[str, str]] = set()

    def cells(self, change: ChangeSpec) -> list[NamedCell]:
        if change.path is None:
            return self._by_table(change.table or "", change.row or "*", change.column or "")
        top, name, *keys = *change.path.split("."), *[""] * ("." not in change.path)
        if top != "federates" or len(keys) < 2:
            raise BadInput("write a path as federates.NAME.TABLE.ROW.COLUMN.", ["path"])
        if name not in self._members:
            hint = suggest(name, self._members)
            raise BadInput(f'there is no federate "{name}". {hint}', ["path"])
        kind, written = self._members[name]
        self._spell_out(name, keys[0])
        try:
            return list(self._below(written, kind.spec, keys, ("federates", name)))
        except BadInput as error:
            raise BadInput(str(error), ["path"]) from None

    def rules(self, table: Place) -> RowRules:
        own = self._members[str(table[1])].kind.row_rules
        return own.get(str(table[2]), _USUAL_RULES) if len(table) == 3 else _USUAL_RULES

    def headings(self, row: Place) -> Headings | None:
        """Those of the file that this row came from."""
        files = self._sources.headings.get(row[:-1], {})
        if isinstance(row[-1], str):
            return next(iter(files.values()), None)
        origins = self._sources.rows.get(row[:-1])
        file = origins.places[row[-1]] if origins else None
        return files.get(file) if isinstance(file, str) else None

    def _by_table(self, table: str, row: str, column: str) -> list[NamedCell]:
        """The table and the column may have the names of the user's own sheet."""
        for name, member in self._members.items():
            for key, rules in member.kind.row_rules.items():
                if rules.implied_by and header_key(table) in map(header_key, (key, *rules.titles)):
                    table = key if self._spell_out(name, key) else table
        tables = list(self._tables())
        named = [each for each in tables if header_key(each[0]) == header_key(table)]
        if not named:
            hint = suggest(table, (name for name, _, _ in tables))
            raise BadInput(f'there is no table "{table}". {hint}', ["table"])
        if theirs := {at for _, at, file in named if file}:
            # A sheet "Orders" may hold the demand. One named after its own table means all of it.
            whole = [each for each in named if each[1] in theirs and not each[2]]
            named = whole or [each for each in named if each[2]]
        found, errors = dict[Place, list[NamedCell]](), []
        for _, at, file in named:
            try:
                found[at] = self._of_table(at, row, column, file)
            except BadInput as error:
                errors.append(error)
        if len(owners := {str(at[1]) for at in found}) > 1 and row != "*":
            problem = f'{listing(sorted(owners))} each have "{row}" in {table}.'
            raise BadInput(f"{problem} Write the table as {min(owners)}.{table}.", ["table"])
        if not found:
            raise next((error for error in errors if error.at == ("row",)), errors[0])
        return [cell for cells in found.values() for cell in cells]

    def _spell_out(self, federate: str, table: str) -> bool:
        """List the rows of a table that is only implied, as stations are by routings."""
        kind, written = self._members[federate]
        rules = kind.row_rules.get(table)
        if not (rules and rules.implied_by) or (
            written.get(table) and (federate, table) not in self._spelt
        ):
            return False
        source, column = rules.implied_by
        rows = (
            row for each in self._members.values() for row in _own_rows(each.keys, source) or ()
        )
        names = (row.get(column) for row in rows if row.get("shop", federate) == federate)
        written[table] = {name: {} for name in names if name} | (written.get(table) or {})
        self._spelt.add((federate, table))
        return True

    def _tables(self) -> Iterator[tuple[str, Place, Headings | None]]:
        for name, (kind, written) in self._members.items():
            for key, field in keys_of(kind.spec).items():
                if written.get(key) and _row_spec(field.annotation):
                    at = ("federates", name, key)
                    yield from ((each, at, None) for each in (key, f"{name}.{key}"))
                    for file in self._sources.headings.get(at, {}).values():
                        yield file.title, at, file

    def _of_table(
        self, at: Place, name: str, column: str, file: Headings | None
    ) -> list[NamedCell]:
        kind, written = self._members[str(at[1])]
        spec = _row_spec(keys_of(kind.spec)[str(at[2])].annotation)
        assert spec
        ours = self._column(spec, column, at)
        rows = _own_rows(written, str(at[2]))
        keys = [key for key in _keys(rows) if not file or self.headings((*at, key)) is file]
        if not (chosen := self._named(rows, keys, name, at)):
            raise self._no_row(rows, keys, name, at)
        return [NamedCell(rows[key], ours, (*at, key), shape_of_rows(spec)) for key in chosen]

    def _below(
        self, record: Row, spec: type[Spec], keys: list[str], at: Place
    ) -> Iterator[NamedCell]:
        key, rest = self._column(spec, keys[0], at[:-1], by_header=len(keys) == 1), keys[1:]
        if not rest:
            yield NamedCell(record, key, at, shape_of_rows(spec))
            return
        annotation, at = keys_of(spec)[key].annotation, (*at, key)
        inner, held = _row_spec(annotation), _own_rows(record, key)
        if not isinstance(held, list | dict):
            raise BadInput(f'{key} has no "{rest[0]}". Set the whole of it.')
        if inner is None:
            if not isinstance(held, dict) or ".".join(rest) not in held:
                raise BadInput(f'{key} has no "{".".join(rest)}". Set the whole of it.')
            yield NamedCell(held, ".".join(rest), at, None)
        elif isinstance(held, dict) and get_origin(annotation) is not dict:
            yield from self._below(held, inner, rest, at)
        else:
            yield from self._in_rows(held, inner, rest, at)

    def _in_rows(
        self, rows: Any, spec: type[Spec], keys: list[str], at: Place
    ) -> Iterator[NamedCell]:
        """A name may have dots of its own, so the longest that fits is taken."""
        if len(keys) < 2:
            raise BadInput(f"name a row of {at[-1]} and a column, as in {at[-1]}.ROW.COLUMN.")
        fields = keys_of(spec)
        lengths = [n for n in range(len(keys) - 1, 0, -1) if keys[n] in fields] or [len(keys) - 1]
        for length in lengths:
            if chosen := self._named(rows, _keys(rows), ".".join(keys[:length]), at):
                for key in chosen:
                    yield from self._below(rows[key], spec, keys[length:], (*at, key))
                return
        raise self._no_row(rows, _keys(rows), ".".join(keys[: lengths[-1]]), at)

    def _column(self, spec: type[Spec], name: str, table: Place, by_header: bool = True) -> str:
        """A header of the table's file goes before our own names."""
        files = self._sources.headings.get(table, {}).values() if by_header else ()
        theirs = {header: ours for file in files for header, ours in file.columns.items()}
        shape, fields = shape_of_rows(spec), keys_of(spec)
        if name in fields and name in theirs.values():
            return name
        names = [*theirs.items(), *((key, key) for key in fields)]
        names += [(header, key) for key in shape.columns for header in shape.synonyms(key)]
        for spelling in (header_key, lambda header: unit_in(header).stem):
            for each, ours in names:
                if spelling(each) == header_key(name):
                    is_mapped = any(each in f.columns and ours not in f.readers for f in files)
                    if is_mapped and shape.columns.get(ours) == Holds.DURATION:
                        problem = f'"{each}" is not a time, and is turned into one.'
                        raise BadInput(f'{problem} Change the column "{ours}".', ["column"])
                    return ours
        hint = suggest(name, [*theirs, *(shape.columns or fields)])
        raise BadInput(f'{table[-1]} has no column "{name}". {hint}', ["column"])

    def _named(self, rows: Any, keys: list[Any], name: str, at: Place) -> list[Any]:
        """As it is written, else in any letter case and with any mark between its parts."""
        if name == "*":
            return keys
        for spelling in (str, _loosely):
            pattern = re.compile(".*".join(map(re.escape, spelling(name).split("*"))))
            for naming in self._namings(rows, keys, at):
                if chosen := [key for key, each in naming if pattern.fullmatch(spelling(each))]:
                    return chosen
        is_inline = isinstance(rows, list) and at not in self._sources.headings
        return [int(name)] if is_inline and name.isdigit() and int(name) in keys else []

    def _namings(self, rows: Any, keys: list[Any], at: Place) -> Iterator[list[tuple[Any, str]]]:
        """The first part of a name of two parts stands for all rows that have it."""
        if isinstance(rows, dict):
            yield [(key, key) for key in keys]
            return
        for columns in self.rules(at).names:
            for length in range(1, len(columns) + 1):
                parts = ((key, [rows[key].get(c) for c in columns[:length]]) for key in keys)
                yield [(key, ".".join(map(_text, each))) for key, each in parts if None not in each]

    def _no_row(self, rows: Any, keys: list[Any], name: str, at: Place) -> BadInput:
        names = (each for naming in self._namings(rows, keys, at) for _, each in naming)
        return BadInput(f'{at[-1]} has no row "{name}". {suggest(name, names)}', ["row"])


def _own_rows(record: Row, key: str) -> Any:
    """As rows that nothing else shares, so that they can be changed."""
    held = record.get(key)
    if isinstance(held, dict) and set(held) == {"columns"}:
        held = plain_rows(held["columns"])
    elif isinstance(held, dict | list):
        held = copy.copy(held)
        for each in _keys(held):
            held[each] = {} if held[each] is None else copy.copy(held[each])
    else:
        return held
    record[key] = held
    return held


def _keys(rows: Any) -> list[Any]:
    return list(rows) if isinstance(rows, dict) else list(range(len(rows)))


def _text(cell: Any) -> str:
    return as_text(float(cell)) if isinstance(cell, int | float) else str(cell)


def _loosely(name: str) -> str:
    return _BETWEEN_PARTS.sub(".", " ".join(name.split())).casefold()


def _row_spec(annotation: Any) -> type[Spec] | None:
    if isinstance(annotation, type) and get_origin(annotation) is None:
        return annotation if issubclass(annotation, Spec) else None
    return next(filter(None, map(_row_spec, get_args(annotation))), None)
