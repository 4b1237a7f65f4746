"""Rows for a result file, such as a trace, in packed form."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, model_validator

ColumnType = Literal["time", "integer", "number", "label"]

TABLES: dict[str, dict[str, ColumnType]] = {
    "series": {"time": "time", "port": "label", "value": "number"},
    "buckets": {},
    "trace": {
        "replication": "integer",
        "product": "label",
        "part": "integer",
        "station": "label",
        **dict.fromkeys(("arrive", "start", "finish", "depart"), "time"),
    },
    "orders": {
        "replication": "integer",
        "order": "integer",
        "item": "label",
        "quantity": "number",
        **dict.fromkeys(("planned_release", "released", "due", "completed"), "time"),
        "good": "number",
    },
    "deliveries": {
        "replication": "integer",
        "order": "integer",
        "item": "label",
        "quantity": "number",
        **dict.fromkeys(("due", "shipped"), "time"),
    },
    "replans": {"time": "time", "reason": "label"},
}
"""The result files, each with the columns of the records that a federate may add to it."""

EVIDENCE = {
    *("orders_named", "deliveries_named", "late_deliveries", "lot_delays"),
    *("dated_orders", "dated_releases", "names", "terms"),
}
"""The records with which the built-in kinds name orders and explain them. No digest has them."""


_WORTH_ARRAYS = 512  # bytes


def _extremes(data: bytes) -> tuple[int, int]:
    if len(data) < _WORTH_ARRAYS:
        few = array("q", data)
        return min(few), max(few)
    many = np.frombuffer(data, "<i8")
    return many.min(), many.max()


class Column(BaseModel, extra="forbid", frozen=True):
    """Little-endian int64s, or float64s for a number. A negative time is a blank."""

    type: ColumnType
    data: bytes
    labels: list[str] = []

    @classmethod
    def of(cls, type: ColumnType, values: ArrayLike, labels: Sequence[str] = ()) -> Self:
        data = np.asarray(values, "<f8" if type == "number" else "<i8").tobytes()
        return cls(type=type, data=data, labels=list(labels))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One column with the rows of all these, which have one type. Labels may repeat in it."""
        type, data = parts[0].type, b"".join([part.data for part in parts])
        if type != "label":
            return cls.model_construct(type=type, data=data)
        starts = np.cumsum([0, *(len(part.labels) for part in parts[:-1])])
        shifts = np.repeat(starts, [len(part.data) // 8 for part in parts])
        data = (np.frombuffer(data, "<i8") + shifts).tobytes()
        labels = list(chain.from_iterable(part.labels for part in parts))
        return cls.model_construct(type=type, data=data, labels=labels)

    @model_validator(mode="after")
    def _whole_values(self) -> Self:
        if len(self.data) % 8:
            raise ValueError("a column's values take 8 bytes each")
        if self.type == "label" and self.data:
            for index in _extremes(self.data):
                if not 0 <= index < len(self.labels):
                    raise ValueError(f"the index {index} has no label among {len(self.labels)}")
        return self

    @property
    def values(self) -> NDArray[Any]:
        return np.frombuffer(self.data, "<f8" if self.type == "number" else "<i8")

    def at(self, rows: NDArray[Any]) -> Self:
        return self.model_copy(update={"data": self.values[rows].tobytes()})

    def cells(self, unit: int) -> list[Any]:
        values: list[Any] = self.values.tolist()
        if self.type == "time":
            return [time / unit if time >= 0 else None for time in values]
        if self.type == "label":
            return [self.labels[index] for index in values]
        return values


Records = dict[str, Column]


def rows_of(records: Mapping[str, Column], unit: int) -> Iterator[tuple[Any, ...]]:
    """Yield packed records row by row, with times in this unit."""
    return zip(*(column.cells(unit) for column in records.values()), strict=True)
