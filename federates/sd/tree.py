"""A model as read from its file, whichever tool saved it."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

from federates.sd.names import canonical, shown
from protocol.errors import BadInput

NA = -(2.0**109)
"""Vensim's mark for a missing value. It is finite, so that `x = :NA:` can be true."""


class Invalid(Exception):
    """What is wrong with a variable, as the rest of a sentence that begins with its name."""


class Origin(NamedTuple):
    """An origin gives the file, the line and the variable that a message points to."""

    file: str
    line: int
    name: str

    def says(self, problem: str) -> str:
        return f'{self.file}:{self.line}: "{shown(self.name):.200}" {problem}'

    def refusal(self, problem: str) -> BadInput:
        return BadInput(self.says(problem))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except Invalid as error:
            raise self.refusal(str(error)) from None


class Between(IntEnum):
    """What a curve gives between and beyond its points."""

    INTERPOLATE = 0
    EXTRAPOLATE = 1
    HOLD_BACKWARD = 2
    LOOK_FORWARD = 3
    RAW = 4


@dataclass(frozen=True, slots=True)
class Numeral:
    """This expression is a number as it was written."""

    value: float


@dataclass(frozen=True, slots=True)
class Quotation:
    """This expression is a text in quotes, such as a file's name."""

    text: str


@dataclass(frozen=True, slots=True)
class Points:
    """This expression lists the points of a lookup or of a data series."""

    pairs: Sequence[tuple[float, float]]
    between: Between = Between.INTERPOLATE


@dataclass(frozen=True, slots=True)
class Listed:
    """A value for each element of the left side. One with None is not defined by this list."""

    values: Sequence[float | Points | None]


@dataclass(frozen=True, slots=True)
class Name:
    """This expression names a variable, a range or a member."""

    text: str
    subscripts: tuple["Expression", ...] = ()
    across: bool = False
    """A range that a function such as SUM runs across: `region!` or `*:region`."""


@dataclass(frozen=True, slots=True)
class Span:
    """XMILE's subscript `*`, or `first:last`."""

    bounds: tuple["Expression", ...] = ()


@dataclass(frozen=True, slots=True)
class Call:
    """This expression calls a function, a macro or a lookup."""

    function: Name
    arguments: tuple["Expression", ...]
    outputs: tuple[Name, ...] = ()


@dataclass(frozen=True, slots=True)
class Operation:
    """An operator, or a step that a reader spells out, such as a conveyor's exit."""

    operator: str
    operands: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class SetByCall:
    """The equation of a variable that is one of a call's further outputs."""


Expression = Numeral | Quotation | Points | Listed | Name | Span | Call | Operation | SetByCall


def operation(operator: str, *operands: Expression) -> Operation:
    """Make the expression that applies an operator to these operands."""
    return Operation(operator, operands)


OMITTED = operation("omitted")
"""An argument that is left empty, as in `NORMAL(9, 2, , 0)`."""


def parts(expression: Expression) -> tuple[Expression, ...]:
    """Return the expressions directly inside this one."""
    match expression:
        case Name(subscripts=inner) | Span(bounds=inner) | Operation(operands=inner):
            return inner
        case Call():
            return (expression.function, *expression.arguments)
    return ()


@dataclass(eq=False)
class Dimension:
    """A dimension of XMILE, or a subscript range of Vensim."""

    name: str
    labels: Sequence[str]
    maps: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each range that it maps to, its own member for each of that range's."""

    @functools.cached_property
    def members(self) -> tuple[str, ...]:
        return tuple(map(canonical, self.labels))

    @functools.cached_property
    def places(self) -> dict[str, int]:
        return {member: place for place, member in enumerate(self.members)}

    @property
    def has_repeats(self) -> bool:
        """Only Vensim's ranges may, as in a mapping that gives several members one partner."""
        return len(self.places) < len(self.members)

    @property
    def repeated(self) -> str:
        """The label of the first member that comes again."""
        return next(self.labels[n] for n, each in enumerate(self.members) if self.places[each] != n)


@dataclass
class Equation:
    """An equation defines the elements of a variable that its subscripts select."""

    origin: Origin
    expression: Expression
    subscripts: Sequence[str] = ()
    exceptions: list[Sequence[str]] = field(default_factory=list)
    is_data: bool = False
    """It gives values at points in time, as `:=` does."""


@dataclass
class Definition:
    """A variable, with the equations of all its elements."""

    origin: Origin
    equations: list[Equation]
    units: str = ""
    dimensions: Sequence[Dimension] | None = None
    """Vensim declares none: they follow from the equations."""
    is_lookup: bool = False
    between: Between = Between.INTERPOLATE
    """Of its data."""
    curve: str = ""
    """The hidden lookup of a variable that is a graphical function."""
    driven: str = ""
    """The hidden variable that a link or a parameter replaces, if not this one."""
    stream: str = ""
    """The name that its random numbers go by, if not its own."""
    takes_links: bool = True
    role: str = ""
    """If it does not show in the equations."""
    remedy: str = "Give it an equation."
    """For an element that is used and has no value."""
    has_blank_cells: bool = False
    """Whether it is a table of constants with blanks. To use one is only a warning."""

    @property
    def name(self) -> str:
        return self.origin.name


@dataclass
class Macro:
    """A macro is a function that the model defines, with variables of its own."""

    origin: Origin
    parameters: list[str]
    result: Expression
    definitions: dict[str, Definition] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    defaults: list[Expression] = field(default_factory=list)
    """Of the last parameters."""


class TimeAxis(NamedTuple):
    """The names of the variables that set it."""

    start: str
    stop: str
    step: str
    save: str


@dataclass
class ModelTree:
    """Its dictionaries go by canonical names."""

    dialect: Literal["vensim", "xmile", "stella"]
    time_axis: TimeAxis
    definitions: dict[str, Definition] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    macros: dict[str, Macro] = field(default_factory=dict)
    time_unit: str = ""
    method: str = "Euler"
    out_of_range: float = 0.0
    """What a computed subscript gives beyond its dimension."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Remarks that cannot change the result."""
