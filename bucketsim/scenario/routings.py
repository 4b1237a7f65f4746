"""What a planner implies: the shops' products, from its routings, and the links to the shops."""

import graphlib
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any, Literal

from pydantic import Field

from bucketsim.scenario.members import Members
from coordinator.federation import Link
from protocol.errors import BadInput, Place, suggest, under
from protocol.spec import Duration, Number, Spec

_STEP_KEYS = ("station", "time", "setup", "per", "scrap", "family")


class RoutingRow(Spec):
    item: str
    sequence: Number | None = None
    shop: str | None = None
    station: str
    time: Any = None
    setup: Any = None
    per: Any = None
    scrap: Any = None
    family: Any = None
    transit: Duration = Field(default=0, description="From the shop before.")


def connect_planners(members: Members) -> list[Link]:
    links = []
    for name, kind in members.kinds.items():
        if kind == "mrp":
            links += _Planner(members, name).links()
    return links


class _Planner:
    def __init__(self, members: Members, name: str) -> None:
        self._members = members
        self._name = name
        self._config = members.configs[name]
        self._items = {}
        for place, row in enumerate(self._config.get("items", ())):
            if "item" not in row:
                raise BadInput('"item" is missing. Add it.', self._at("items", place))
            self._items[row["item"]] = row
        self._spellings: dict[tuple[str, str], str] = {}
        self._declared = {shop for shop in members.shops if "stations" in members.configs[shop]}

    def links(self) -> list[Link]:
        moves = list(self._routes(self._config.pop("routings", [])))
        try:
            graphlib.TopologicalSorter(_predecessors(moves)).prepare()
        except graphlib.CycleError:
            moves = [move.model_copy(update={"timing": "next"}) for move in moves]
        makers = self._makers()
        shops = dict.fromkeys(
            [*makers, *(move.receiver for move in moves), *self._downstream(makers)]
        )
        self._match_replications(list(shops))
        planner = self._name
        return [
            *(self._link(planner, f"orders.{shop}", shop, "orders", "same") for shop in makers),
            *moves,
            *(self._link(shop, "done", planner, "done", "next") for shop in shops),
        ]

    def _at(self, *keys: str | int) -> Place:
        return ("federates", self._name, *keys)

    def _link(
        self, sender: str, output: str, receiver: str, input: str, timing: Literal["same", "next"]
    ) -> Link:
        ends = {"sender": sender, "output": output, "receiver": receiver, "input": input}
        return Link.model_validate(ends | {"timing": timing, "at": self._at()})

    def _makers(self) -> list[str]:
        members, makers = self._members, {}
        for place, row in enumerate(self._config.get("items", ())):
            if (shop := row.get("made_at")) is None:
                continue
            at = self._at("items", place, "made_at")
            if shop not in members.kinds or shop == self._name:
                raise BadInput(
                    f'made_at: there is no shop "{shop}". {suggest(shop, members.shops)}', at
                )
            products = members.configs[shop].get("products") or {}
            if shop in members.shops and isinstance(products, dict):
                product = products.get(item := row.get("item"), False)
                if product is False or (isinstance(product, dict) and product.get("components")):
                    raise BadInput(
                        f'{shop} cannot make "{item}". Give it rows in routings, or a product of '
                        f"that name in {shop}, without components: the planner issues those.",
                        at,
                    )
            makers[shop] = True
        return sorted(makers)

    def _downstream(self, makers: list[str]) -> list[str]:
        """Shops to which written links take an order's parts, and which may then complete it."""
        written = self._members.sources.document.data.get("links") or ()
        ends = [(str(link["from"]).split("."), str(link["to"]).split(".")) for link in written]
        reached = list(makers)
        for shop in reached:
            onward = (to[0] for source, to in ends if source[:2] == [shop, "out"])
            reached += [
                s for s in dict.fromkeys(onward) if s in self._members.shops and s not in reached
            ]
        return reached

    def _match_replications(self, shops: list[str]) -> None:
        configs = self._members.configs
        counts = [configs[shop].get("replications", 1) for shop in shops]
        if whole := [count for count in counts if isinstance(count, int) and count > 1]:
            self._config.setdefault("replications", whole[0])

    def _routes(self, table: list[dict[str, Any]]) -> Iterator[Link]:
        steps: dict[str, list[tuple[float, int, RoutingRow]]] = {}
        for place, written in enumerate(table):
            with under(*self._at("routings", place)):
                row = RoutingRow.read(written, self._members.unit)
            if row.item not in self._items:
                hint = suggest(row.item, self._items)
                raise BadInput(
                    f'there is no item "{row.item}". {hint}', self._at("routings", place)
                )
            steps.setdefault(row.item, []).append((row.sequence or 0, place, row))
        for item, rows in sorted(steps.items()):
            rows.sort(key=lambda each: each[:2])
            for (_, _, row), (_, place, later) in pairwise(rows):
                if row.sequence == later.sequence is not None or (row.sequence is None) != (
                    later.sequence is None
                ):
                    problem = f'each step of "{item}" needs a sequence of its own. Renumber them.'
                    raise BadInput(problem, self._at("routings", place))
            yield from self._route(item, [(place, row) for _, place, row in rows])

    def _route(self, item: str, rows: list[tuple[int, RoutingRow]]) -> Iterator[Link]:
        """One product per stay in a shop. A second stay in the same shop is `item#2`."""
        stays: list[str] = []
        product = ""
        for shop, group in groupby(rows, key=lambda each: self._shop_of(*each)):
            leg, before = list(group), product
            product = f"{item}#{stays.count(shop) + 1}" if shop in stays else item
            self._add_product(shop, product, leg)
            if stays:
                link = self._link(stays[-1], f"out.{before}", shop, f"in.{product}", "same")
                yield link.model_copy(update={"transit": leg[0][1].transit})
            elif self._items[item].setdefault("made_at", shop) != shop:
                problem = f'"{item}" begins in {shop}, so its made_at must be {shop} or blank.'
                raise BadInput(problem, self._at("routings", leg[0][0]))
            if moved := [place for place, row in leg[1 if stays else 0 :] if row.transit]:
                problem = "transit is for a step that follows one in another shop. Remove it."
                raise BadInput(problem, self._at("routings", moved[0]))
            stays.append(shop)

    def _shop_of(self, place: int, row: RoutingRow) -> str:
        members, at = self._members, self._at("routings", place)
        if row.shop is not None:
            if row.shop not in members.shops:
                raise BadInput(
                    f'there is no shop "{row.shop}". {suggest(row.shop, members.shops)}', at
                )
            return row.shop
        stations = {
            shop: members.configs[shop]["stations"] or () for shop in sorted(self._declared)
        }
        owners = [shop for shop in stations if row.station in stations[shop]]
        maker = self._items[row.item].get("made_at")
        if len(owners) == 1 or (maker in members.shops and (maker in owners or not owners)):
            return owners[0] if len(owners) == 1 else str(maker)
        if not owners and len(members.shops) == 1:
            return members.shops[0]
        hint = (
            "" if owners else suggest(row.station, (s for each in stations.values() for s in each))
        )
        raise BadInput(f'which shop has "{row.station}"? Add a shop column. {hint}'.strip(), at)

    def _add_product(self, shop: str, name: str, leg: list[tuple[int, RoutingRow]]) -> None:
        config, sources = self._members.configs[shop], self._members.sources
        products = config["products"] = config.get("products") or {}
        own = (products.get(name) or {}) if isinstance(products, dict) else None
        if not isinstance(own, dict) or "route" in own:
            problem = f'"{name}" has a route in {shop} too. Keep one of the two.'
            raise BadInput(problem, self._at("routings", leg[0][0]))
        route = [row.model_dump(include=set(_STEP_KEYS), exclude_none=True) for _, row in leg]
        products[name] = {"route": route, **own}
        origins = sources.rows[self._at("routings")]
        sources.rows["federates", shop, "products", name, "route"] = [origins[n] for n, _ in leg]
        if shop not in self._declared:
            for place, row in leg:
                self._add_station(shop, row.station, place)

    def _add_station(self, shop: str, name: str, place: int) -> None:
        """A slip in a name would add a machine to the shop without a word."""
        known = self._spellings.setdefault((shop, "".join(name.casefold().split())), name)
        if known != name:
            raise BadInput(
                f'is the station "{name}" the same as "{known}"? Spell them alike or, if they '
                f"are two, list the stations of {shop}.",
                self._at("routings", place),
            )
        self._members.configs[shop].setdefault("stations", {})[name] = {}


def _predecessors(moves: list[Link]) -> dict[str, set[str]]:
    before: dict[str, set[str]] = {}
    for move in moves:
        before.setdefault(move.receiver, set()).add(move.sender)
    return before
