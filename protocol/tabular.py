"""Marks on a spec's fields, from which the columns of its tables follow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from protocol.errors import Place

PlainRow = dict[str, Any]


class Holds(Enum):
    """What a field's column holds. Plain text and numbers need no mark. The last mark counts."""

    TEXT = "text"
    NUMBER = "number"
    AMOUNT = "a number or a distribution"
    DURATION = "a length of time or a distribution"
    INSTANT = "a time or a date"
    NO_COLUMN = "nothing"


class AlsoHeaded:
    """Other headers of a field's column, which can mean one thing only."""

    def __init__(self, *headers: str) -> None:
        self.headers = headers


@dataclass(frozen=True)
class Table:
    """Marks a field whose rows may come from files: `Annotated[list[RowSpec], Table()]`.

    Args:
        key: For a dict of rows, the column that names each.
        extra: Text columns that only `arrange` reads.
        optional: Required fields whose columns a file may lack, since `arrange` fills them in.
        arrange: Takes the rows as they were read, and their place in the scenario. Gives the rows
            that the spec expects, each with the position of the row that it came from.
    """

    key: str | None = None
    extra: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    arrange: Callable[[list[PlainRow], Place], Iterable[tuple[int, PlainRow]]] | None = None
