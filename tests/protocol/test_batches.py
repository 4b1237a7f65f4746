"""Each step against plain lists of rows, on both sides of the size at which numpy takes over."""

import numpy as np
import pytest

from protocol import batches
from protocol.batches import ITEM, QUANTITY, REPLICATION, TIME
from protocol.entities import ENTITY


@pytest.fixture(params=[1, 7, 39, 40, 500])
def rows(request):
    table = np.random.default_rng(request.param).integers(-3, 6, (request.param, len(ENTITY)))
    table[:, ITEM] = np.abs(table[:, ITEM]) * 2
    return table.tolist()


def packed(rows):
    return np.array(rows, np.int64).tobytes()


def changed(rows, field, change):
    return [[*row[:field], change(row[field]), *row[field + 1 :]] for row in rows]


def test_fields_are_where_the_wire_has_them():
    names = [ENTITY.names[field] for field in (TIME, REPLICATION, ITEM, QUANTITY)]
    assert names == ["time", "replication", "item", "quantity"]


def test_extremes_are_those_of_one_field(rows):
    values = [row[QUANTITY] for row in rows]
    assert batches.extremes(packed(rows), QUANTITY) == (min(values), max(values))


def test_limits_take_a_negative_replication_for_the_greatest(rows):
    times, replications, items = ([row[n] for row in rows] for n in (TIME, REPLICATION, ITEM))
    greatest = max(replication % 2**64 for replication in replications)
    assert batches.limits(packed(rows)) == (min(times), max(times), greatest, max(items))


def test_rows_that_tie_keep_their_order(rows):
    expected = sorted(rows, key=lambda row: (row[REPLICATION], row[TIME]))
    assert batches.in_order(packed(rows), REPLICATION, TIME) == packed(expected)


def test_items_take_their_codes(rows):
    expected = changed(rows, ITEM, lambda item: 100 - item)
    assert batches.recoded(packed(rows), list(range(100, 80, -1))) == packed(expected)


def test_renumbering_leaves_no_gaps(rows):
    used = sorted({row[ITEM] for row in rows})
    assert batches.renumbered(packed(rows)) == (packed(changed(rows, ITEM, used.index)), used)


def test_each_item_gets_its_own_rows(rows):
    expected = [
        (item, packed(changed([row for row in rows if row[ITEM] == item], ITEM, lambda _: 0)))
        for item in sorted({row[ITEM] for row in rows})
    ]
    assert list(batches.by_item(packed(rows))) == expected


def test_a_split_includes_its_limit(rows):
    early, late = [row for row in rows if row[TIME] <= 2], [row for row in rows if row[TIME] > 2]
    assert batches.split_at(packed(rows), TIME, 2) == (packed(early), packed(late))


def test_times_move(rows):
    assert batches.delayed(packed(rows), by=9) == packed(changed(rows, TIME, lambda at: at + 9))
    assert batches.not_before(packed(rows), 4) == packed(changed(rows, TIME, lambda at: max(at, 4)))
