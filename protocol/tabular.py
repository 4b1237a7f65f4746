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
    CLOCK = "a time of day, a time or a date"
    NO_COLUMN = "nothing"


class AlsoHeaded:
    """Other headers of a field's column, which can mean one thing only."""

    def __init__(self, *headers: str) -> None:
        self.headers = headers


class Nicety(Enum):
    """How a field's column is treated, beyond what it holds."""

    SELDOM = "a header that only resembles its name is taken for another column"
    INCIDENTAL = "an export may have it for another purpose, so a run can do without it"
    SEVERAL = "a cell, or a written row, may list several names"
    DOUBT_BLANKS = "its default is unlikely to be meant by a blank"
    PER_TIME = "it is a rate or a cost in one time unit"
    PER_YEAR = "it is a rate in a year, whatever the time unit"
    SHARE = "it may be given in percent"
    RANDOM = "it may be a distribution, so a column beside it may hold its deviation"
    KEEP_BLANKS = "a blank in it sets the field to None, so that its owner can tell"


class ThroughItsDay(AlsoHeaded):
    """Headers under which a date without a time means the end of that day."""


@dataclass(frozen=True)
class Table:
    """Marks a field whose rows may come from files: `Annotated[list[RowSpec], Table()]`.

    Args:
        key: For a dict of rows, the column that names each.
        extra: Text columns that only `arrange` reads.
        optional: Required fields whose columns a file may lack, since `arrange` fills them in.
        arrange: Takes the rows as they were read, and their place in the scenario. Gives the rows
            that the spec expects, each with the position of the row that it came from.
        across: Two columns that a file may give as a matrix: the first in its headers, and the
            second in its cells.
    """

    key: str | None = None
    extra: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    arrange: Callable[[list[PlainRow], Place], Iterable[tuple[int, PlainRow]]] | None = None
    across: tuple[str, str] | None = None
