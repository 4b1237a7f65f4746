"""What a scenario is read from, so that every fault can be traced to a file and a line."""

import datetime
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bucketsim.documents.document import Document, Signed
from protocol.errors import BadInput, Place, listing, suggest

MOST_BYTES = 256 << 20


@dataclass
class Origins:
    """Where each row of a table came from."""

    places: list[str | Place] = field(default_factory=list)
    """A file, or a place in the scenario."""
    lines: list[int] = field(default_factory=list)
    """In that file."""

    def add(self, place: str | Place, lines: Sequence[int] = (0,)) -> None:
        self.places += [place] * len(lines)
        self.lines += lines

    def of(self, rows: Sequence[int]) -> "Origins":
        return Origins([self.places[row] for row in rows], [self.lines[row] for row in rows])


class FileCell(NamedTuple):
    file: str
    line: int
    column: str | None
    """Ours, or None for the whole row."""


class Headings(NamedTuple):
    """What the user calls a table's file and its columns."""

    title: str
    columns: dict[str, str]
    """Ours, by header."""
    readers: dict[str, Callable[[Any], Any]]
    """By our column, what reads a cell in the unit of its header."""


class BadCell(BadInput):
    """A cell cannot be read. The message says where it is."""

    cell: FileCell


@dataclass
class Omissions:
    """What a search for further errors leaves out of files, since it is known to be wrong."""

    columns: dict[tuple[str, int], set[str | None]] = field(default_factory=dict)
    """By file and line. None stands for the whole row."""
    names: set[str] = field(default_factory=set)
    """Those that went with it."""
    headers: set[tuple[str, str]] = field(default_factory=set)
    """By file, whole columns that the scenario did not ask for."""

    def can_omit(self, cell: FileCell) -> bool:
        return None not in self.columns.get((cell.file, cell.line), ())

    def omit(self, cells: Collection[FileCell]) -> None:
        """A row goes if it is still wrong without the cell."""
        for file, line, column in cells:
            gone = self.columns.setdefault((file, line), set())
            gone.add(None if column in gone else column)


class Sources:
    """These find and read a scenario's files, and remember where each row came from."""

    def __init__(self, document: Document, folder: Path, omitted: Omissions | None = None) -> None:
        self.document = document
        self.omitted = omitted or Omissions()
        self.files: dict[str, Place] = {}
        """Where the scenario names each file of a table."""
        self.reading: Place | None = None
        """The same for the one that is being read."""
        self.folder = folder
        self.paths: list[Path] = []
        self.objects: dict[str, Any] = {}
        """Classes and functions given in code, under the names that stand for them."""
        self.rows: dict[Place, Origins] = {}
        self.headings: dict[Place, dict[str, Headings]] = {}
        """By table and file."""
        self._changed_by: dict[Place, Place] = {}
        self.notes: list[str] = []
        self.doubts: list[str] = []
        """These may make the result wrong, and fail the check `input`. Notes fail nothing."""
        self.named_rows: dict[Place, Place] = {}
        """For a file's row that goes by its name, as a station does, its place among the rows."""
        self.unused: dict[str, list[str]] = {}
        """By file, the headers that no table has taken."""
        self.unasked: dict[str, dict[str, str]] = {}
        """By file and header, our columns that were taken unasked, and that it can do without."""

    def all_notes(self) -> list[str]:
        unused = [f"{file}: not used: {listing(h, 30)}" for file, h in self.unused.items() if h]
        return self._shortened([*self.document.notes(), *unused, *self.notes])

    def all_doubts(self) -> list[str]:
        earlier = [each.text for each in self.document.remarks if each.is_doubt]
        return self._shortened([*earlier, *self.doubts])

    def _shortened(self, texts: list[str]) -> list[str]:
        folder = f"{self.folder}{os.sep}"
        if reword := self.document.reword:
            texts = [reword(text, None) for text in texts]
        return [t.replace(folder, "") if self.folder.parts else t for t in dict.fromkeys(texts)]

    def find(self, name: str, at: Place, beside: str = "") -> Path:
        path = self.folder / beside / name.replace("\\", "/")
        try:
            if not path.is_file():
                names = (
                    [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
                )
                alike = [each for each in names if each.casefold() == path.name.casefold()]
                if len(alike) != 1 or not path.with_name(alike[0]).is_file():  # as on Windows
                    raise BadInput(f"there is no file {path}. {suggest(path.name, names)}", at)
                path = path.with_name(alike[0])
        except (OSError, ValueError) as error:
            raise BadInput(f"{path} cannot be read: {error}.", at) from None
        self.paths.append(path)
        return path

    def read(self, name: str, at: Place, beside: str = "") -> bytes:
        path = self.find(name, at, beside)
        if path.stat().st_size > MOST_BYTES:
            raise BadInput(f"{path} is over {MOST_BYTES >> 20} MiB. Split it.", at)
        try:
            return path.read_bytes()
        except OSError as error:
            raise BadInput(f"{path} cannot be read: {error.strerror}.", at) from None

    def retrace(self, origins: Mapping[Place, Sequence[Place]]) -> None:
        """The list at each of these places was made from those rows of tables."""
        self.rows |= {rows: self._origins_of(each) for rows, each in origins.items()}

    def _origins_of(self, rows: Sequence[Place]) -> Origins:
        found = Origins([], [])
        for at in rows:
            table, row = self.rows[at[:-1]], int(at[-1])
            found.places.append(table.places[row])
            found.lines.append(table.lines[row])
        return found

    def blame(self, row: Place, key: str | int, change: Place) -> None:
        """Have errors in this value, or in its row as a whole, point to the change that made it."""
        self._changed_by[*row, key] = self._changed_by[*row, ""] = change

    def located(self, error: BadInput) -> str:
        """Its message, after its file and line."""
        message = str(error) if error.at is None else f"{self.where(error.at)}: {error}"
        if not self.document.reword:
            return message
        cell = self.origin(error.at) if error.at else getattr(error, "cell", None)
        return self.document.reword(message, cell.column if isinstance(cell, FileCell) else None)

    def where(self, at: Place) -> str:
        if isinstance(origin := self.origin_by_name(at), FileCell):
            return f"{origin.file}:{origin.line}"
        return self.document.where(origin)

    def origin_by_name(self, at: Place) -> FileCell | Place:
        """As `origin`, which does not find a file's row that goes by its name."""
        if isinstance(origin := self.origin(at), FileCell):
            return origin
        for length in range(len(origin), 0, -1):
            if numbered := self.named_rows.get(origin[:length]):
                return self.origin_by_name((*numbered, *origin[length:]))
        return origin

    def origin(self, at: Place) -> FileCell | Place:
        """The cell of a file, or else the place in the scenario, that gave this value."""
        for changed in ((*at, ""), *(at[:length] for length in range(len(at), 1, -1))):
            if changed in self._changed_by:
                return self._changed_by[changed]
        for length in range(len(at) - 1, 0, -1):
            table = self.rows.get(at[:length])
            if table and table.places and isinstance(row := at[length], int):
                if isinstance(place := table.places[row], str):
                    column = str(at[length + 1]) if at[length + 1 :] else None
                    return FileCell(place, table.lines[row], column)
                return (*place, *at[length + 1 :])
        return at

    def plain(self, value: Any, at: Place) -> Any:
        """The value as it can cross the wire."""
        if type(value) is int and not -(2**63) <= value < 2**63:
            return str(value)
        if value is None or type(value) in (str, int, bool, float):
            return value
        if isinstance(value, Mapping):
            return {str(key): self.plain(each, (*at, str(key))) for key, each in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.plain(each, (*at, place)) for place, each in enumerate(value)]
        if isinstance(value, Signed):
            return self.plain(int(value), at)
        if isinstance(value, float):
            return float(value)
        if isinstance(value, os.PathLike | datetime.date | str):
            return str(value)
        if callable(value):
            name = (
                f"{getattr(value, '__name__', 'object')} (given in code, {len(self.objects) + 1})"
            )
            self.objects[name] = value
            return name
        if hasattr(value, "tolist"):
            return self.plain(value.tolist(), at)
        raise BadInput(f"a {type(value).__name__} cannot be part of a scenario.", at)
