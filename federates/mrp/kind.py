"""`kind: mrp`: a planner, and the links to its shops."""

import graphlib

from federates.entry import Entry, ImpliedLink
from federates.federate import Federate
from federates.kind import FederateKind
from federates.mrp.routings import Routings, shops_of
from federates.mrp.spec import MrpSpec
from federates.usercode import Code
from protocol.errors import BadInput, suggest
from protocol.messages import Setup


class MrpKind(FederateKind):
    spec = MrpSpec

    def build(self, spec: MrpSpec, setup: Setup, code: Code) -> Federate:
        from federates.mrp.federate import MrpFederate

        return MrpFederate(spec)

    def connect(self, entry: Entry) -> None:
        moves = Routings(entry).expand()
        makers = _makers(entry)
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


def _makers(planner: Entry) -> list[str]:
    """The federates that get its orders."""
    shops, makers = shops_of(planner), set()
    for place, row in enumerate(planner.spec.items):
        if (maker := row.made_at) is None:
            continue
        at = planner.at("items", place, "made_at")
        if maker not in planner.others or maker == planner.name:
            raise BadInput(f'made_at: there is no shop "{maker}". {suggest(maker, shops)}', at)
        if maker in shops and not shops[maker].can_make(planner.others[maker], row.item):
            raise BadInput(
                f'{maker} cannot make "{row.item}". Give it rows in routings, or a product of '
                f"that name in {maker}, without components: the planner issues those.",
                at,
            )
        makers.add(maker)
    return sorted(makers)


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
