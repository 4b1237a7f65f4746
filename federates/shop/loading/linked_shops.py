"""What a shop must know of the others, so that its random numbers are its own in any cut."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from federates.interface.kind import Entry
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec


def part_streams(entry: Entry, shops: Mapping[str, Entry]) -> None:
    """Streams go by station and product. Where two shops use one name, the later draws its own."""
    earlier = list(shops)[: list(shops).index(entry.name)]
    used = {name for shop in earlier for name in _stream_owners(shops[shop].spec)}
    if shared := _stream_owners(entry.spec) & used:
        entry.amend(own_streams=sorted(shared))
    senders = _senders(shops)
    splits, numbered = {}, []
    elsewhere = {
        name for shop in shops.values() if shop is not entry for name in shop.spec.products
    }
    for product in entry.spec.products:
        if product not in elsewhere and product not in senders:
            continue
        makers = [name for name, shop in shops.items() if product in shop.spec.products]
        ways = {name: _way_to(name, senders[product]) for name in makers}
        makers.sort(key=lambda name: len(ways[name]))
        before = makers[: makers.index(entry.name)]
        if count := sum(_junctions(shops[name].spec.products[product].route) for name in before):
            splits[product] = count
        if _keeps_numbers(product, ways[entry.name], shops, senders[product]):
            numbered.append(product)
    if splits or numbered:
        entry.amend(splits_before=splits, numbered_before=numbered)


def _stream_owners(spec: ShopSpec) -> set[str]:
    return {*spec.stations, *(source.product for source in spec.sources)}


def _senders(shops: Mapping[str, Entry]) -> dict[str, dict[str, list[str]]]:
    """By product and shop, who sends such parts there. Other than a shop's own have no name."""
    found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    entry = next(iter(shops.values()))
    implied = [link[:2] for other in entry.others.values() for link in other.implied_links]
    for output, input in (*entry.written_links, *implied):
        kind, _, product = input.port.partition(".")
        is_passed_on = output.federate in shops and (kind, output.port) == ("in", f"out.{product}")
        if kind in ("in", "release_rate", "wip"):
            found[product][input.federate].append(output.federate if is_passed_on else "")
    return found


def _way_to(shop: str, senders: Mapping[str, list[str]]) -> list[str]:
    """The shops through which parts come, from this one upstream, while there is just one."""
    way = [shop]
    while len(before := senders.get(way[-1], [])) == 1 and before[0] not in ("", *way):
        way += before
    return way


def _keeps_numbers(
    product: str, way: list[str], shops: Mapping[str, Entry], senders: Mapping[str, list[str]]
) -> bool:
    """Only numbers that one shop has given are sure to differ."""
    if len(way) == 1 or any(senders.get(way[-1], [])):
        return False
    specs: list[ShopSpec] = [shops[name].spec for name in way]
    own = [row for spec in specs[:-1] for row in (*spec.sources, *spec.initial)]
    listed = [row for spec in specs for row in spec.releases]
    is_assembled = any(product in s.products and s.products[product].components for s in specs[:-1])
    return not is_assembled and all(
        getattr(row, "product", "") != product for row in (*own, *listed)
    )


def _junctions(route: Sequence[StepSpec]) -> int:
    count = 0
    for step in route:
        branches = [branch.route for branch in step.split if branch.share]
        detours = [step.rework.route] if step.rework and step.rework.share else []
        inner = (*branches, *detours, step.shortest_queue)
        count += max(len(branches) - 1, 0) + sum(map(_junctions, inner))
    return count
