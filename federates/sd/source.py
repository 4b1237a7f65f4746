"""A model as read from its file, whichever tool saved it."""

import dataclasses
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pysd.translators.structures import abstract_expressions as syntax

from protocol.errors import BadInput

Tree = Any
"""An expression in PySD's abstract syntax."""


@dataclass
class ParsedModel:
    sections: list[Any]
    """The model, then its macros."""
    controls: dict[str, str]
    """PySD's name for each of the variables that set the time axis."""
    time_unit: str = ""
    method: str = "Euler"
    drives: dict[str, str] = field(default_factory=dict)
    """Flows that a non-negative stock limits, each with the hidden variable that it wants."""
    fixed_delays_only: bool = False


def canonical(name: str) -> str:
    """A name without what its tools ignore: case, quotes, underscores and line breaks."""
    name = unicodedata.normalize("NFC", name).strip()
    if len(name) > 1 and name[0] == name[-1] == '"':
        name = name[1:-1].replace('\\"', '"')
    return re.sub(r"(\\n|[\s_])+", " ", name).strip().casefold()


def hidden(name: str, purpose: str) -> str:
    """The name of a variable that translation adds, which no model can have."""
    return f"{name}\0{purpose}"


def refusal(variable: str, problem: str) -> BadInput:
    name = variable.partition("\0")[0].strip('"')
    return BadInput(f'"{name}" {problem}')


def reference(name: str, subscripts: Sequence[str] = ()) -> Tree:
    indexed = syntax.SubscriptsReferenceStructure(list(subscripts)) if subscripts else None
    return syntax.ReferenceStructure(name, indexed)


def call(function: str, *arguments: Tree) -> Tree:
    return syntax.CallStructure(reference(function), arguments)


def operation(operator: str, *operands: Tree) -> Tree:
    return syntax.ArithmeticStructure([operator], operands)


def rebuild(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    """A copy of a node with `change` applied to each of its children."""
    children = {}
    for name, value in vars(tree).items():
        if name == "arguments":
            children[name] = tuple(map(change, value))
        elif isinstance(value, syntax.AbstractSyntax):
            children[name] = change(value)
    return dataclasses.replace(tree, **children)


def instant_references(tree: Tree) -> Iterator[str]:
    """The variables whose present values an expression needs."""
    if isinstance(tree, syntax.ReferenceStructure):
        yield canonical(tree.reference)
    elif isinstance(tree, syntax.AbstractSyntax) and not isinstance(tree, _REMEMBERING):
        for name, value in vars(tree).items():
            for child in value if name == "arguments" else [value]:
                yield from instant_references(child)


_REMEMBERING = (
    syntax.IntegStructure,
    syntax.SmoothStructure,
    syntax.SmoothNStructure,
    syntax.DelayFixedStructure,
    syntax.InitialStructure,
)


def distinct(points: Sequence[Sequence[float]]) -> list[tuple[float, float]]:
    """A lookup's points by rising x. A repeated x is a step, so it moves by a hair."""
    result: list[tuple[float, float]] = []
    for x, y in sorted(points, key=lambda point: point[0]):
        if result and x <= result[-1][0]:
            x = result[-1][0] + max(math.ulp(result[-1][0]), 1e-200)
        result.append((float(x), float(y)))
    return result


def lookup(points: Sequence[Sequence[float]], kind: str) -> Tree:
    xs, ys = zip(*distinct(points), strict=True)
    return syntax.LookupsStructure(xs, ys, (xs[0], xs[-1]), (min(ys), max(ys)), kind)
