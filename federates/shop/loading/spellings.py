"""Refuses names that differ only in case, where a slip would make another thing without a word."""

from collections.abc import Iterator, Sequence
from typing import Any

from federates.interface.kind import Entry
from federates.interface.routing import Routes
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec
from protocol.errors import BadInput, Place, loosely


def check_product_spellings(entry: Entry, routes: Routes) -> None:
    """A product without a route is there only to give its costs to a planner's item."""
    spec: ShopSpec = entry.spec
    rows: list[Any] = [*spec.sources, *spec.releases, *spec.initial]
    used = {row.product for row in rows}
    waiting = {
        loosely(name): name
        for name, product in spec.products.items()
        if name not in routes and name not in used and "route" not in product.model_fields_set
    }
    for item in routes if waiting else ():
        if name := waiting.get(loosely(item)):
            problem = f'is the product "{name}" the same as the item "{item}"? Spell them alike.'
            raise BadInput(problem, entry.at("products", name))


def check_family_spellings(entry: Entry) -> None:
    """Families are distinct if each is a product, or has set-ups of its own at the station."""
    spec: ShopSpec = entry.spec
    firsts: dict[tuple[str, str], str] = {}
    steps = (step for own in spec.products.values() for step in own.route)
    if not any(step.family or step.rework or not step.station for step in steps):
        return  # each family is a product
    for product, own in spec.products.items():
        for step, at in _steps(own.route, ("products", product, "route")):
            family, name = step.family or product, step.station or ""
            known = firsts.setdefault((name, loosely(family)), family)
            if known == family or not (station := spec.stations.get(name)):
                continue
            rules = "same_setup" in station.dispatch or station.min_run > 1
            matters = rules or station.setups or station.batch or step.batch_max
            listed = {each for row in station.setups for each in (row.source, row.to)}
            pair = {known, family}
            if matters and not (pair <= listed or pair <= spec.products.keys()):
                raise BadInput(
                    f'is the family "{family}" the same as "{known}"? Spell them alike or, if they '
                    f'are two, name both in the set-ups of "{name}".',
                    entry.at(*at),
                )


def _steps(route: Sequence[StepSpec], at: Place) -> Iterator[tuple[StepSpec, Place]]:
    for place, step in enumerate(route):
        own = (*at, place)
        if step.station:
            yield step, own
        if step.rework:
            yield from _steps(step.rework.route, (*own, "rework", "route"))
        if step.shortest_queue:
            yield from _steps(step.shortest_queue, (*own, "shortest_queue"))
        for number, branch in enumerate(step.split):
            yield from _steps(branch.route, (*own, "split", number, "route"))
