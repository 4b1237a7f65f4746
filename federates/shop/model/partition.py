"""Chooses each station's engine, and cuts the shop into stages that run one after another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from federates.shop.model.features import BATCHES, FEEDING, des_features
from federates.shop.model.network import Line, Network
from federates.shop.model.nodes import NodeKind
from federates.values.graphs import components
from protocol.errors import BadInput, listing

# A part pays for each handover between engines, which a short run cannot win back.
_SHORTEST_RUN = 3
_LEAST_CHAINED = 0.5


@dataclass
class Partition:
    fast: set[str]
    reasons: dict[str, str]
    stages: list[list[str]]
    """Upstream first, and within each stage in the order of flow."""
    feeders: dict[Line, list[str]]
    ordered: set[Line]
    """Lines whose parts come in their final order, so that each can be simulated at once."""
    chained: dict[str, str]
    """For each single server that is fed by one other single server alone, that other."""
    alone: set[str]
    """Fast stations with unlimited buffers that have a stage to themselves."""
    runs: dict[str, str]
    """The last of each run of chained fast stations that can be blocked, by its first."""

    def __post_init__(self) -> None:
        self.stage_of = {name: number for number, stage in enumerate(self.stages) for name in stage}
        self.heads = {tail: head for head, tail in self.runs.items()}


def partition(network: Network, engine: str) -> Partition:
    """Choose the engine of each station, and group the stations into stages."""
    return _Partitioner(network).partition(engine)


class _Partitioner:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.stations = network.spec.stations
        self.groups = _in_order_of_flow(network.downstream)
        self.flow = [name for group in self.groups for name in group]
        self.ties: list[list[str]] = []
        self.feeders: dict[Line, dict[str, None]] = defaultdict(dict)
        self.upstream = network.upstream
        self.features = {name: des_features(network, name) for name in self.stations}
        self.blocked_by: dict[str, dict[str, None]] = {name: {} for name in self.stations}
        for node, stop in network.moves:
            self.feeders[network.line_of(stop)][node.station] = None
            if network.places(stop) is not None:
                self.blocked_by[node.station][stop.station] = None
        self.ordered, self.chained = self._ordered_lines()

    def partition(self, engine: str) -> Partition:
        flow = self.flow
        if engine == "des":
            fast, reasons, stages = set[str](), dict.fromkeys(flow, "kind: des"), [flow]
        else:
            reasons = self._refuse(engine, dict(reversed(list(self._obstacles()))))
            if engine == "hybrid":
                self._leave_where_it_would_not_pay(reasons)
            else:
                reasons = self._where_events_are_quicker()
            fast = {name for name in flow if name not in reasons}
            reasons |= {name: self._method(name) for name in fast}
            stages = self._stages(fast)
        feeders = {line: list(names) for line, names in self.feeders.items()}
        alone = {stage[0] for stage in stages if len(stage) == 1} & fast
        alone = {name for name in alone if self.stations[name].buffer is None}
        runs = self._blockable_runs(fast)
        return Partition(
            fast, reasons, stages or [[]], feeders, self.ordered, self.chained, alone, runs
        )

    def _blockable_runs(self, fast: set[str]) -> dict[str, str]:
        onward = {feeder: name for name, feeder in self.chained.items() if {name, feeder} <= fast}
        runs = {}
        for head in onward.keys() - onward.values():
            tail = head
            while tail in onward:
                tail = onward[tail]
            if self.blocked_by[tail]:
                runs[head] = tail
        return runs

    def _ordered_lines(self) -> tuple[set[Line], dict[str, str]]:
        network = self.network
        released = {network.line_of(s) for p in network.entry for s in network.released_to(p)}
        lines = released | set(self.feeders)
        jobs: dict[str, set[object]] = defaultdict(set)
        for line in lines:
            if not line[2]:
                jobs[line[0]].add(line)
        for node in filter(network.makes_kit, network.operations):
            jobs[node.station].add(node)
        ordered, chained = set(), {}
        for line in lines:
            station, feeders = line[0], list(self.feeders.get(line, ()))
            alone = len(feeders) == 1 and line not in released and self._single(feeders[0])
            if len(jobs[station]) == 1 and (alone or not feeders):
                ordered.add(line)
                if alone and not line[2] and self._single(station):
                    chained[station] = feeders[0]
        return ordered, chained

    def _single(self, name: str) -> bool:
        one_by_one = not {BATCHES, FEEDING}.intersection(self.features[name])
        return self.network.spec.most_servers(name) == 1 and one_by_one

    def _obstacles(self) -> Iterator[tuple[str, str]]:
        """Each station that fast simulation cannot do exactly, with the feature in the way."""
        network, spec = self.network, self.network.spec
        for name, features in self.features.items():
            yield from ((name, feature) for feature in features)
            if any(outage.operators for outage in self.stations[name].outages):
                # A fast station would free the server ahead of time, past its calls for a crew.
                reason = f'a buffer that blocks "{name}", which has a repair crew'
                yield from ((blocker, reason) for blocker in self.blocked_by[name])
        for pool, users in network.users.items():
            yield from self._tie(users, f'operators from "{pool}"')
        for product, route in network.routes.items():
            if route.has_pieces:
                stations = [node.station for node in route.nodes if node.station]
                yield from self._tie(stations, f'lots of "{product}" that are split')
        for group in self.groups:
            if len(group) > 1 or group[0] in network.downstream[group[0]]:
                yield from self._tie(group, f"a re-entrant flow through {listing(group, 4)}")
        chosen = [node for node in network.nodes if node.kind == NodeKind.SHORTEST]
        starts = {frozenset(s.station for s in network.released_to(p)) for p in spec.products}
        for choices in dict.fromkeys(tuple(s.station for s in node.stops()) for node in chosen):
            senders = [name for choice in choices for name in self.upstream[choice]]
            senders += sorted({name for each in starts if each & set(choices) for name in each})
            yield from self._tie([*choices, *senders], "routing by the shortest queue")
        for source in spec.sources:
            if source.wip is not None:
                yield from self._tie(self._loop_ends(source.product), "a wip source (CONWIP)")

    def _tie(self, names: list[str], feature: str) -> Iterator[tuple[str, str]]:
        self.ties.append(names)
        for name in names:
            yield name, feature

    def _loop_ends(self, product: str) -> list[str]:
        """Where a product's parts enter the shop, and where they leave it."""
        ends = [stop.station for stop in self.network.released_to(product)]
        for node in self.network.routes[product].nodes:
            if node.station:
                onwards = node.next.ahead() if node.next else ()
                if not node.next or any(n.kind in (NodeKind.EXIT, NodeKind.SCRAP) for n in onwards):
                    ends.append(node.station)
        return ends

    def _refuse(self, engine: str, obstacles: dict[str, str]) -> dict[str, str]:
        for name, station in self.stations.items():
            if name in obstacles and "fast" in (engine, station.engine):
                remedy = "Use kind: hybrid or des" if engine == "fast" else "Remove its engine"
                raise BadInput(
                    f'station "{name}" has {obstacles[name]}, which fast simulation cannot do '
                    f"exactly. {remedy}.",
                    ("stations", name),
                )
            if engine == "hybrid" and station.engine == "des":
                obstacles.setdefault(name, "engine: des")
        return obstacles

    def _leave_where_it_would_not_pay(self, des: dict[str, str]) -> None:
        def leave(name: str, reason: str) -> None:
            if not self.stations[name].engine:
                des.setdefault(name, f"would not pay: {reason}")

        while True:
            before = len(des)
            for name in reversed(self.flow):
                for blocker in self.blocked_by[name]:
                    if blocker in des or self.chained.get(blocker) != name:
                        leave(name, f'it would clog behind the finite buffer of "{blocker}"')
            for run in self._runs(des):
                touches_des = any(other in des for name in run for other in self._neighbours(name))
                if touches_des and len(run) < _SHORTEST_RUN:
                    for name in run:
                        leave(name, "too short a run beside DES stations")
            if len(des) == before:
                return

    def _where_events_are_quicker(self) -> dict[str, str]:
        """Among stations that block each other, recursion gains only along single servers."""
        reasons: dict[str, str] = {}
        for stage in self._stages(set(self.flow)):
            chained = sum(name in self.chained for name in stage)
            is_chosen = any(self.stations[name].engine == "fast" for name in stage)
            if len(stage) > 1 and chained < _LEAST_CHAINED * len(stage) and not is_chosen:
                reason = "would not pay: finite buffers between parallel servers or branches"
                reasons |= dict.fromkeys(stage, reason)
        return reasons

    def _runs(self, des: dict[str, str]) -> list[list[str]]:
        """The connected sets of fast stations."""
        fast = [name for name in self.flow if name not in des]
        arcs = {name: [n for n in self._neighbours(name) if n not in des] for name in fast}
        return _in_order_of_flow(arcs)

    def _neighbours(self, name: str) -> list[str]:
        return [*self.upstream[name], *self.network.downstream[name]]

    def _method(self, name: str) -> str:
        if name in self.chained:
            return "customer by customer"
        if any(line[0] == name and line[2] for line in self.feeders):
            return "assembly, need-driven"
        if len(self.upstream[name]) > 1:
            return "merge, need-driven"
        return "recursion on its queue" if self._single(name) else "parallel servers, switching"

    def _stages(self, fast: set[str]) -> list[list[str]]:
        """Stations that affect each other share a stage. Other flow is one-way, so can wait."""
        arcs = {name: list(self.network.downstream[name]) for name in self.flow}
        for name in self.flow:
            for target in self.network.downstream[name]:
                both_des = name not in fast and target not in fast
                in_one_run = self.chained.get(target) == name and name in fast and target in fast
                if target in self.blocked_by[name] or both_des or in_one_run:
                    arcs[target].append(name)
        for names in self.ties:
            for name, other in zip(names, names[1:] + names[:1], strict=True):
                arcs[name].append(other)
        return _in_order_of_flow(arcs)


def _in_order_of_flow(arcs: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """The groups of stations that all reach each other, upstream first."""
    names, numbers = list(arcs), {name: number for number, name in enumerate(arcs)}
    onwards = [[numbers[target] for target in targets] for targets in arcs.values()]
    groups = reversed(components(onwards, range(len(names))))
    return [[names[number] for number in group] for group in groups]
