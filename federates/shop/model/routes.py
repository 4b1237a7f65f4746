"""One product's route as a graph of nodes."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from federates.native.tables import NONE
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.stations import StationSpec
from federates.values.arithmetic import add_up
from protocol.errors import BadInput, Place, suggest

Ends = list[tuple[RouteNode, str]]
"""Nodes, each with the one of its two ways out that still leads nowhere."""
Passed = dict[str, list[RouteNode]]
"""By station or step name, where the latest such step begins. Branches can give several."""


class _Scope(NamedTuple):
    passed: Passed
    at: Place
    beside: Passed
    """What earlier branches of the same split have passed."""

    def within(self, *keys: str | int) -> "_Scope":
        return _Scope(self.passed, (*self.at, *keys), self.beside)


class Route:
    """A route links a product's steps into nodes, with their splits, scrap and rework."""

    def __init__(
        self,
        product: str,
        steps: Sequence[StepSpec],
        stations: Mapping[str, StationSpec] | None,
        goal: str,
    ) -> None:
        """`goal` is the station that assembles the product, if one does.

        Without `stations`, the nodes only tell which way lots go.
        """
        self.nodes: list[RouteNode] = []
        self.named: dict[str, RouteNode] = {}
        self.marks = 0
        """How many things a part must remember."""
        self.has_pieces = False
        self._product, self._stations = product, stations or {}
        self._knows_stations = stations is not None
        self._visits: dict[object, int] = {}
        self._dedications: dict[str, int] = {}
        self._in_pieces, self._rejoined = False, 0
        start = RouteNode(NodeKind.CHANCE, product)
        scope = _Scope({}, ("products", product, "route"), {})
        ends = self._rejoin(self._add_steps(steps, [(start, "next")], scope))
        self._add(NodeKind.COMPONENT if goal else NodeKind.EXIT, ends).station = goal
        self.entry = self.nodes[0]

    def mean_passes(self, kept: Callable[[float], float]) -> list[float]:
        """Solve the traffic equations: each node is passed as often as others lead to it."""
        equations, entering = np.identity(len(self.nodes)), np.zeros(len(self.nodes))
        entering[0] = 1
        for node in self.nodes:
            onward = kept(node.chance) if node.kind == NodeKind.SCRAP else _chance_of_next(node)
            for target, chance in ((node.next, onward), (node.other, 1 - onward)):
                if target:
                    equations[target.number, node.number] -= chance
        passes: list[float] = np.linalg.solve(equations, entering).clip(0).tolist()
        return passes

    def _add(self, kind: NodeKind, ends: Ends, *names: object) -> RouteNode:
        self._visits[kind, names] = visit = self._visits.get((kind, names), 0) + 1
        keys = (kind.name, *names, visit)
        self.nodes.append(node := RouteNode(kind, self._product, len(self.nodes), keys))
        _join(ends, node)
        return node

    def _add_steps(self, steps: Sequence[StepSpec], ends: Ends, scope: _Scope) -> Ends:
        for place, step in enumerate(steps):
            own, first = scope.within(place), len(self.nodes)
            if step.rejoin and len(scope.at) > 3:
                problem = "pieces rejoin where all of them pass. Move this to the main route."
                raise BadInput(problem, (*own.at, "rejoin"))
            if step.station is not None:
                ends = self._add_operation(step, self._rejoin(ends) if step.rejoin else ends, own)
                continue
            ends = (self._add_split if step.split else self._add_choice)(step, ends, own)
            if len(self.nodes) > first:
                self._name(step, self.nodes[first], own)
        return ends

    def _name(self, step: StepSpec, node: RouteNode, scope: _Scope) -> None:
        if (name := step.step_name) is None:
            return
        if self.named.setdefault(name, node) is not node:
            raise BadInput(f'two steps are named "{name}". Rename one.', (*scope.at, "step_name"))
        scope.passed[name] = [node]

    def _rejoin(self, ends: Ends) -> Ends:
        if not self._in_pieces:
            return ends
        self._in_pieces, self._rejoined = False, len(self.nodes)
        return [(self._add(NodeKind.JOIN, ends), "next")]

    def _add_split(self, step: StepSpec, ends: Ends, scope: _Scope) -> Ends:
        branches = [(place, branch) for place, branch in enumerate(step.split) if branch.share]
        outs, ways = Ends(), list[Passed]()
        for taken, (place, branch) in enumerate(branches):
            into = ends
            if taken < len(branches) - 1:
                node = self._add(NodeKind.CHANCE, ends)
                node.chance = branch.share / add_up(each.share for _, each in branches[taken:])
                into, ends = [(node, "next")], [(node, "other")]
            own = _branch(scope, ways).within("split", place, "route")
            outs += self._add_steps(branch.route, into, own)
        _merge(scope.passed, ways)
        return outs

    def _add_choice(self, step: StepSpec, ends: Ends, scope: _Scope) -> Ends:
        outs, ways = Ends(), list[Passed]()
        for place, option in enumerate(step.shortest_queue):
            node, own = self._add(NodeKind.SHORTEST, ends), _branch(scope, ways)
            outs += self._add_operation(
                option, [(node, "next")], own.within("shortest_queue", place)
            )
            ends = [(node, "other")]
        _merge(scope.passed, ways)
        return outs

    def _add_operation(self, step: StepSpec, ends: Ends, scope: _Scope) -> Ends:
        station, first = step.station or "", len(self.nodes)
        if self._knows_stations and station not in self._stations:
            raise BadInput(
                f'there is no station "{station}". {suggest(station, self._stations)}',
                (*scope.at, "station"),
            )
        if step.split_into:
            divide = self._add(NodeKind.DIVIDE, ends)
            divide.step, ends = step, [(divide, "next")]
        if step.split_into or step.transfer_batch:
            self._in_pieces = self.has_pieces = True
        node = self._add(NodeKind.OPERATION, ends, station)
        node.station, node.step, node.at = station, step, scope.at
        if self._knows_stations:
            self._dedicate(node, scope)
        self._limit_queue_time(node, scope)
        scope.passed[station] = [self.nodes[first]]
        self._name(step, self.nodes[first], scope)
        ends = [(node, "next")]
        if step.scrap:
            loss = self._add(NodeKind.SCRAP, ends, station)
            loss.chance, ends = step.scrap, [(loss, "next")]
        return self._add_rework(step, ends, scope)

    def _add_rework(self, step: StepSpec, ends: Ends, scope: _Scope) -> Ends:
        if not (rework := step.rework) or not rework.share:
            return ends
        name, at = rework.to or step.station or "", (*scope.at, "rework", "to")
        target, *others = _earlier(name, scope, at)
        if others:
            raise BadInput(
                f'"{name}" names {len(others) + 1} steps, on different branches. Give one of them, '
                "or their split, a step_name, and return to that.",
                at,
            )
        test = self._add(NodeKind.CHANCE, ends, step.station)
        test.chance, test.rework = rework.share, True
        detour = _branch(scope, []).within("rework", "route")
        _join(self._add_steps(rework.route, [(test, "next")], detour), target)
        if self._in_pieces and target.number < self._rejoined:
            raise BadInput("a piece cannot return to before a rejoin. Choose a later step.", at)
        return [(test, "other")]

    def _new_mark(self, places: list[int]) -> int:
        """Unless one of these is in use already."""
        if max(places) != NONE:
            return max(places)
        self.marks += 1
        return self.marks - 1

    def _operations(self, name: str, scope: _Scope, key: str) -> list[RouteNode]:
        return [stop for n in _earlier(name, scope, (*scope.at, key)) for stop in n.stops()]

    def _dedicate(self, node: RouteNode, scope: _Scope) -> None:
        name, sources = node.step.same_machine_as, []
        if self._stations[node.station].dedicated:
            place = self._new_mark([self._dedications.get(node.station, NONE)])
            node.needs_server = node.notes_server = self._dedications[node.station] = place
            sources = [each for each in self.nodes if each.notes_server == place]
        elif name is not None:
            sources = self._operations(name, scope, "same_machine_as")
            node.needs_server = self._new_mark([each.notes_server for each in sources])
        for source in sources:
            source.notes_server = node.needs_server
            everyone = self._stations[node.station].machines
            possible, allowed = (set(n.step.machines or everyone) for n in (source, node))
            if source.station != node.station or not possible <= allowed:
                raise BadInput(
                    "the lot may be dedicated to a machine that cannot do this step. Give both "
                    "steps the same station and the same machines.",
                    scope.at,
                )

    def _limit_queue_time(self, node: RouteNode, scope: _Scope) -> None:
        if (name := node.step.queue_limit_from) is None:
            return
        if node.step.queue_limit is None:
            raise BadInput("this needs a queue_limit. Add one.", (*scope.at, "queue_limit_from"))
        sources = self._operations(name, scope, "queue_limit_from")
        node.limited_from = self._new_mark([each.notes_finish for each in sources])
        for source in sources:
            source.notes_finish = node.limited_from


def _chance_of_next(node: RouteNode) -> float:
    """Each of the shortest queues is taken to be chosen as often as the others."""
    if node.kind == NodeKind.CHANCE:
        return node.chance
    choices = 1
    while node.kind == NodeKind.SHORTEST and node.other:
        node, choices = node.other, choices + 1
    return 1 / choices


def _earlier(name: str, scope: _Scope, at: Place) -> list[RouteNode]:
    if not (found := scope.passed.get(name) or scope.beside.get(name)):
        raise BadInput(
            f'"{name}" is neither the station nor the name of a step up to here. '
            f"{suggest(name, scope.passed)}",
            at,
        )
    return found


def _branch(scope: _Scope, ways: list[Passed]) -> _Scope:
    """The scope of one more of these ways."""
    beside = scope.beside | {name: nodes for way in ways for name, nodes in way.items()}
    ways.append(dict(scope.passed))
    return _Scope(ways[-1], scope.at, beside)


def _merge(passed: Passed, ways: list[Passed]) -> None:
    for name in {name: None for way in ways for name in way if way[name] is not passed.get(name)}:
        passed[name] = list(dict.fromkeys(node for way in ways for node in way.get(name, ())))


def _join(ends: Ends, node: RouteNode) -> None:
    for source, way in ends:
        setattr(source, way, node)
