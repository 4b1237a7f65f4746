"""`kind: mrp`: a planner, and the links to its shops."""

import functools
import graphlib
import math
from datetime import timedelta
from typing import Any

from federates.interface.federate import Federate
from federates.interface.kind import Entry, ImpliedLink, UserCode
from federates.interface.routing import Duty
from federates.interface.stocks import FirstContents, Holder, HoldsMaterial
from federates.mrp.loading import stand_ins
from federates.mrp.loading.costs import derive_costs
from federates.mrp.loading.planning_times import planning_times
from federates.mrp.loading.plausibility import doubts_about, routed_work
from federates.mrp.loading.routings import Routings, shops_of
from federates.mrp.loading.sites import expand_sites
from federates.mrp.loading.spellings import check_spellings
from federates.mrp.loading.unused import OF_A_PHANTOM, unused_settings
from federates.mrp.spec.row_rules import ROW_RULES
from federates.mrp.spec.tables import ItemRow, MrpSpec
from federates.values.calendars import Calendar
from federates.values.weekdays import mask
from protocol.errors import BadInput, listing, suggest
from protocol.long_tables import column_of
from protocol.messages import Ready, Setup
from protocol.time import DAY


class MrpKind(HoldsMaterial):
    spec = MrpSpec
    row_rules = ROW_RULES
    gives_samples = True

    def build(self, spec: MrpSpec, setup: Setup, code: UserCode) -> Federate:
        from federates.mrp.federate import MrpFederate

        return MrpFederate(spec, Calendar.of(setup.dating))

    def replicated(self, spec: MrpSpec, copies: int) -> MrpSpec:
        return spec.model_copy(update={"replications": spec.replications * copies})

    def for_bucket(self, spec: MrpSpec, ready: Ready, written: int, tried: int) -> dict[str, Any]:
        """Shorter periods would make smaller lots, which is another policy."""
        return {} if spec.period else {"period": timedelta(microseconds=written)}

    def connect(self, entry: Entry) -> None:
        check_spellings(entry)
        entry.note_unused(unused_settings(entry))
        expand_sites(entry)
        _strip_phantoms(entry)
        routed = routed_work(entry.spec)
        moves = Routings(entry).expand()
        makers = _makers(entry)
        derive_costs(entry)
        _follow_stations(entry)
        _note_blank_lead_times(entry)
        for text in doubts_about(entry, routed):
            entry.doubt(text)
        entry.planning = planning_times(entry)
        receivers = [move.input.federate for move in moves]
        finishers = list(dict.fromkeys([*makers, *receivers, *_downstream(entry, makers)]))
        _match_replications(entry, finishers)
        for shop in makers:
            entry.imply_link((entry.name, f"orders.{shop}"), (shop, "orders"), "same")
        both_ways = _form_a_cycle(moves)
        for move in moves:
            entry.imply_link(move.output, move.input, "next" if both_ways else "same", move.transit)
        for shop in finishers:
            entry.imply_link((shop, "done"), (entry.name, "done"))

    def stand_ins(self, entry: Entry) -> list[Holder]:
        return stand_ins.stand_ins(entry)

    def holder_behind(self, entry: Entry, input: str) -> Holder | None:
        return stand_ins.holder_behind(entry, input)

    def backlog_behind(self, entry: Entry, input: str) -> Holder | None:
        orders = stand_ins.holder_behind(entry, input)
        return orders and stand_ins.backlog_of(orders)

    def start_with(self, entry: Entry, holder: Holder, contents: FirstContents) -> None:
        stand_ins.start_with(entry, holder, contents)

    def complete(self, entry: Entry) -> None:
        entry.has_references = entry.spec.has_references()


def _makers(planner: Entry) -> list[str]:
    """The federates that get its orders."""
    shops, makers = shops_of(planner), set()
    for place, row in enumerate(planner.spec.items):
        if (maker := row.made_at) is None:
            continue
        at, product = planner.at("items", place, "made_at"), row.product or row.item
        if maker not in planner.others or maker == planner.name:
            raise BadInput(f'made_at: there is no shop "{maker}". {suggest(maker, shops)}', at)
        if maker in shops and not shops[maker].can_make(planner.others[maker], product):
            raise BadInput(
                f'{maker} cannot make "{product}". Give it rows in routings, or a product of '
                f"that name in {maker}, without components: the planner issues those.",
                at,
            )
        makers.add(maker)
    return sorted(makers.union(row.made_at for row in planner.spec.orders if row.made_at))


def _strip_phantoms(planner: Entry) -> None:
    """A phantom is never made or ordered, whatever an export says of that."""
    items: list[ItemRow] = planner.spec.items
    if any(row.phantom for row in items):
        bare = (
            ItemRow.model_construct(**{key: getattr(row, key) for key in OF_A_PHANTOM})
            if row.phantom
            else row
            for row in items
        )
        planner.amend(items=list(bare))


def _note_blank_lead_times(planner: Entry) -> None:
    blank = [
        row.item
        for row in planner.spec.items
        if not (row.lead_time or row.made_at) and "lead_time" in row.model_fields_set
    ]
    made = set(column_of(planner.spec.bom, "parent"))
    if blank := [item for item in blank if item not in made]:
        planner.doubt(f"lead_time is blank, and so is zero, for {listing(blank, 5)}")


def _follow_stations(planner: Entry) -> None:
    """An item is released on the days on which its first station works."""
    shops, items, calendar = shops_of(planner), list(planner.spec.items), planner.calendar
    if not calendar or calendar.by_months:
        shops = {name: kind for name, kind in shops.items() if kind.may_scrap(planner.others[name])}
    for place, row in enumerate(items):
        if row.made_at not in shops:
            continue
        kind, shop = shops[row.made_at], planner.others[row.made_at]
        visits = kind.visits(shop, row.product or row.item)
        if any(each.scrap for each in visits) and "good_share" not in row.model_fields_set:
            planner.doubt(f'the route of "{row.item}" scraps, and the item has no yield')
        if calendar and not calendar.by_months and visits:
            duty = kind.duty(shop, visits[0].station)
            if days := _weekdays(duty, calendar):
                items[place] = row.with_valid(weekdays=days)
    if items != planner.spec.items:
        planner.amend(items=items)


@functools.lru_cache(maxsize=256)
def _weekdays(duty: Duty, calendar: Calendar) -> str | None:
    """Those on which a shift begins or goes on, in any week."""
    days: set[int] = set()
    for cycle in range(min(math.lcm(duty.period, 7 * DAY) // (duty.period or 1), 10_000)):
        for start, end, servers in duty.shifts:
            first = cycle * duty.period + start
            last = min(cycle * duty.period + end - 1, first + 7 * DAY)
            times = (*range(first, last, DAY), last) if servers else ()
            days.update(map(calendar.weekday_at, times))
    return mask(days) if days else None


def _downstream(planner: Entry, makers: list[str]) -> list[str]:
    """Shops to which written links take an order's parts, and which may then complete it."""
    shops, reached = shops_of(planner), list(makers)
    for shop in reached:
        for output, (receiver, _) in planner.written_links:
            carries_parts = output.federate == shop and output.port.startswith("out.")
            if carries_parts and receiver in shops and receiver not in reached:
                reached.append(receiver)
    return reached


def _match_replications(planner: Entry, shops: list[str]) -> None:
    counts = (planner.others[shop].written.get("replications") for shop in shops)
    several = [count for count in counts if isinstance(count, int) and count > 1]
    if several and "replications" not in planner.spec.model_fields_set:
        planner.amend(replications=several[0])


def _form_a_cycle(moves: list[ImpliedLink]) -> bool:
    shops = graphlib.TopologicalSorter[str]()
    for move in moves:
        shops.add(move.input.federate, move.output.federate)
    try:
        shops.prepare()
    except graphlib.CycleError:
        return True
    return False
