"""Finds which of a file's columns is which of ours. An ambiguous header is never guessed."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

from bucketsim.documents.sources import Sources
from bucketsim.tables.columns import ColumnSpec, TableSpec, header_key
from bucketsim.tables.conversions import applies
from bucketsim.tables.joined import FileColumn, Joined
from bucketsim.tables.shapes import Shape
from bucketsim.tables.sheets.headers import is_a_time, is_an_amount
from bucketsim.tables.synonyms import DELIVERED, OPEN, ORDERED, PERIODS, SPREADS
from bucketsim.tables.values.cells import PLAIN
from bucketsim.tables.values.units import unit_in
from federates.values.sheets.rows import as_text
from protocol.errors import listing
from protocol.tabular import Holds, Nicety

_COUNTED = re.compile("qty|quantity|units", re.IGNORECASE)
_CALLED_OFF = re.compile("cancell?ed|deleted|void|voided|rejected", re.IGNORECASE)


class MatchedColumn(NamedTuple):
    name: str
    """Of our column."""
    column: FileColumn
    how: ColumnSpec


class Matching:
    """A mapping counts first, then a column's own headers, and then its usual ones."""

    def __init__(self, scenario: Sources, shape: Shape, spec: TableSpec, joined: Joined) -> None:
        self._scenario, self._shape, self._spec, self._joined = scenario, shape, spec, joined
        self._grid = joined.main.grid
        self._guesses: list[str] = []
        self._unasked: dict[str, str] = {}
        """Our columns, by the headers that were taken for them with no word from the scenario."""
        mapped = {name: how for name, how in spec.columns.items() if how}
        self.sources = [
            MatchedColumn(name, joined.require(header), how)
            for name, how in mapped.items()
            for header in how.source
        ]
        self.deviations = {
            name: joined.require(how.deviation) for name, how in mapped.items() if how.deviation
        }
        unmapped = [name for name in shape.columns if name not in spec.columns]
        self.deductions = {
            name: list(map(joined.require, how.less)) for name, how in mapped.items() if how.less
        }
        """By our column, what is subtracted from it. Rows with nothing left are left out."""
        if shape.has_orders and "quantity" in unmapped and self._find_open():
            unmapped.remove("quantity")
        self._find_own(unmapped)
        for name in unmapped:
            self._find_usual(name)
            self._find_deviation(name)
        if shape.has_orders:
            self._find_delivered()
            self._check_statuses()
        self._check_spare_headers()
        if not scenario.document.reword:  # a workbook that is the scenario asks for all it holds
            scenario.unasked.setdefault(self._grid.name, {}).update(self._unasked)
        if self._guesses:
            scenario.notes.append(f"{self._grid.name}: read {', '.join(self._guesses)}")

    def _is_omitted(self, header: str) -> bool:
        return (self._grid.name, header) in self._scenario.omitted.headers

    def _spare(self) -> dict[int, str]:
        """By their place, the headers that nothing has taken yet."""
        columns = [*(source.column for source in self.sources), *self.deviations.values()]
        columns += [column for each in self.deductions.values() for column in each]
        used = {column.index for column in columns if column.part is self._joined.main}
        return {n: header for n, header in enumerate(self._grid.header) if header and n not in used}

    def _source_of(self, name: str) -> MatchedColumn | None:
        return next((source for source in self.sources if source.name == name), None)

    def _find_own(self, names: list[str]) -> None:
        joined, shape = self._joined, self._shape
        taken = {column.index for _, column, _ in self.sources if column.part is joined.main}
        keys = [header_key(header) for header in self._grid.header]
        for name in names:
            headers = shape.own_headers(name)
            if shape.is_seldom(name):
                headers = [header for header in headers if keys.count(header_key(header)) == 1]
            matches = [c for h in headers if (c := joined.find(h)) and c.index not in taken]
            is_asked = matches and not shape.is_marked(name, Nicety.INCIDENTAL)
            for column in (matches or self._with_units(name, taken))[:1]:
                if not self._is_omitted(column.header):
                    self.sources.append(MatchedColumn(name, column, PLAIN))
                    self._unasked |= {} if is_asked else {column.header: name}

    def _with_units(self, name: str, taken: set[int]) -> list[FileColumn]:
        """The one column that is headed as ours is, with a unit that ours can have."""
        shape = self._shape
        keys = _keys(shape.own_headers(name))
        ours = _keys(header for each in shape.columns for header in shape.own_headers(each))
        fitting = [
            place
            for place, header in enumerate(self._grid.header)
            if unit_in(header).stem in keys
            and place not in taken
            and header_key(header) not in ours
            and applies(unit_in(header), shape, name)
        ]
        return [FileColumn(self._joined.main, fitting[0])] if len(fitting) == 1 else []

    def _headed(self, headers: Iterable[str], name: str) -> list[int]:
        """The spare columns with one of these headers, whose unit and cells suit ours."""
        keys, shape = _keys(headers), self._shape
        return [
            place
            for place, header in self._spare().items()
            if header_key(header) in keys
            or (unit_in(header).stem in keys and applies(unit_in(header), shape, name))
            if self._suits(place, shape.columns[name]) and not self._is_omitted(header)
        ]

    def _suits(self, place: int, holds: Holds) -> bool:
        """An "Operation" may be a number or a name, and so may "Machines"."""
        filled = (cells[place] for _, cells in self._grid.rows if cells[place] is not None)
        if header_key(self._grid.header[place]) in PERIODS:
            return is_a_time(next(filled, None))
        if holds not in (Holds.NUMBER, Holds.AMOUNT):
            return next(filled, None) is not None or not self._grid.rows
        return any(map(is_an_amount, filled)) or not self._grid.rows

    def _only(self, places: list[int], name: str, setting: str) -> FileColumn | None:
        """The one of these columns, unless they differ. `setting` has a gap for a header."""
        grid, shape = self._grid, self._shape
        if not places:
            return None
        first = grid.header[places[0]]
        is_alike = (
            grid.cells_in(other) == grid.cells_in(places[0])
            and unit_in(grid.header[other]).text == unit_in(first).text
            for other in places[1:]
        )
        if all(is_alike):
            return FileColumn(self._joined.main, places[0])
        headers = " or ".join(f'"{grid.header[place]}"' for place in places)
        problem = f"is {name} {headers}? Rename one, or say which with `{setting.format(first)}`"
        is_needed = name in (*shape.required, *(shape.table.across or ()))
        if is_needed and name not in self._spec.defaults:
            raise grid.fault(grid.header_line, f"{problem}.")
        self._scenario.doubts.append(f"{grid.name}: {problem}. Until then, neither is used")
        return None

    def _find_usual(self, name: str) -> None:
        is_a_name = self._shape.columns[name] == Holds.TEXT
        is_settled = name in self._spec.defaults and (is_a_name or name in self._shape.required)
        if is_settled or self._source_of(name):
            return
        places = self._headed(self._shape.synonyms(name), name)
        if column := self._only(places, name, f"columns: {{{{{name}: {{}}}}}}"):
            self.sources.append(MatchedColumn(name, column, PLAIN))
            self._guesses.append(f'"{column.header}" as {name}')
            self._unasked[column.header] = name

    def _find_deviation(self, name: str) -> None:
        """Such as "Run SD (min)" beside "Run (min)"."""
        if not (self._shape.is_random_time(name) and (source := self._source_of(name))):
            return
        stems = {name, unit_in(source.column.header).stem, *self._shape.synonyms(name)}
        headers = [f"{stem} {word}" for stem in stems for word in SPREADS]
        headers += [f"{word} {stem}" for stem in stems for word in SPREADS if word != "std"]
        setting = f"columns: {{{{{name}: {{{{from: ..., deviation: {{}}}}}}}}}}"
        if column := self._only(self._headed(headers, name), f"the deviation of {name}", setting):
            self.deviations[name] = column
            self._guesses.append(f'"{column.header}" as the deviation of a lognormal {name}')
            self._unasked[column.header] = name

    def _find_open(self) -> bool:
        """An open quantity counts in place of the one that was ordered."""
        places = [n for n in self._headed(OPEN, "quantity") if not self._is_a_flag(n)]
        if column := self._only(places, "quantity", "columns: {{quantity: {}}}"):
            self.sources.append(MatchedColumn("quantity", column, PLAIN))
            self.deductions["quantity"] = []
            self._guesses.append(f'"{column.header}" as quantity')
            self._unasked[column.header] = "quantity"
        return column is not None

    def _find_delivered(self) -> None:
        source = self._source_of("quantity")
        if not source or "quantity" in self.deductions or "less" in source.how.model_fields_set:
            return
        ordered = source.column.header
        keys = {header_key(ordered), unit_in(ordered).stem}
        if keys & _keys(OPEN):
            return
        setting = "columns: {{quantity: {{from: ..., less: {}}}}}"
        places = self._headed(DELIVERED, "quantity")
        if not (column := self._only(places, "the delivered quantity", setting)):
            self._check_open_is_unused(ordered)
            return
        is_alike = unit_in(column.header).measure in (None, unit_in(ordered).measure)
        if is_alike and keys & _keys(["quantity", *ORDERED]) and not self._is_a_flag(column.index):
            self.deductions["quantity"] = [column]
            self._guesses.append(f'the open quantity as "{ordered}" less "{column.header}"')
            self._unasked[column.header] = "quantity"
        else:
            self._scenario.doubts.append(
                f'{self._grid.name}: "{column.header}" is not subtracted from "{ordered}". If it '
                f'is the quantity that was delivered, head the two "Ordered" and "Delivered qty", '
                f"or write `{setting.format(column.header)}`. `less: null` says that it is not"
            )

    def _check_open_is_unused(self, ordered: str) -> None:
        for place in self._headed(OPEN, "quantity"):
            if not self._is_a_flag(place):
                header = self._grid.header[place]
                self._scenario.doubts.append(
                    f'{self._grid.name}: all of "{ordered}" counts, and not only "{header}". Write '
                    f"`columns: {{quantity: {header}}}`, or confirm it with `less: null`"
                )

    def _is_a_flag(self, place: int) -> bool:
        """Ones and zeros under "Completed" or "Open" may mean yes and no."""
        if _COUNTED.search(self._grid.header[place]):
            return False
        cells = {as_text(cell) for cell in set(self._grid.cells_in(place)) if cell is not None}
        return "1" in cells and cells <= {"0", "1"}

    def _check_statuses(self) -> None:
        """An export often keeps the orders that were called off."""
        filtered = _keys(self._spec.where)
        for place, header in self._spare().items():
            if header_key(header).endswith("status") and header_key(header) not in filtered:
                cells = sorted(map(as_text, set(self._grid.cells_in(place))))
                if ended := next(filter(_CALLED_OFF.fullmatch, cells), None):
                    self._scenario.doubts.append(
                        f'{self._grid.name}: rows whose {header} is "{ended}" count as orders. '
                        f"Remove them, or write `where: {{{header}: {{not: {ended}}}}}`"
                    )

    def _check_spare_headers(self) -> None:
        spec, grid = self._spec, self._grid
        spare = {header_key(header): header for header in self._spare().values()}
        for name in self._shape.columns:
            if not self._source_of(name):
                self._check_absent(name, spare)
        for header in (*spec.where, *(own for join in spec.join for own in join.by)):
            spare.pop(header_key(header), None)
        unused = self._scenario.unused
        earlier = unused.get(grid.name, spare.values())  # another table may have used some
        unused[grid.name] = [header for header in spare.values() if header in earlier]

    def _check_absent(self, name: str, spare: dict[str, str]) -> None:
        """Is one of our columns needed, or is a spare header meant for it?"""
        shape, spec, grid, key = self._shape, self._spec, self._grid, header_key(name)
        near = difflib.get_close_matches(key, spare, 1, 0.84)
        near += [each for each in spare if len(key) > 6 and each.startswith(key)]
        near += [k for k, h in spare.items() if header_key(re.split(r"[(\[]", h)[0]) == key]
        stems = _keys([name, *shape.synonyms(name)])
        with_units = [
            each
            for each, header in spare.items()
            if not self._is_omitted(header)
            if (unit := unit_in(header)).stem == key
            or (unit.stem in stems and not applies(unit, shape, name))
        ]
        likely = [*(spare[each] for each in (*near, *with_units)), "HEADER"]
        if name in shape.required and name not in spec.defaults:
            raise grid.fault(
                grid.header_line,
                f'there is no column "{name}" among {listing(filter(None, grid.header))}. '
                f"Map it with `columns: {{{name}: {likely[0]}}}`.",
            )
        if near and name not in spec.columns and not shape.is_seldom(name):
            raise grid.fault(
                grid.header_line,
                f'is the column "{spare[near[0]]}" meant as {name}? Say so with `columns: '
                f"{{{name}: {spare[near[0]]}}}`, or write `columns: {{{name}: null}}`.",
            )
        if with_units and name not in spec.columns and shape.columns[name] != Holds.TEXT:
            self._scenario.doubts.append(
                f'{grid.name}: "{spare[with_units[0]]}" is not used as {name}, since its unit '
                f"is not clear. Map it with `columns`, or write `columns: {{{name}: null}}`"
            )


def _keys(headers: Iterable[str]) -> set[str]:
    return set(map(header_key, headers))
