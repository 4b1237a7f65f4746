"""What a change of the bucket's size asks of the plan."""

import numpy as np

from federates.mrp.model.periods import Periods
from federates.mrp.running.books import Books
from federates.native.tables import NONE


class BuildingAhead:
    """The barriers by which some later demand is to be in stock. The kernels say how much."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self.ends: list[int] = []

    def level(self, periods: Periods, stages: int) -> None:
        """Have the next plan spread the extra work of growing buckets over those not yet firm.

        A period's lot passes through the shops in the `stages` shorter buckets before it.
        """
        edges, clock = periods.edges().tolist(), self._books.clock
        firm_until = self._books.find_fences(periods.start)
        lengths, first = np.diff(edges), max(edges.index(firm_until), 1)
        free = range(first, min(len(periods.first_ends) + stages, periods.length))
        if not stages or lengths[first - 1] >= periods.size:
            free = range(0)
        windows = np.array([lengths[max(n - stages, 0) : n].min() for n in free], np.int64)
        kept = [end for end in self.ends if periods.start <= end <= firm_until]
        self._keep(kept, added=[edges[period] for period in free[1:]])
        self._books.share({"windows": windows})
        clock["first_levelled"], clock["windows"] = first, len(windows)
        clock["in_hand"] = kept.index(firm_until) if firm_until in kept else NONE
        clock["first_new_ahead"] = len(kept)

    def stop(self) -> None:
        if self.ends:
            self._keep([], added=[])

    def restore(self, ends: list[int]) -> None:
        self.ends, self._books.clock["ahead_ends"] = ends, len(ends)
        self._books.share({"ahead_ends": np.array(ends, np.int64)})

    def _keep(self, kept: list[int], added: list[int]) -> None:
        books, items = self._books, int(self._books.clock["items"])
        before = books.tables["ahead"].reshape(books.count, len(self.ends), items)
        ahead = np.zeros((books.count, len(kept) + len(added), items), np.int64)
        ahead[:, : len(kept)] = before[:, [self.ends.index(end) for end in kept]]
        books.replace("ahead", ahead.reshape(books.count, -1))
        self.restore(kept + added)
