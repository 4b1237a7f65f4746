"""The coming barriers as a planner sees them, and how far its released orders count on them."""

from typing import Any

from federates.mrp.model.catalog import Catalog
from federates.mrp.model.periods import Periods
from federates.mrp.running.books import Books


class ComingBarriers:
    """What the coordinator last announced. All replications share it."""

    def __init__(self, catalog: Catalog, books: Books, unit: int) -> None:
        self._catalog, self._books = catalog, books
        self._unit = unit
        self._leads: dict[int, tuple[int, int]] = {}
        rows = (item.row for item in catalog.items if item.row.made_at)
        spans = (row.periods for row in rows if row.lot_rule == "fixed_period")
        self._further_periods = max(spans, default=1) - 1
        self._announced: Periods | None = None
        self.now = self.size = 0
        self.first_ends: tuple[int, ...] = ()
        self.changed = False

    def follow(self, now: int, size: int, first_ends: tuple[int, ...]) -> None:
        known = self._announced
        self.now, self.size, self.first_ends = now, size, first_ends
        self.changed = not (known and self.agrees_with(known))
        if self.changed:
            self._announced = self.periods(self._shortest_plan())

    def agrees_with(self, periods: Periods) -> bool:
        return periods.size == self.size and periods.first_ends_from(self.now) == self.first_ends

    def periods(self, length: int) -> Periods:
        """`length` periods of the full size, after those that lead up to it."""
        count = length + len(self.first_ends)
        return Periods(self.now, self.size, count, self._unit, self.first_ends)

    def longest_lead(self) -> int:
        return self._lead_times(self.size)[0]

    def firm_until(self, end: int) -> int:
        """Orders that are released before `end` are meant for the periods up to this time."""
        if self.first_ends or end != self.now + self.size:
            return self._books.find_fences(end)
        return end + self.longest_lead()

    def stages(self) -> int:
        """How many buckets before a period the shops begin to work for it."""
        length = self.first_ends[0] - self.now if self.first_ends else self.size
        in_shops = self._lead_times(length)[1] // length
        return in_shops and in_shops + self._further_periods

    def period_around(self, time: int) -> tuple[int, int]:
        return self._announced.around(time) if self._announced else (0, 0)

    def save(self) -> Any:
        return self._announced and tuple(self._announced)

    def restore(self, state: Any) -> None:
        self._announced = state and Periods(*state)

    def _shortest_plan(self) -> int:
        """Enough periods of the full size for any lead time to end within them."""
        return self.longest_lead() // self.size + 3

    def _lead_times(self, size: int) -> tuple[int, int]:
        if size not in self._leads:
            catalog = self._catalog
            self._leads[size] = catalog.longest_lead(size), catalog.longest_lead(size, shops=True)
        return self._leads[size]
