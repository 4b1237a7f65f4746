"""A CSV file or a worksheet as rows of cells under a header."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from bucketsim.tables.columns import FileSpec, header_key
from bucketsim.tables.sheets.headers import find_header, known
from federates.values.encodings import decode
from federates.values.sheets.rows import TITLE_ROWS, Cell, Row, Unsaved, split_text, unpacked
from federates.values.sheets.traits import Merged, Traits
from federates.values.sheets.workbook import Workbook, is_workbook
from protocol.errors import BadInput, listing, suggest

_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_RULE = re.compile(r"^[|+ ]*[-=]{4}[-=|+ ]*$", re.MULTILINE)


@dataclass
class Grid:
    name: str
    header: list[str]
    header_line: int
    rows: list[Row]
    delimiter: str = ""
    merged: set[tuple[int, int]] = field(default_factory=set)
    """The lines and columns of cells that repeat the one above them, with which they are merged."""
    traits: Traits = field(default_factory=Traits)

    def fault(self, line: int, problem: str) -> BadInput:
        return BadInput(f"{self.name}:{line}: {problem}")

    def saved(self, line: int, column: int, cell: Cell) -> Cell:
        """The cell, unless it is a formula without a value."""
        if isinstance(cell, Unsaved):
            raise self.fault(line, f"{self.header[column]}: {cell.problem}")
        return cell

    def cells_in(self, column: int) -> list[Cell]:
        return [cells[column] for _, cells in self.rows]

    def notes(self, lines: Iterable[int]) -> Iterator[str]:
        """On the `lines` that were used, and on those that may be blank only for want of values."""
        if self.delimiter:  # a text file hides nothing, and has no formulas
            return iter(())
        blank = self.traits.doubtful_lines.difference(line for line, _ in self.rows)
        return self.traits.notes(self.name, {*lines, *(n for n in blank if n >= self.header_line)})

    def column(self, header: str) -> int | None:
        found = [n for n, each in enumerate(self.header) if header_key(each) == header_key(header)]
        if len(found) > 1:
            raise self.fault(self.header_line, f'two columns are headed "{header}". Rename one.')
        return found[0] if found else None

    def unfold(self, spread: Sequence[int], heading: str, value: str) -> None:
        """Give each cell of the `spread` columns a row, with its header and itself as columns."""
        kept = [n for n in range(len(self.header)) if n not in spread]
        self.rows = [
            (line, [*(cells[n] for n in kept), self.header[column], cells[column]])
            for line, cells in self.rows
            for column in spread
            if cells[column] not in (None, "-")
        ]
        self.header = [*(self.header[n] for n in kept), heading, value]
        self.merged = set()


def read_grid(
    data: bytes,
    name: str,
    spec: FileSpec,
    wanted: Collection[str],
    table: str,
    usual: Collection[str] = (),
) -> Grid:
    """The header is the early row that has most of the `wanted` and the `usual` headers."""
    own = set(map(header_key, wanted))
    keys = own.union(map(header_key, usual))
    data = unpacked(data, name)
    if is_workbook(data):
        book = Workbook(data, name)
        sheet = _choose_sheet(book, name, spec.sheet, table, (own, keys))
        rows, traits = book.rows(sheet), book.traits(sheet)
        merged = _fill_down(rows, traits.merged)
        grid = _under_header(f"{name} [{sheet}]", rows, keys)
        grid.merged, grid.traits = merged, traits
        return grid
    text = _unframed(_unfenced(decode(data, name, spec.encoding)))
    rows, delimiter = split_text(text, name, spec.delimiter, lambda head: known(head, keys))
    grid = _under_header(name, rows, keys)
    grid.delimiter = delimiter
    return grid


def _fill_down(rows: list[Row], ranges: Iterable[Merged]) -> set[tuple[int, int]]:
    """A merged cell counts in each of its rows. Returns the lines and columns that were filled."""
    filled = set()
    for top, left, bottom in ranges:
        value = rows[top][1][left] if top < len(rows) and left < len(rows[top][1]) else None
        for line, cells in rows[top + 1 : bottom + 1] if value is not None else ():
            if any(cell is not None for cell in cells):
                cells += [None] * (left + 1 - len(cells))
                cells[left] = value
                filled.add((line, left))
    return filled


def _unfenced(text: str) -> str:
    """Without the lines of backticks around a table that was copied from Markdown."""
    return _FENCE.sub("", text) if text.lstrip().startswith("```") else text


def _unframed(text: str) -> str:
    """A printed list, as SAP's, without its rules, its page titles and its starred subtotals."""
    if not _RULE.search(text[:100_000]):
        return text
    lines = ["" if _RULE.fullmatch(line) else line for line in text.split("\n")]
    framed = [line for line in lines if line.startswith("|") and line.rstrip().endswith("|")]
    if len(framed) > 1:
        lines = [line if re.match(r"\|(?! *\*+ *\|)", line) else "" for line in lines]
    return "\n".join(lines)


def _under_header(name: str, rows: list[Row], keys: set[str]) -> Grid:
    rows = [row for row in rows if any(row[1]) or row[1].count(None) < len(row[1])]
    if not rows:
        raise BadInput(f"{name} is empty. It needs a row of headers.")
    names, first, end = find_header(rows, keys)
    heads = [cells for _, cells in rows[first:end]]
    grid = Grid(name, names, rows[first][0], [])
    for line, cells in rows[first:end]:
        if formula := next((cell for cell in cells if isinstance(cell, Unsaved)), None):
            raise grid.fault(line, formula.problem)
    width = len(names)
    for row in rows[end:]:
        line, cells = row
        lacking = width - len(cells)
        if lacking < 0 and any(cell is not None for cell in cells[width:]):
            raise grid.fault(line, "this row has more cells than the header. Quote its commas.")
        if cells not in heads:  # a printed export repeats its header
            grid.rows.append((line, cells + [None] * lacking) if lacking else row)
    return grid


def _choose_sheet(
    book: Workbook, name: str, wanted: str | None, table: str, rounds: Iterable[set[str]]
) -> str:
    """By its name, or else by the first of the `rounds` of keys that any sheet has."""
    if wanted in book.sheets:
        return wanted
    for title in book.sheets:
        if header_key(title) == header_key(wanted or table):
            return title
    if wanted or not book.sheets:
        raise BadInput(f'{name} has no sheet "{wanted or table}". {suggest(wanted, book.sheets)}')
    tops = {
        title: [cells for _, cells in book.rows(title, TITLE_ROWS)]
        for title, is_visible in book.sheets.items()
        if is_visible
    }
    used = [title for title, top in tops.items() if any(map(any, top))]
    for keys in rounds:
        if headed := [title for title in used if any(known(row, keys) > 1 for row in tops[title])]:
            used = headed
            break
    if len(used) > 1:
        raise BadInput(f"{name} has the sheets {listing(book.sheets)}. Name one with `sheet:`.")
    return (used or list(book.sheets))[0]
