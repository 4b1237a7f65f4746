"""A non-negative stock gives no more than it has: its outflows are limited, first one first.

PySD clips only the stock, so the outflow would carry on and make material from nothing.
"""

from collections.abc import Mapping
from typing import Any

from pysd.translators.structures import abstract_model as abstract

from federates.sd.source import (
    Tree,
    call,
    canonical,
    hidden,
    instant_references,
    operation,
    reference,
    refusal,
)


def limit_flows(
    elements: list[Any],
    stocks: Mapping[str, tuple[list[str], list[str]]],
    dimensions: Mapping[str, list[str]],
) -> dict[str, str]:
    """Rewrite the outflows in `elements`. Returns the hidden variables that hold their wishes."""
    by_name = {canonical(element.name): element for element in elements}

    def value(name: str) -> Tree:
        return reference(name, dimensions.get(canonical(name), []))

    def needs(name: str, wanted: str, seen: set[str]) -> bool:
        if name in seen or name not in by_name:
            return False
        seen.add(name)
        found = (each for part in by_name[name].components for each in instant_references(part.ast))
        return name == wanted or any(needs(each, wanted, seen) for each in found)

    wishes: dict[str, str] = {}
    for stock, (inflows, outflows) in stocks.items():
        for place, flow in enumerate(outflows):
            key = canonical(flow)
            if key not in by_name:
                continue
            if dimensions[key] != dimensions[canonical(stock)]:
                raise refusal(stock, "is non-negative, with an outflow of other dimensions.")
            left = operation("/", value(stock), reference("dt"))
            for sign, others in (("+", inflows), ("-", outflows[:place])):
                # A flow that depends on this one cannot be known first.
                for other in (each for each in others if not needs(canonical(each), key, set())):
                    left = operation(sign, left, value(other))
            element = by_name[key]
            wish = abstract.AbstractElement(hidden(key, f"of {stock}"), element.components)
            limited = call("min", reference(wish.name, dimensions[key]), call("max", left, 0))
            element.components = [abstract.AbstractComponent((dimensions[key], []), limited)]
            elements.append(wish)
            by_name[canonical(wish.name)] = wish
            wishes.setdefault(key, canonical(wish.name))
    return wishes
