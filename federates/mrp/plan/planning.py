"""One MRP run over the horizon, with its messages, its pegging and its load."""

import functools
import itertools
from collections.abc import Sequence

from federates.interface.kind import Entry
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.periods import Periods
from federates.mrp.plan.capacity import CapacityCheck, LoadProfile
from federates.mrp.plan.first_plan import FirstPlan
from federates.mrp.plan.messages import ActionMessage, messages
from federates.mrp.plan.pegging import Pegging
from federates.mrp.plan.situation import Dated, Lots
from federates.mrp.spec.tables import MrpSpec
from federates.values.calendars import MONTH
from protocol.errors import BadInput, RunError, listing, under
from protocol.messages import Setup

_LOOKING_AHEAD = ("fixed_period", "eoq", "silver_meal", "wagner_whitin")
_MOST_CELLS = 50_000_000
_MOST_COLUMNS = 16_000


class Planning:
    """What `plan` works out for one planner, whose period is `bucket` unless it has its own."""

    def __init__(self, entry: Entry, setup: Setup, bucket: int, netting: str | None) -> None:
        spec: MrpSpec = entry.spec
        self.calendar = entry.calendar
        with under("federates", setup.name):
            catalog = Catalog(spec, self.calendar)
        periods = self._periods(spec, setup, bucket)
        market = Market(spec, catalog, setup.unit, learns=False)
        self.notes = [f"{setup.name}: {each}" for each in catalog.notes]
        self.doubts = [f"{setup.name}: {each}" for each in catalog.doubts]
        if later := int((market.dues >= periods.end).sum()):
            self.notes.append(f"{later:,} demand rows fall after the horizon, and are left out.")
        if market.unknown:
            self.notes.append(
                f"Customer orders whose notice begins later are not known yet, and are left out: "
                f"{market.unknown:,}."
            )
        if linked := [port for port in setup.inputs if port != "done"]:
            self.notes.append(f"Links and events are not followed here: {listing(linked)}.")
        plan, by_dates = (
            FirstPlan(spec, catalog, market, setup, periods),
            (netting or spec.netting) == "dates",
        )
        try:
            self.lots = plan.net(by_dates, periods.end)
            self.situation = plan.situation()
            # Messages go by exact dates, so that no period raises a false alarm.
            exact = self.lots if by_dates else plan.net(True, self._reach())
        except RunError as error:
            raise BadInput(str(error), ["federates", setup.name]) from None
        self._advise(plan.needs(), exact)
        self.loads: list[LoadProfile] = CapacityCheck(entry, self.situation).loads(self.lots)

    @functools.cached_property
    def pegging(self) -> Pegging:
        return Pegging(self.situation, self.lots, self.firsts)

    def _periods(self, spec: MrpSpec, setup: Setup, bucket: int) -> Periods:
        size, calendar = spec.period or bucket, self.calendar
        periods = Periods(0, size, setup.horizon // size + 1, setup.unit)
        if periods.length > _MOST_COLUMNS or periods.length * len(spec.items) > _MOST_CELLS:
            at = ["federates", setup.name, "period"] if spec.period else ["bucket"]
            raise BadInput(f"{periods.length:,} periods are too many. Enlarge the {at[-1]}.", at)
        if not calendar or calendar.by_months or size % MONTH:
            return periods
        ends = (calendar.months_later((n + 1) * size // MONTH) for n in range(periods.length))
        return periods._replace(first_ends=tuple(ends), are_months=True)

    def _advise(self, needs: Sequence[Dated], exact: Sequence[Lots]) -> None:
        situation, items = self.situation, self.situation.catalog.items
        self.firsts = [0, *itertools.accumulate(len(lots.due) for lots in self.lots)]
        """The number of each item's first order, and then the count of all."""
        self.messages: list[ActionMessage] = []
        for item in situation.catalog.top_down:
            n = item.number
            self.messages += messages(
                situation, item, needs[n], exact[n], self.lots[n], self.firsts[n]
            )
        real = (lots for lots, item in zip(self.lots, items, strict=True) if not item.row.phantom)
        behind = sum(int((lots.latest < 0).sum()) for lots in real)
        behind -= sum(
            each.action == "past due" and each.needed is not None and each.needed < 0 <= each.date
            for each in self.messages
        )
        if behind:
            self.notes.append(
                f"{behind:,} orders lack their lead time only because needs move to the starts of "
                "buckets. `netting: dates` plans them in time."
            )

    def _reach(self) -> int:
        """How far exact dates can bear on a message."""
        catalog, periods = self.situation.catalog, self.situation.periods
        if catalog.open_orders or any(
            item.row.lot_rule in _LOOKING_AHEAD for item in catalog.items
        ):
            return periods.end
        return min(periods.end, catalog.longest_lead(periods.size) + periods.size)
