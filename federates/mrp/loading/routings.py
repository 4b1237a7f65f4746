"""A planner's routings, as the products of its shops and the moves between them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from federates.interface.kind import Entry, ImpliedLink, PortName
from federates.interface.routing import RouteStep, TakesRoutes, in_sequence
from federates.mrp.spec.tables import ItemRow, MrpSpec, OrderRow, RoutingRow
from protocol.errors import BadInput, Place, listing, loosely, suggest

_LEAST_YIELD = 0.001


class _Placed(NamedTuple):
    row: RoutingRow
    at: Place


def shops_of(planner: Entry) -> dict[str, TakesRoutes]:
    kinds = {name: entry.kind for name, entry in planner.others.items()}
    return {name: kind for name, kind in kinds.items() if isinstance(kind, TakesRoutes)}


class Routings:
    def __init__(self, planner: Entry) -> None:
        self._planner = planner
        self._spec: MrpSpec = planner.spec
        self._shops = shops_of(planner)
        listed = {name: kind.stations(planner.others[name]) for name, kind in self._shops.items()}
        self._stations = {name: listed[name] or () for name in sorted(listed)}
        self._made_at: dict[str, str | None] = {row.item: row.made_at for row in self._spec.items}
        self._routes: dict[str, dict[str, list[RouteStep]]] = defaultdict(dict)

    def expand(self) -> list[ImpliedLink]:
        """Give the shops their routes and the items their `made_at`. Returns the moves."""
        spec = self._spec
        if not (spec.routings or any(row.reached for row in spec.orders)):
            return []
        phantoms = {row.item for row in spec.items if row.phantom}
        routes = dict(self._by_item())
        if idle := sorted(phantoms & routes.keys()):
            self._planner.note(f"the routings of phantoms are not used: {listing(idle, 5)}")
        routes = {item: steps for item, steps in routes.items() if item not in phantoms}
        moves = [move for item, steps in routes.items() for move in self._route(item, steps)]
        orders = [self._under_way(n, routes, moves) for n in range(len(spec.orders))]
        for shop, products in self._routes.items():
            self._shops[shop].take_routes(self._planner.others[shop], products)
        items = [self._routed(row, routes.get(row.item)) for row in spec.items]
        self._planner.amend(items=items, routings=[])
        if any(row.reached for row in orders):
            self._planner.amend(orders=orders)
        return moves

    def _routed(self, row: ItemRow, steps: list[_Placed] | None) -> ItemRow:
        if not steps:
            return row
        update: dict[str, object] = {"made_at": self._made_at[row.item]}
        if row.product:
            update["product"] = None
        good = _good_share(steps)
        if _LEAST_YIELD <= good < 1 and "good_share" not in row.model_fields_set:
            update["good_share"] = good
        elif good < row.good_share - 1e-6:
            self._planner.doubt(
                f'the routing of "{row.item}" yields {good:g}, and its yield is more'
            )
        return row.with_valid(**update)

    def _under_way(
        self, place: int, routes: dict[str, list[_Placed]], moves: list[ImpliedLink]
    ) -> OrderRow:
        """An order that has reached a step gets a product for the rest of its route."""
        order = self._spec.orders[place]
        if not (reached := order.reached):
            return order
        steps = routes.get(order.item, [])
        numbers = [f"{step.row.sequence or n + 1:g}" for n, step in enumerate(steps)]
        found = [n for n, number in enumerate(numbers) if number == (reached.lstrip("0") or "0")]
        found = found or [n for n, step in enumerate(steps) if step.row.station == reached]
        if len(found) != 1:
            hint = (
                f"Give one of the sequences {listing(numbers)}." if steps else "It has no routing."
            )
            problem = f'"{reached}" is not one step of "{order.item}". {hint}'
            raise BadInput(problem, self._planner.at("orders", place))
        rest = steps[found[0] :]
        product = f"{order.item} from {numbers[found[0]]}" if found[0] else order.item
        if product not in self._made_at:
            self._made_at[product] = None
            first = rest[0]._replace(row=rest[0].row.model_copy(update={"transit": 0}))
            moves += self._route(product, _unbound([first, *rest[1:]]))
        route = {"made_at": self._made_at[product], "product": product}
        return order.model_copy(update=route | {"good_share": _good_share(rest)})

    def _by_item(self) -> Iterator[tuple[str, list[_Placed]]]:
        steps: dict[str, list[_Placed]] = defaultdict(list)
        for place, row in enumerate(self._spec.routings):
            at = self._planner.at("routings", place)
            if row.item not in self._made_at:
                hint = suggest(row.item, self._made_at)
                raise BadInput(f'there is no item "{row.item}". {hint}', at)
            steps[row.item].append(_Placed(row, at))
        for item in sorted(steps):
            yield item, in_sequence(item, steps[item])

    def _route(self, item: str, steps: list[_Placed]) -> Iterator[ImpliedLink]:
        """One product for each stay in a shop. A second stay in the same shop is `item#2`."""
        visited: list[str] = []
        leaving: PortName | None = None
        for shop, group in groupby(steps, key=self._shop_of):
            stay = list(group)
            product = f"{item}#{visited.count(shop) + 1}" if shop in visited else item
            self._add_route(shop, product, stay)
            if leaving:
                entering = PortName(shop, f"in.{product}")
                yield ImpliedLink(leaving, entering, "same", stay[0].row.transit)
            else:
                self._begin_in(shop, item, stay[0].at)
            _refuse_transit(stay[1:] if leaving else stay)
            visited.append(shop)
            leaving = PortName(shop, f"out.{product}")

    def _add_route(self, shop: str, product: str, stay: list[_Placed]) -> None:
        if product in self._routes[shop]:
            problem = f'"{product}" also names a later stay of another item in {shop}. Rename it.'
            raise BadInput(problem, stay[0].at)
        self._routes[shop][product] = [RouteStep(row.station, row, at) for row, at in stay]

    def _begin_in(self, shop: str, item: str, at: Place) -> None:
        if self._made_at[item] not in (None, shop):
            raise BadInput(
                f'"{item}" begins in {shop}, so its made_at must be {shop} or blank.', at
            )
        self._made_at[item] = shop

    def _shop_of(self, step: _Placed) -> str:
        row = step.row
        shops: list[str] = list(self._shops)
        if row.shop is not None:
            if row.shop not in shops:
                raise BadInput(
                    f'there is no shop "{row.shop}". {suggest(row.shop, shops)}', step.at
                )
            return row.shop
        owners = [shop for shop, stations in self._stations.items() if row.station in stations]
        candidates = owners or shops
        if len(candidates) == 1:
            return candidates[0]
        known = [station for stations in self._stations.values() for station in stations]
        is_misspelt = not owners and loosely(row.station) in map(loosely, known)
        if (maker := self._made_at[row.item]) and maker in candidates and not is_misspelt:
            return maker
        hint = "" if owners else f" {suggest(row.station, known)}"
        raise BadInput(f'which shop has "{row.station}"? Add a shop column.{hint}', step.at)


def _unbound(steps: list[_Placed]) -> list[_Placed]:
    """The rest of a routing, without its references to the steps that are done."""
    found, passed = [], set[str | None]([None])
    for row, at in steps:
        if row.same_machine_as not in passed:
            row = row.model_copy(update={"same_machine_as": None})
        if row.queue_limit_from not in passed:
            row = row.model_copy(update={"queue_limit_from": None, "queue_limit": None})
        passed |= {row.station, row.step_name}
        found.append(_Placed(row, at))
    return found


def _good_share(steps: list[_Placed]) -> float:
    return round(math.prod([1 - step.row.scrap for step in steps]), 6)


def _refuse_transit(steps: list[_Placed]) -> None:
    for row, at in steps:
        if row.transit:
            problem = "transit is for a step that follows one in another shop. Remove it."
            raise BadInput(problem, at)
