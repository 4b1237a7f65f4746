"""All routes of a shop, and the flow between stations that they make."""

import graphlib
from collections import defaultdict
from typing import NamedTuple

from federates.interface.stocks import FirstContents
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.shop.model.opening import spread
from federates.shop.model.routes import Route
from federates.shop.spec.shop import ShopSpec
from protocol.errors import BadInput, suggest

Line = tuple[str, str | None, bool]
"""A station, the product if that has a line of its own, and whether it holds components."""


class BatchSize(NamedTuple):
    least: int
    most: int


class Network:
    """A network knows which operations each station does, and where parts go next."""

    def __init__(self, spec: ShopSpec) -> None:
        self.spec = spec
        goals = self._place_components()
        self.routes = {
            name: Route(name, product.route, spec.stations, goals.get(name, ""))
            for name, product in spec.products.items()
        }
        self.entry = {name: route.entry for name, route in self.routes.items()}
        self._kit_makers = {self.entry[n] for n, each in spec.products.items() if each.components}
        self.nodes = [node for route in self.routes.values() for node in route.nodes]
        self.initial = [self._initial_node(place) for place in range(len(spec.initial))]
        self.opening = [
            placed
            for name, opening in spec.opening.items()
            for placed in spread(FirstContents(*opening), self.routes[name], spec.stations)
        ]
        self.operations = [node for node in self.nodes if node.kind == NodeKind.OPERATION]
        self.work_at: dict[str, list[RouteNode]] = {name: [] for name in spec.stations}
        for node in self.operations:
            self.work_at[node.station].append(node)
        self.special_at = {
            name: [node for node in nodes if not node.is_ordinary]
            for name, nodes in self.work_at.items()
        }
        """Among thousands of operations, few need a look at their features."""
        self.moves = [(n, stop) for n in self.operations if n.next for stop in n.next.stops()]
        """Each operation, with each place where its part can next wait."""
        self.downstream: dict[str, dict[str, None]] = {name: {} for name in spec.stations}
        self.upstream: dict[str, dict[str, None]] = {name: {} for name in spec.stations}
        for node, stop in self.moves:
            self.downstream[node.station][stop.station] = None
            self.upstream[stop.station][node.station] = None
        self.users: dict[str, list[str]] = {name: [] for name in spec.operators}
        for name, station in spec.stations.items():
            for pool in station.pools:
                self.users[pool].append(name)
        self._placed: dict[str, list[RouteNode]] = defaultdict(list)
        for node in dict.fromkeys([*self.initial, *(placed.node for placed in self.opening)]):
            self._placed[node.product].append(node)
        self._check_wip_sources()

    def released_to(self, product: str) -> list[RouteNode]:
        """Where a new part of `product` can first wait."""
        starts = list(self._placed.get(product, ()))
        if (entry := self.entry[product]) not in self._kit_makers:
            starts.append(entry)
        return [stop for node in starts for stop in node.stops()]

    def makes_kit(self, node: RouteNode) -> bool:
        """Whether this operation begins by taking components."""
        return node in self._kit_makers

    def line_of(self, node: RouteNode) -> Line:
        buffer = self.spec.stations[node.station].buffer
        component = node.kind == NodeKind.COMPONENT
        own = component or (isinstance(buffer, dict) and node.product in buffer)
        return node.station, node.product if own else None, component

    def places(self, node: RouteNode) -> int | None:
        buffer = self.spec.stations[node.station].buffer
        places = buffer.get(node.product) if isinstance(buffer, dict) else buffer
        return None if places is None or places >= self.spec.part_limit else places

    def batch_size(self, node: RouteNode) -> BatchSize | None:
        step, batch = node.step, self.spec.stations[node.station].batch
        if not (most := step.batch_max or (batch.max if batch else None)):
            return None
        return BatchSize(step.batch_min or min(batch.min if batch else 1, most), most)

    def is_per_unit(self, node: RouteNode) -> bool:
        """A batch's time is for all of it, unless its step says otherwise."""
        step = node.step
        return step.per == "unit" and ("per" in step.model_fields_set or not self.batch_size(node))

    def _place_components(self) -> dict[str, str]:
        products = self.spec.products
        places: dict[str, str] = {}
        for name, product in products.items():
            at = ("products", name, "components")
            first = product.route[0] if product.route else None
            if product.components and (not first or not first.station or first.split_into):
                raise BadInput(f'"{name}" needs a first step at the station that assembles it.', at)
            for component in product.components:
                assert first and first.station
                if places.setdefault(component, first.station) != first.station:
                    raise BadInput(
                        f'"{component}" is a component at both "{places[component]}" and '
                        f'"{first.station}", so its parts have no one place to go. Make it two '
                        "products.",
                        at,
                    )
        try:
            if places:
                graphlib.TopologicalSorter({n: p.components for n, p in products.items()}).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise BadInput(
                f"components form a cycle, {' -> '.join(cycle)}. Remove one of them.",
                ("products", cycle[1], "components"),
            ) from None
        return places

    def _initial_node(self, place: int) -> RouteNode:
        row = self.spec.initial[place]
        route = self.routes[row.product]
        if row.step_name is not None:
            node = route.named.get(row.step_name)
            if node and row.station in (None, *(stop.station for stop in node.stops())):
                return node
            hint = "Remove its station." if node else suggest(row.step_name, route.named)
            message = f'"{row.product}" has no such step "{row.step_name}". {hint}'
            raise BadInput(message, ("initial", place, "step_name"))
        if row.station is None:
            return route.entry
        for node in route.nodes:
            if node.station == row.station:
                return route.nodes[node.number - 1] if node.step.split_into else node
        stations = suggest(row.station, [node.station for node in route.nodes if node.station])
        message = f'"{row.product}" does not visit "{row.station}". {stations}'
        raise BadInput(message, ("initial", place, "station"))

    def _check_wip_sources(self) -> None:
        capped = set()
        for place, source in enumerate(self.spec.sources):
            if source.wip is None:
                continue
            if source.product in capped:
                message = f'"{source.product}" already has a wip source. Keep one.'
                raise BadInput(message, ("sources", place))
            if not self.entry[source.product].stops():
                message = f'"{source.product}" has no route to keep parts in. Add a step.'
                raise BadInput(message, ("sources", place))
            capped.add(source.product)
