"""Refuses a shop whose work can be seen never to move."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from federates.shop.model.network import Network
from federates.shop.model.nodes import RouteNode
from federates.shop.model.rosters import EVERYONE, Roster
from federates.shop.spec.stations import OutageSpec, StationSpec
from protocol.errors import BadInput, listing


def check_feasibility(
    network: Network, rosters: Mapping[str, Roster], linked: Collection[str]
) -> None:
    """`linked` are the inputs that the scenario sets."""
    for name in (name for name, nodes in network.work_at.items() if nodes):
        _check_duty(network, rosters, name)
    supply = _most_at_once(network, linked)
    _check_components(network, supply)
    for name in network.spec.stations:
        _check_batches(network, supply, name)


def _check_duty(network: Network, rosters: Mapping[str, Roster], name: str) -> None:
    spec, station, at = network.spec, network.spec.stations[name], ("stations", name)
    own = rosters.get(station.calendar or "")
    staffed = list(station.machines)[: own.most_on_duty if own else None]
    if own and not own.most_on_duty:
        raise BadInput(f'nobody is ever on duty at "{name}". Add a shift.', (*at, "calendar"))
    for node in network.special_at[name]:
        if node.step.machines and not set(node.step.machines) & set(staffed):
            problem = f"only {listing(staffed)} can be on duty, the first of the machines."
            raise BadInput(f"{problem} Raise on_duty, or let one of them do this.", node.at)
    users: list[StationSpec | OutageSpec] = [station, *station.outages]
    for user in users:
        if user.operators is None:
            continue
        pool = spec.operators[user.operators]
        theirs = rosters.get(pool.calendar or "")
        if user.crew > pool.count:
            raise BadInput(
                "the crew is larger than its pool. Raise the pool's count.", (*at, "crew")
            )
        if theirs and user.crew > theirs.most_on_duty:
            problem = f'no shift has {user.crew} of "{user.operators}" on duty, as "{name}" needs.'
            raise BadInput(f"{problem} Raise on_duty, or lower the crew.", (*at, "crew"))
        if own and theirs and user is station and not _meet(own, theirs, user.crew):
            problem = f'"{name}" and its crew from "{user.operators}" are never on duty together.'
            raise BadInput(f"{problem} Change one of their calendars.", (*at, "calendar"))


def _meet(station: Roster, pool: Roster, crew: int) -> bool:
    """Over all their periods, two rosters are shifted by every multiple of the common divisor."""
    step = math.gcd(station.period, pool.period)
    return any(
        (theirs.end - own.start - 1) // step > (theirs.start - own.end) // step
        for own in station.usual
        for theirs in pool.usual
        if own.on_duty and theirs.on_duty >= crew
    )


def _most_at_once(network: Network, linked: Collection[str]) -> dict[str, tuple[int, int]]:
    """The lots and the units of each product that nothing but a wip source brings, if anything."""
    spec = network.spec
    unbounded = {port.partition(".")[2] for port in linked}
    unbounded |= {row.product for row in spec.releases} | {row.product for row in spec.initial}
    unbounded |= {source.product for source in spec.sources if source.wip is None}
    found = {name: (0, 0) for name, product in spec.products.items() if not product.components}
    for source in spec.sources:
        units = (source.wip or 0) * source.quantity
        in_pieces = network.routes[source.product].has_pieces
        found[source.product] = units if in_pieces else source.wip or 0, units
    return (
        {} if "orders" in linked else {n: most for n, most in found.items() if n not in unbounded}
    )


def _check_components(network: Network, supply: dict[str, tuple[int, int]]) -> None:
    for name, product in network.spec.products.items():
        units = {each: supply.get(each, (0, EVERYONE))[1] for each in product.components}
        for component, needed in product.components.items():
            if units[component] < needed and any(units.values()):
                remedy = "Raise its wip." if units[component] else "Give it a source."
                raise BadInput(
                    f'"{name}" takes {needed} of "{component}", and the shop never holds more than '
                    f"{units[component]}. {remedy}",
                    ("products", name, "components", component),
                )


def _check_batches(network: Network, supply: dict[str, tuple[int, int]], name: str) -> None:
    batch = network.spec.stations[name].batch
    if batch and batch.wait is not None:
        return
    sharing: dict[object, list[RouteNode]] = defaultdict(list)
    for node in filter(
        network.batch_size, (network.work_at if batch else network.special_at)[name]
    ):
        sharing[node.step.family or node].append(node)
    for nodes in sharing.values():
        size, products = network.batch_size(nodes[0]), dict.fromkeys(n.product for n in nodes)
        by_units = bool(batch and batch.of == "units")
        most = sum(supply.get(each, (EVERYONE, EVERYONE))[by_units] for each in products)
        if size and 0 < most < size.least:
            raise BadInput(
                f'a batch at "{name}" needs {size.least}, and the wip of {listing(products, 4)} '
                f"allows {most}. Raise that, lower min, or give the batch a wait.",
                nodes[0].at,
            )
