"""Expressions over cells of memory. Arrays remain, as loops over axes."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from federates.sd.names import element_name, shown
from federates.sd.tree import Dimension, Origin

Indices = NDArray[np.int64]
Routine = Callable[..., Any]
"""A function in the plain Python that `machine/routines.py` compiles."""


class Region(Enum):
    """Memory has a region for each way in which cells change."""

    HEADER = auto()
    COMPUTED = auto()
    RATE = auto()
    NEXT = auto()
    # The regions from here on are the model's state.
    STOCK = auto()
    """Integrates its rate."""
    MEMORY = auto()
    """Takes its next value at the end of a step."""
    BELT = auto()
    """Has the address of something on the heap that changes."""
    FROZEN = auto()


@dataclass(eq=False)
class Storage:
    """The cells of one variable, the model's own or a hidden one."""

    origin: Origin
    size: int
    region: Region
    start: int = -1
    dimensions: Sequence[Dimension] = ()
    preset: NDArray[np.float64] | None = None
    defined: NDArray[np.bool_] | None = None
    """Only a model's own variable can lack elements."""
    remedy: str = ""
    has_blank_cells: bool = False
    change: "Storage | None" = None
    """A stock's rates, or a memory's next values."""
    holds_curves: bool = False
    curve: "Storage | None" = None
    """The curves of a graphical function."""
    series: "Storage | None" = None
    """The curves of a data variable."""
    is_all_data: bool = False
    """Whether its series alone give its values."""
    is_raw: bool = False

    @functools.cached_property
    def has_gaps(self) -> bool:
        return self.defined is not None and not self.defined.all()

    @property
    def shape(self) -> list[int]:
        return [len(each.members) for each in self.dimensions]

    def label(self, element: int) -> str:
        members: list[str] = []
        for dimension in reversed(self.dimensions):
            element, place = divmod(element, len(dimension.members))
            members.insert(0, dimension.labels[place])
        return element_name(shown(self.origin.name), members)


@dataclass(eq=False)
class Axis:
    """A loop over some members of a dimension."""

    dimension: Dimension
    places: Indices

    @classmethod
    def over(cls, dimension: Dimension) -> "Axis":
        return cls(dimension, np.arange(len(dimension.members)))

    def __len__(self) -> int:
        return len(self.places)


def _method_for(operator: str) -> Callable[["Node", "Operand"], "Node"]:
    return lambda left, right: arithmetic(operator, left, right)


@dataclass_transform(frozen_default=True, eq_default=False)
class Node:
    """Python's operators build further nodes, so that a function reads like its equations."""

    def __init_subclass__(cls) -> None:
        """Each kind of node is a frozen dataclass, and a node equals only itself."""
        dataclass(frozen=True, eq=False)(cls)

    __add__ = _method_for("+")
    __mul__ = _method_for("*")
    __truediv__ = _method_for("/")
    __lt__ = _method_for("<")
    __gt__ = _method_for(">")
    __le__ = _method_for("<=")
    __ge__ = _method_for(">=")
    __and__ = _method_for("and")
    __or__ = _method_for("or")

    def __neg__(self) -> "Node":
        return arithmetic("-", self)

    def __sub__(self, other: "Operand") -> "Node":
        return self + -other

    def __rtruediv__(self, other: float) -> "Node":
        return arithmetic("/", other, self)


Operand = Node | float


class Constant(Node):
    """This node is a number."""

    value: float


class Along(Node):
    """A number for each turn of an axis."""

    axis: Axis
    values: NDArray[Any]


class Read(Node):
    """The cell at `offset`, plus what each axis adds at its present turn."""

    storage: Storage
    offset: int = 0
    strides: tuple[tuple[Axis, Indices], ...] = ()

    def within(self, storage: Storage) -> "Read":
        """The same element of a variable with the same shape."""
        return Read(storage, self.offset, self.strides)

    def stepping(self, axis: Axis, offsets: Indices) -> "Read":
        if len(axis) == 1:
            return Read(self.storage, self.offset + int(offsets[0]), self.strides)
        strides = dict(self.strides)
        strides[axis] = strides.get(axis, 0) + offsets
        return Read(self.storage, self.offset, tuple(strides.items()))

    def is_at(self, other: "Read") -> bool:
        ours, theirs = dict(self.strides), dict(other.strides)
        if (self.storage, self.offset, ours.keys()) != (other.storage, other.offset, theirs.keys()):
            return False
        return all(np.array_equal(ours[axis], theirs[axis]) for axis in ours)


class Stretch(Node):
    """Neighbouring cells, which a routine gets as a vector."""

    first: Read
    length: int


class Output(Node):
    """The stretch that is being assigned, for a routine to fill."""


class Pick(Node):
    """The cell a computed distance from another, or `otherwise` if that leaves its variable."""

    base: Read
    distance: Node
    otherwise: float


class Arithmetic(Node):
    """Truth values are 1 and 0. "-" has one operand, and "+", "*", "and" and "or" any number."""

    operator: str
    operands: tuple[Node, ...]


class Apply(Node):
    """This node calls a routine with the values of its operands."""

    routine: Routine
    operands: tuple[Node, ...]


class Choose(Node):
    """This node computes only the branch that its condition selects."""

    condition: Node
    chosen: Node
    otherwise: Node


class Fold(Node):
    """`total = routine(total, *operands)` at each turn of the axes `where` that holds."""

    routine: Routine
    start: Node
    axes: tuple[Axis, ...]
    operands: tuple[Node, ...]
    where: Node


class Initially(Node):
    """`initial` while stocks get their first values, and `active` from then on."""

    active: Node
    initial: Node


class Alarm(Node):
    """Gives `value`, and raises a flag if the condition holds."""

    condition: Node
    value: Node
    flag: Storage
    is_fatal: bool
    mark: int = 1


class EachPoint(Node):
    """Gives the curve, after setting each y to `value`, in which `PointTime` is that point's x."""

    curve: Node
    value: Node


class PointTime(Node):
    """This node is the x of the point that `EachPoint` has reached."""


ZERO, ONE = Constant(0.0), Constant(1.0)


def node(operand: Operand) -> Node:
    return operand if isinstance(operand, Node) else Constant(float(operand))


def arithmetic(operator: str, *operands: Operand) -> Node:
    """Make the node that applies an operator to these nodes or numbers."""
    return Arithmetic(operator, tuple(map(node, operands)))


def apply(routine: Routine, *operands: Operand) -> Node:
    """Make the node that calls a routine with these nodes or numbers."""
    return Apply(routine, tuple(map(node, operands)))


def choose(condition: Node, chosen: Operand, otherwise: Operand) -> Node:
    """Make the node that chooses between two nodes or numbers."""
    return Choose(condition, node(chosen), node(otherwise))


def nth(options: Sequence[Node], number: Node, lowest: int) -> Node:
    """The option with this number, which counts from 1 and is known to be at least `lowest`."""
    chosen = options[lowest - 1]
    for place in range(lowest, len(options)):
        chosen = choose(number >= place + 1, options[place], chosen)
    return chosen


def children(parent: Node) -> list[Node]:
    fields = (value if isinstance(value, tuple) else (value,) for value in vars(parent).values())
    return [each for field in fields for each in field if isinstance(each, Node)]


def rewritten(parent: Node, change: Callable[[Read], Node]) -> Node:
    """A copy in which each plain read is what `change` makes of it."""
    if isinstance(parent, Read):
        return change(parent)
    if isinstance(parent, Stretch | Pick):
        return parent
    fields: dict[str, Any] = {}
    for name, value in vars(parent).items():
        if name == "operands":
            fields[name] = tuple(rewritten(each, change) for each in value)
        elif isinstance(value, Node):
            fields[name] = rewritten(value, change)
    original: Any = parent
    copy: Node = dataclasses.replace(original, **fields)
    return copy


def axes_of(root: Node) -> set[Axis]:
    """All that it varies along, those of its own folds included."""
    found: set[Axis] = set()
    pending = [root]
    while pending:
        match each := pending.pop():
            case Read(strides=strides):
                found.update(axis for axis, _ in strides)
            case Along(axis=axis):
                found.add(axis)
            case _:
                pending += children(each)
    return found
