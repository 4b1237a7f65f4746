"""The kernel's tables while they are being filled."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.shop.kernels.tables.shop import DTYPES


class Drafts(defaultdict[str, list[Any]]):
    """By table: its rows as dicts, in which a field that is left out is zero."""

    def __init__(self) -> None:
        super().__init__(list)

    def add(self, table: str, **fields: object) -> int:
        """Returns the row's number."""
        self[table].append(fields)
        return len(self[table]) - 1

    def extend(self, table: str, values: Sequence[float]) -> int:
        """For a table of plain numbers. Returns the place of the first."""
        self[table] += values
        return len(self[table]) - len(values)

    def pack(self) -> dict[str, NDArray[Any]]:
        return {name: _packed(name, self[name]) for name in DTYPES}


def _packed(name: str, rows: list[Any]) -> NDArray[Any]:
    if not DTYPES[name].names:
        return np.array(rows, DTYPES[name])
    table = np.zeros(len(rows), DTYPES[name])
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        alike[tuple(row)].append(number)
    for fields, numbers in alike.items():
        columns = zip(*[rows[number].values() for number in numbers], strict=True)
        places = np.array(numbers)
        for field, values in zip(fields, columns, strict=True):
            table[field][places] = np.array(values, table.dtype[field])
    return table
