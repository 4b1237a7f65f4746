"""What an entry of a Vensim model can be."""

from collections.abc import Sequence
from typing import NamedTuple

from federates.sd import tree
from federates.sd.tree import Call, Expression


class LeftSide(NamedTuple):
    name: str
    subscripts: Sequence[str]
    exceptions: list[Sequence[str]]


class Statement(NamedTuple):
    left: LeftSide
    right: Expression | None
    """None where the model leaves it open."""
    is_data: bool = False
    is_lookup: bool = False
    between: tree.Between | None = None


class RangeStatement(NamedTuple):
    members: list[str | Call]
    mappings: dict[str, Sequence[str]]
    """Each range that it maps to, with what its own members stand for, if that is given."""


class MacroStart(NamedTuple):
    parameters: list[str]
    outputs: list[str]


class MacroEnd:
    pass


class Parsed(NamedTuple):
    origin: tree.Origin
    statement: Statement | RangeStatement | MacroStart | MacroEnd
    units: str = ""
