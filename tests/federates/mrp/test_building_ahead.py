"""Which buckets share the extra work while the bucket grows to six days."""

import pytest

from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.periods import Periods
from federates.mrp.running.books import RUNNING, Books
from federates.mrp.running.phasing import BuildingAhead
from federates.mrp.spec.tables import MrpSpec
from federates.native.tables import NONE
from protocol.messages import Setup
from protocol.time import DAY


class Growing:
    """Two items in two replications, with a lead time of so many buckets."""

    def __init__(self, lead):
        items = [{"item": name, "lead_time": f"{lead} buckets"} for name in "ab"]
        spec = MrpSpec.read({"items": items, "replications": 2}, DAY)
        catalog, setup = Catalog(spec), Setup(name="p", kind="mrp", unit=DAY, horizon=99 * DAY)
        self.books = Books(RUNNING, spec, catalog, Market(spec, catalog, DAY), setup, DAY)
        self.ahead = BuildingAhead(self.books)

    def level(self, barriers, stages, periods=8):
        """Returns the days in which each free period's lot is made, and the days to stock for."""
        start, *ends = (day * DAY for day in barriers)
        coming = Periods(start, 6 * DAY, periods, DAY, tuple(ends))
        self.books.set_periods(coming, False)
        self.ahead.level(coming, stages)
        tables, clock = self.books.tables, self.books.clock
        return (
            list(tables["windows"][: clock["windows"]] / DAY),
            list(tables["ahead_ends"][: clock["ahead_ends"]] / DAY),
        )

    def places(self):
        return [self.books.clock[key] for key in ("first_levelled", "in_hand", "first_new_ahead")]


@pytest.mark.parametrize(
    ("lead", "stages", "periods", "windows", "ends"),
    [
        (1, 1, 8, [1, 2, 3, 4], [3, 6, 10]),
        (0, 1, 8, [1, 2, 3, 4], [3, 6, 10]),
        (2, 2, 8, [1, 2, 3, 4], [6, 10, 16]),
        (1, 2, 8, [1, 1, 2, 3, 4], [3, 6, 10, 16]),
        (2, 2, 5, [1, 2, 3], [6, 10]),
        (1, 0, 8, [], []),
    ],
)
def test_a_lot_has_the_shortest_of_the_buckets_that_it_passes(lead, stages, periods, windows, ends):
    growing = Growing(lead)
    assert growing.level([0, 1, 3, 6, 10], stages, periods) == (windows, ends)
    assert growing.places() == [max(lead, 1), NONE, 0]


@pytest.mark.parametrize("barriers", [[0, 6, 8, 11], [0, 9, 11, 14]])
def test_nothing_is_built_ahead_after_a_bucket_that_is_as_long_as_the_new_ones(barriers):
    assert Growing(1).level(barriers, stages=1) == ([], [])


def test_a_new_change_keeps_what_firm_lots_have_built_ahead():
    """On day 3, the lots for days 3 and 6 are firm. Those after them are levelled anew."""
    growing = Growing(1)
    assert growing.level([0, 1, 2, 3, 6, 10], stages=1)[1] == [2, 3, 6, 10]
    growing.books.tables["ahead"][:] = [range(10, 18), range(20, 28)]
    assert growing.level([3, 6, 11], stages=1) == ([3, 5], [3, 6, 11])
    assert growing.places() == [1, 1, 2]
    assert growing.books.tables["ahead"].tolist() == [
        [12, 13, 14, 15, 0, 0],
        [22, 23, 24, 25, 0, 0],
    ]
    growing.ahead.stop()
    assert (growing.ahead.ends, growing.books.clock["ahead_ends"]) == ([], 0)
