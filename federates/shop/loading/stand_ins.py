"""A shop's products as holders of material, which can stand for a model's stocks."""

from federates.interface.kind import Entry
from federates.interface.stocks import FirstContents, Holder
from federates.shop.spec.shop import ShopSpec
from protocol.errors import BadInput, listing
from protocol.material import HolderPorts


def stand_ins(entry: Entry) -> list[Holder]:
    spec: ShopSpec = entry.spec
    declared = [name for name, product in spec.products.items() if product.stands_for]
    if spec.stands_for is None:
        return [holder_of(entry, name) for name in declared]
    if len(spec.products) != 1 or declared:
        advice = f"Write it on one of its products: {listing(spec.products)}."
        raise BadInput(
            f"a shop stands for a stock if it has one product. "
            f"{'Keep the one on the product.' if declared else advice}",
            entry.at("stands_for"),
        )
    return [holder_of(entry, name) for name in spec.products]


def holder_of(entry: Entry, name: str) -> Holder:
    spec: ShopSpec = entry.spec
    product = spec.products[name]
    ports = HolderPorts(
        feed=f"release_rate.{name}",
        level=f"wip.{name}",
        finished=f"completed.{name}",
        also_finished=("completed",),
        lost=f"scrapped.{name}",
        onward=f"out.{name}",
    )
    is_whole_shop = len(spec.products) == 1 and not product.stands_for
    at = entry.at("stands_for") if is_whole_shop else entry.at("products", name, "stands_for")
    return Holder(name, ports, at, product.stands_for or spec.stands_for)


def start_with(entry: Entry, holder: Holder, contents: FirstContents) -> None:
    spec: ShopSpec = entry.spec
    name, units = holder.name, contents.units
    is_component = any(name in each.components for each in spec.products.values())
    if spec.products[name].components or is_component:
        raise BadInput(
            f'"{name}" is part of an assembly, so its units do not both enter and leave the shop. '
            "Link the flows by hand: the inflow to each component's release_rate, and the "
            "assembly's completed to the outflow."
        )
    if not spec.products[name].route:
        raise BadInput(f'"{name}" has no route to hold the stock\'s contents. Add a step.')
    if not 0 <= units <= spec.part_limit:
        advice = "Raise max_parts, or count in larger units" if units > 0 else "Start it at 0"
        raise BadInput(
            f"{holder.stands_for} starts at {units:,.10g}, which no shop holds. {advice}."
        )
    if any(row.product == name for row in spec.initial):
        entry.note(f'"{name}" starts with its initial lots, not with those of {holder.stands_for}')
    elif round(units):
        opening = (units, max(contents.rate, 0.0))
        entry.amend(opening={**spec.opening, name: opening})
