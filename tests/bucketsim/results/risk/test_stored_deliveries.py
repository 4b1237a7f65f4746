"""Outcomes from deliveries alone, on records that are written by hand."""

from bucketsim.results.risk.causes import in_words
from bucketsim.results.risk.deliveries import Deliveries
from protocol.records import TABLES, Column

ITEMS = ["leg", "seat"]


def records(table, *rows):
    columns = zip(TABLES[table].items(), zip(*rows, strict=True), strict=True)
    return {table: {key: Column.of(type, cells, ITEMS) for (key, type), cells in columns}}


def test_only_what_every_replication_has_after_the_warm_up_is_an_order():
    first = records("deliveries", (0, 1, 0, 5, 1, 9), (0, 2, 0, 4, 10, 12), (1, 1, 0, 1, 7, 8))
    second = records("deliveries", (1, 2, 0, 6, 10, 10), (0, 3, 0, 9, 10, 10))
    found = Deliveries([first, second], warmup=5)
    book = {key: column.cells(1) for key, column in found.book().items()}
    assert (book["reference"], book["quantity"], book["due"]) == (["order 2"], [5], [10])
    assert sorted(found.shipped[found.dated == 0]) == [10, 12]
    assert len(found.due) == 4


def test_the_largest_part_of_the_lateness_is_the_cause():
    orders = records(  # planned release, released, due, completed
        "orders",
        (0, 1, 0, 1, 5, 5, 14, 15, 1),
        (0, 2, 0, 1, 15, 21, 20, 27, 1),
        (0, 3, 0, 1, 25, 26, 30, 37, 1),
        (0, 4, 0, 1, 35, 35, 40, 41, 1),
        (0, 5, 1, 1, 45, 45, 50, -1, 0),
    )
    dates = [(0, 10, 15), (0, 20, 27), (0, 30, 37), (0, 40, 45), (0, 50, -1), (1, 50, 55)]
    deliveries = records("deliveries", *((0, 1, item, 1, *times) for item, *times in dates))
    texts, _, places = in_words(Deliveries([orders, deliveries], warmup=0).causes(), ITEMS, [])
    assert [texts[place] for place in places] == [
        "the order for leg was planned too late",
        "the order for leg was short of components",
        "making leg takes longer than its lead time",
        "leg is made, but not booked until the bucket ends",
        "no completed order for leg filled it",
        "no completed order for seat filled it",
    ]


def test_the_first_replication_stands_for_those_that_share_no_order():
    found = Deliveries([records("deliveries", (0, 4, 0, 5, 6, 9), (1, 4, 0, 5, 7, 7))], warmup=0)
    assert found.book()["reference"].cells(1) == ["order 4 of replication 0"]
    assert (found.replications, found.shipped.tolist()) == (1, [9])
