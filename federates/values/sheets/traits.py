"""What a sheet says beyond the values of its cells, in any format of workbook."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from federates.values.sheets.rows import Cell
from protocol.errors import listing

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)


class Merged(NamedTuple):
    """A range of merged cells, counting from 0."""

    top: int
    left: int
    bottom: int


@dataclass
class Traits:
    """Lines count from 1, and columns from 0. A text file has the defaults."""

    epoch: datetime = EPOCH_1900
    """The date of day number 0."""
    is_hidden: bool = False
    hidden_lines: set[int] = field(default_factory=set)
    doubtful_lines: set[int] = field(default_factory=set)
    """Those with formulas whose saved values the workbook does not vouch for."""
    corrections: dict[tuple[int, int], Cell] = field(default_factory=dict)
    """By line and column, the cells that would otherwise pass for blanks or zeros."""
    merged: list[Merged] = field(default_factory=list)
    has_percent_formats: bool | None = None
    """Whether any cell of the workbook may show 0.02 as 2%. None if its format does not tell."""

    def notes(self, name: str, lines: Collection[int]) -> Iterator[str]:
        """What the user should know, given that these lines were read."""
        if self.is_hidden and lines:
            yield f"{name}: this sheet is hidden, and was read all the same"
        if hidden := self.hidden_lines.intersection(lines):
            yield f"{name}: hidden or filtered rows were read like the others: {_listed(hidden)}"
        if doubtful := self.doubtful_lines.intersection(lines):
            yield (
                f"{name}: the saved values of formulas were read on {_listed(doubtful)}, but they "
                "may not have been calculated. To be sure, recalculate and save the workbook"
            )


def _listed(lines: set[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {listing(map(str, sorted(lines)), 5)}"
