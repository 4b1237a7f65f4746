"""An engine's state, declared as a class whose attributes are tables of plain records."""

import functools
from typing import Annotated, Any, Generic, NamedTuple, NewType, TypeVar, get_origin

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
Bits = NewType("Bits", int)
"""An unsigned word, whose arithmetic wraps around."""
BitSet = Annotated[int, "a word whose highest bit is one like any other"]

NONE = -1
_SCALARS: dict[object, str] = {int: "<i8", BitSet: "<i8", float: "<f8", Bits: "<u8"}


class Wide:
    """A 128-bit sum, so that sums of times are exact in any order and on any horizon."""

    low: Bits
    high: int


class Rows(Generic[T]):
    """A table, as kernels see it. An attribute that is declared without this is a single row."""

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, value: T) -> None:
        raise NotImplementedError


class Declared(NamedTuple):
    row: Any
    is_single: bool


@functools.cache
def tables_of(state: type) -> dict[str, Declared]:
    """The tables that a class and its bases declare, in the order of their addresses."""
    annotations = (base.__annotations__ for base in state.__mro__[:-1])
    return {
        name: Declared(kind.__args__[0], False) if get_origin(kind) else Declared(kind, True)
        for declared in annotations
        for name, kind in declared.items()
    }


def is_record(kind: object) -> bool:
    return kind not in _SCALARS


@functools.cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    if not is_record(kind):
        return np.dtype(_SCALARS[kind])
    return np.dtype([(name, dtype_of(of)) for name, of in kind.__annotations__.items()], align=True)


@functools.cache
def dtypes_of(state: type) -> dict[str, np.dtype[Any]]:
    return {name: dtype_of(table.row) for name, table in tables_of(state).items()}


def table_of(row: type, count: int, /, **fields: ArrayLike) -> NDArray[Any]:
    """Rows from their columns. A field that is left out is zero."""
    table = np.zeros(count, dtype_of(row))
    for name, column in fields.items():
        table[name] = column
    return table


class State:
    """The tables of some instances of a declared state, and the addresses that kernels know."""

    def __init__(self, declared: type, tables: dict[str, NDArray[Any]], count: int = 1) -> None:
        self.declared, self.tables, self.count = declared, tables, count
        self._places = {name: place for place, name in enumerate(tables_of(declared))}
        self._copies: dict[str, NDArray[np.int64]] = {}
        self._addresses = np.zeros((count, len(self._places)), np.int64)
        self.address, self.stride = self._addresses.ctypes.data, self._addresses.strides[0]
        for name, rows in tables.items():
            self.replace(name, rows)

    def replace(self, name: str, rows: NDArray[Any], copies: ArrayLike | None = None) -> None:
        """All instances share a table of one dimension. With two, each has a copy of its own.

        Args:
            copies: Which copy each instance has, if there are fewer copies than instances.
        """
        self.tables[name] = rows
        address: Any = rows.ctypes.data
        if rows.ndim == 2:
            self._copies[name] = np.arange(self.count) if copies is None else np.asarray(copies)
            address += self._copies[name] * rows.strides[0]
        self._addresses[:, self._places[name]] = address

    def table(self, name: str, instance: int) -> NDArray[Any]:
        rows = self.tables[name]
        return rows[self._copies[name][instance]] if rows.ndim == 2 else rows
