"""A plan's tables. Each column holds few different values, so each is written out once."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.files import csv_lines, csv_text

if TYPE_CHECKING:
    import pandas


class Numbered(list[str | None]):
    """Many values that are a letter and a number, and then some others."""

    def __init__(self, letter: str, count: int, others: Sequence[str | None]) -> None:
        numbered = [f"{letter}{number}" for number in range(1, count + 1)]
        super().__init__([*numbered, *others])
        self.texts = np.concatenate([np.array(numbered, np.bytes_), _texts(others)])


class Coded(NamedTuple):
    values: Sequence[Any]
    codes: NDArray[np.int64]
    """For each row, a place in the values."""

    @classmethod
    def of(cls, numbers: NDArray[Any], show: Callable[[Any], Any]) -> "Coded":
        ordered = np.sort(numbers)
        distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]
        return cls([show(each) for each in distinct.tolist()], distinct.searchsorted(numbers))

    @classmethod
    def listing(cls, values: Sequence[Any]) -> "Coded":
        return cls(values, np.arange(len(values)))

    def cells(self) -> NDArray[Any]:
        return np.array(self.values, object)[self.codes]


Columns = dict[str, Coded]


def write_columns(path: Path, columns: Columns) -> None:
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\r\n")
        file.writelines(csv_lines([(_texts(c.values), c.codes) for c in columns.values()]))


def _texts(values: Sequence[Any]) -> NDArray[np.bytes_]:
    if isinstance(values, Numbered):
        return values.texts
    return np.array([csv_text(value).encode() for value in values], np.bytes_)


def frame(columns: Columns) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame({name: each.cells() for name, each in columns.items()}).infer_objects()
