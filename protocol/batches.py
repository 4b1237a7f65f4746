"""Sorts, splits and renumbers a batch of entities, as the bytes that cross the wire.

Most buckets bring a link only a few rows, for which numpy's calls cost more than plain Python.
So the steps that every batch takes have a way for few rows, and one for many.
"""

from array import array
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from protocol.entities import ENTITY

ROW_BYTES = ENTITY.itemsize
TIME, REPLICATION, ITEM, QUANTITY = range(4)
"""The places of these fields among those of `ENTITY`."""

_FIELDS = ROW_BYTES // 8
_WORTH_ARRAYS = 40 * ROW_BYTES


def _table(batch: bytes) -> NDArray[np.int64]:
    return np.frombuffer(batch, np.int64).reshape(-1, _FIELDS)


def extremes(batch: bytes, field: int) -> tuple[int, int]:
    """The least and the greatest value of a field, in a batch that is not empty."""
    if len(batch) < _WORTH_ARRAYS:
        few = array("q", batch)[field::_FIELDS]
        return min(few), max(few)
    many = _table(batch)[:, field]
    return many.item(many.argmin()), many.item(many.argmax())


def limits(batch: bytes) -> tuple[int, int, int, int]:
    """The earliest and the latest time, and the greatest replication and item. It is not empty.

    The last two are read without a sign, so that a negative one is beyond any limit.
    """
    if len(batch) < _WORTH_ARRAYS:
        times, words = array("q", batch)[TIME::_FIELDS], array("Q", batch)
        return min(times), max(times), max(words[REPLICATION::_FIELDS]), max(words[ITEM::_FIELDS])
    table = _table(batch).view(np.uint64)
    replications, items = table[:, REPLICATION], table[:, ITEM]
    greatest = replications.item(replications.argmax()), items.item(items.argmax())
    return *extremes(batch, TIME), *greatest


def in_order(batch: bytes, *fields: int) -> bytes:
    """Sort by these fields. Rows that tie keep their order."""
    if len(batch) < _WORTH_ARRAYS:
        words = array("q", batch)
        columns = [words[field::_FIELDS] for field in fields]
        keys = list(zip(*columns, range(0, len(batch), ROW_BYTES), strict=True))
        if (ordered := sorted(keys)) == keys:
            return batch
        return b"".join([batch[key[-1] : key[-1] + ROW_BYTES] for key in ordered])
    table = _table(batch)
    return table.take(np.lexsort([table[:, field] for field in fields[::-1]]), axis=0).tobytes()


def recoded(batch: bytes, codes: list[int]) -> bytes:
    """Give each item n the code `codes[n]`."""
    if len(batch) < _WORTH_ARRAYS:
        words = array("q", batch)
        for place in range(ITEM, len(words), _FIELDS):
            words[place] = codes[words[place]]
        return words.tobytes()
    table = _table(batch).copy()
    table[:, ITEM] = np.fromiter(codes, np.int64, len(codes))[table[:, ITEM]]
    return table.tobytes()


def renumbered(batch: bytes) -> tuple[bytes, list[int]]:
    """Number the items that occur from 0 on. Also return their old numbers, in rising order."""
    if len(batch) < _WORTH_ARRAYS:
        words = array("q", batch)
        items = words[ITEM::_FIELDS]
        distinct = sorted(set(items))
        words[ITEM::_FIELDS] = array("q", map(distinct.index, items))
        return words.tobytes(), distinct
    table = _table(batch).copy()
    places = np.bincount(table[:, ITEM])
    used = places.nonzero()[0]
    places[used] = np.arange(len(used))
    table[:, ITEM] = places[table[:, ITEM]]
    return table.tobytes(), used.tolist()


def by_item(batch: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each item that occurs with its rows, in which the item is then 0."""
    least, greatest = extremes(batch, ITEM)
    batch = in_order(batch, ITEM) if least < greatest else batch
    items = array("q", batch)[ITEM::_FIELDS]
    blanked = recoded(batch, [0] * (greatest + 1)) if greatest else batch
    first = 0
    while first < len(items):
        end = bisect_right(items, items[first], first)
        yield items[first], blanked[first * ROW_BYTES : end * ROW_BYTES]
        first = end


def split_at(batch: bytes, field: int, limit: int) -> tuple[bytes, bytes]:
    """The rows in which a field is at most `limit`, and the others."""
    table = _table(batch)
    is_within = table[:, field] <= limit
    return table.compress(is_within, axis=0).tobytes(), table.compress(~is_within, axis=0).tobytes()


def delayed(batch: bytes, by: int) -> bytes:
    """Add to each row's time."""
    if len(batch) < _WORTH_ARRAYS:
        words = array("q", batch)
        for place in range(TIME, len(words), _FIELDS):
            words[place] += by
        return words.tobytes()
    table = _table(batch).copy()
    table[:, TIME] += by
    return table.tobytes()


def not_before(batch: bytes, time: int) -> bytes:
    """Move the rows that are earlier to this time."""
    if extremes(batch, TIME)[0] >= time:
        return batch
    table = _table(batch).copy()
    table[:, TIME] = np.maximum(table[:, TIME], time)
    return table.tobytes()
