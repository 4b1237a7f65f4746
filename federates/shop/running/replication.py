"""The tables of a shop's replications in memory, and the engine that runs them."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.native.loader import Engine
from federates.native.memory import reserve
from federates.native.tables import State
from federates.shop.kernels.tables.outputs import FLOW_BINS, OCTAVE_BINS
from federates.shop.kernels.tables.shop import DTYPES, GROWING, SHARED, Shop
from protocol.errors import RunError

Rows = NDArray[Any]
Indexes = NDArray[np.int64]

_SHOP = Path(__file__).parents[1]
_DELAYS = _SHOP.parent / "interface/delays.py"
ENGINE = Engine(
    "shop",
    "federates.shop.kernels.engine:advance",
    Shop,
    (_SHOP / "kernels", _SHOP / "model/nodes.py", _SHOP / "model/ports.py", _DELAYS),
    "about half a minute",
)


_SPARSE = (*GROWING, "flow_bins")
_DENSE = tuple(name for name in DTYPES if name not in (*SHARED, *_SPARSE))
_EXCHANGED = ("arrivals", "received", "done", "exports", "trace", "delays")
"""The tables that are filled or emptied at each barrier."""
_LIMITS = ("replication", "window", "part_limit", "row_limit")
"""The clock's fields that depend on the number of replications."""
_SPARE_ROWS = 2
_WORTH_COMPRESSING = 1 << 24

_OCTAVES = np.maximum(np.arange(FLOW_BINS) // OCTAVE_BINS - 1, 0)
_BIN_STARTS = (np.arange(FLOW_BINS) - _OCTAVES * OCTAVE_BINS) << _OCTAVES
BIN_MIDDLES = _BIN_STARTS + (1 << _OCTAVES) // 2


class ShopState(State):
    """The tables of all replications of a shop.

    A table that is not shared is one block of memory, whose first axis is the replication.

    Attributes:
        clock: Each replication's.
    """

    def __init__(self, first: dict[str, Rows], count: int) -> None:
        """`first` holds one replication's tables at time 0."""
        self._room = _room(first)
        tables = {name: first[name].copy() for name in SHARED}
        tables |= {name: np.tile(first[name], (count, 1)) for name in _DENSE}
        for name, room in self._room.items():
            rows = int(room) + _SPARE_ROWS
            tables[name] = reserve(count * rows, DTYPES[name]).reshape(count, rows)
            tables[name][:, : len(first[name])] = first[name]
        super().__init__(Shop, tables, count)
        self.clock = tables["clock"][:, 0]
        self.clock["replication"] = np.arange(count)
        self._counts = {name: self.clock[name] for name in GROWING}
        self._flat = {name: tables[name].reshape(-1) for name in _SPARSE}
        self._firsts = {name: np.arange(count) * tables[name].shape[1] for name in _SPARSE}
        self._memory = {name: _memory_of(tables[name]) for name in _EXCHANGED}

    def of(self, replication: int) -> dict[str, Rows]:
        return {name: self.table(name, replication) for name in self.tables}

    def share(self, name: str, rows: bytes) -> int:
        """Put rows into a shared table, which moves only if it must grow. Returns their number."""
        count = len(rows) // DTYPES[name].itemsize
        if count > len(self.tables[name]):
            self.replace(name, np.zeros(2 * count, DTYPES[name]))
            self._memory[name] = _memory_of(self.tables[name])
        self._memory[name][: len(rows)] = rows
        return count

    def used(self, name: str) -> Rows:
        """A copy of the rows in use of a table that grows, replication by replication."""
        return self._flat[name].take(self._in_use(name))

    def owners(self, name: str) -> Indexes:
        """The replication of each of the `used` rows."""
        return np.arange(self.count).repeat(self._counts[name])

    def places(self, name: str, indexes: Indexes) -> Indexes:
        """Where in `used` the rows are that each replication names, leaving out NONE."""
        counts = self._counts[name]
        return np.extract(indexes >= 0, indexes + (counts.cumsum() - counts)[:, None])

    def drain(self, name: str) -> bytes:
        """Take out the `used` rows."""
        counts = self._counts[name].tolist()
        if not any(counts):
            return b""
        self._counts[name].fill(0)
        memory, size = self._memory[name], DTYPES[name].itemsize
        spans = zip(range(0, len(memory), len(memory) // self.count), counts, strict=True)
        return b"".join([memory[first : first + count * size] for first, count in spans])

    def flow_bins_in_use(self) -> tuple[Indexes, Indexes]:
        """By replication and product: the bin of its shortest flow time, and how many follow."""
        products = self.tables["products"]
        first = _BIN_STARTS.searchsorted(products["shortest"], "right") - 1
        end = _BIN_STARTS.searchsorted(products["longest"], "right")
        return first, np.maximum(end - first, 0)

    def clear(self, name: str) -> None:
        """Blank the rows in use. Touching the others would take memory for them."""
        self._flat[name].put(self._in_use(name), np.zeros(1, DTYPES[name]))

    def save(self) -> dict[str, bytes]:
        dense = {name: _packed(self.tables[name]) for name in _DENSE}
        return dense | {name: _packed(self.used(name)) for name in _SPARSE}

    def restore(self, saved: dict[str, bytes]) -> None:
        """If R replications were saved, replication n takes over from n % R."""
        for name in _SPARSE:
            self.clear(name)  # kernels take a new row to be blank
        limits = {field: self.clock[field].copy() for field in _LIMITS}
        for name in _DENSE:
            words = self.tables[name].view(np.int64)
            words[:] = np.resize(_unpacked(saved[name]), words.shape)
        for field, values in limits.items():
            self.clock[field] = values
        self._check_room()
        for name in _SPARSE:  # `put` goes round its values as often as it needs to
            self._flat[name].put(self._in_use(name), _unpacked(saved[name]).view(DTYPES[name]))

    def _check_room(self) -> None:
        room = self._room
        if any(self._counts[name].max() > room[name] for name in GROWING):
            for counts in self._counts.values():
                counts.fill(0)
            raise RunError(
                f"it holds more than the {room['parts']:,} parts that fit in each of "
                f"{self.count:,} replications. Raise max_parts."
            )

    def _in_use(self, name: str) -> Indexes:
        if name != "flow_bins":
            return _spans(self._firsts[name], self._counts[name])
        first, counts = self.flow_bins_in_use()
        first += self._firsts[name][:, None] + np.arange(first.shape[1]) * FLOW_BINS
        return _spans(first.ravel(), counts.ravel())


def _memory_of(table: Rows) -> memoryview:
    return table.reshape(-1).view(np.uint8).data


def _spans(firsts: Indexes, counts: Indexes) -> Indexes:
    """So many numbers from each of these on, in one array."""
    indexes: Indexes = (firsts + counts - np.add.accumulate(counts)).repeat(counts)
    indexes += np.arange(len(indexes))
    return indexes


def _packed(rows: Rows) -> bytes:
    """Every trial begins with saving, so only what would burden the store is compressed."""
    return zlib.compress(rows.tobytes(), 1 if rows.nbytes > _WORTH_COMPRESSING else 0)


def _unpacked(packed: bytes) -> Indexes:
    return np.frombuffer(zlib.decompress(packed), np.int64)


def _room(first: dict[str, Rows]) -> dict[str, int]:
    """The most rows that a replication has of each table that it fills sparsely."""
    clock = first["clock"][0]
    parts, rows = clock["part_limit"], clock["row_limit"]
    return {
        **dict.fromkeys(GROWING, rows),
        "parts": parts,
        "exports": rows if first["products"]["exported"].any() else 0,
        "trace": rows if clock["tracing"] else 0,
        "delays": rows if clock["follows"] else 0,
        "ranks": clock["fixed_ranks"] + parts if clock["fixed_ranks"] else 0,
        "marks": parts * clock["part_marks"],
        "flow_bins": clock["products"] * FLOW_BINS,
    }
