"""What each variable is to a modeller: a stock, a flow, a constant and so on."""

from typing import Any

from pysd.translators.structures import abstract_expressions as syntax

from federates.sd.source import ParsedModel, Tree, canonical


def find_roles(source: ParsedModel) -> dict[str, str]:
    elements = {canonical(element.name): element for element in source.sections[0].elements}
    trees = [part.ast for element in elements.values() for part in element.components]
    stocks = [tree for tree in trees if isinstance(tree, syntax.IntegStructure)]
    flows = {name for stock in stocks for name in _terms(stock.flow)}
    return {
        name: "control" if name in source.controls else _role(element, name in flows)
        for name, element in elements.items()
        if "\0" not in name
    }


def _role(element: Any, is_flow: bool) -> str:
    trees = [component.ast for component in element.components]
    if element.components[0].type == "Lookup":
        return "lookup"
    if any(isinstance(tree, syntax.IntegStructure) for tree in trees):
        return "stock"
    if is_flow:
        return "flow"
    return "constant" if all(map(_is_constant, trees)) else "auxiliary"


def _is_constant(tree: Tree) -> bool:
    if isinstance(tree, syntax.ArithmeticStructure):
        return all(map(_is_constant, tree.arguments))
    computed = isinstance(tree, syntax.AbstractSyntax)
    return isinstance(tree, syntax.GetConstantsStructure) or not computed


def _terms(tree: Tree) -> list[str]:
    """The variables that a net flow adds and subtracts."""
    if isinstance(tree, syntax.ArithmeticStructure):
        adds = set(tree.operators) <= {"+", "-", "negative"}
        return [name for operand in tree.arguments for name in _terms(operand)] if adds else []
    return [canonical(tree.reference)] if isinstance(tree, syntax.ReferenceStructure) else []
