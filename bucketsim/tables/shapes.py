"""The tables of a spec and their columns, as its fields declare them."""

import functools
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from bucketsim.tables.synonyms import usual_headers
from protocol.spec import Spec, keys_of
from protocol.tabular import AlsoHeaded, Holds, Nicety, Table

_UNMARKED = {str: Holds.TEXT, int: Holds.NUMBER, float: Holds.NUMBER}


class Shape(NamedTuple):
    """A shape lists one table's columns, and what each holds."""

    name: str
    table: Table
    row: type[Spec]
    columns: dict[str, Holds]
    required: list[str]
    marks: dict[str, list[object]]

    @property
    def has_orders(self) -> bool:
        """Whether its rows are orders, which may be partly delivered."""
        return self.name in ("demand", "orders", "releases") and "quantity" in self.columns

    def own_headers(self, column: str) -> list[str]:
        return [column, *self.marked_headers(column)]

    def synonyms(self, column: str) -> list[str]:
        """Its field's other headers, and then those that are usual in exports."""
        return [*self.marked_headers(column), *usual_headers(self.name, column)]

    def marked_headers(self, column: str, kind: type[AlsoHeaded] = AlsoHeaded) -> list[str]:
        marks = self.marks.get(column, ())
        return [header for mark in marks if isinstance(mark, kind) for header in mark.headers]

    def is_random_time(self, column: str) -> bool:
        is_a_time = self.columns[column] == Holds.DURATION
        return is_a_time and self.is_marked(column, Nicety.RANDOM)

    def default_of(self, column: str) -> object:
        return keys_of(self.row)[column].get_default(call_default_factory=True)

    def is_seldom(self, column: str) -> bool:
        return self.is_marked(column, Nicety.SELDOM) or self.is_marked(column, Nicety.INCIDENTAL)

    def is_marked(self, column: str, nicety: Nicety) -> bool:
        return any(mark is nicety for mark in self.marks.get(column, ()))


@functools.cache
def shapes_of(spec: type[Spec]) -> dict[str, Shape]:
    """By the key of each table."""
    return {
        key: _shape(key, mark, get_args(field.annotation)[-1])
        for key, field in keys_of(spec).items()
        for mark in field.metadata
        if isinstance(mark, Table)
    }


@functools.cache
def shape_of_rows(row: type[Spec]) -> Shape:
    """The columns of any spec, whether or not it is the row of a table."""
    return _shape("", Table(), row)


def _shape(name: str, table: Table, row: type[Spec]) -> Shape:
    naming = [table.key] if table.key else []
    shape = Shape(name, table, row, dict.fromkeys([*naming, *table.extra], Holds.TEXT), naming, {})
    for key, field in keys_of(row).items():
        marks = [*_marks(field.annotation), *field.metadata]
        holds = [Holds.NO_COLUMN, *(mark for mark in marks if isinstance(mark, Holds))][-1]
        if holds == Holds.NO_COLUMN:
            continue
        shape.columns[key] = holds
        shape.marks[key] = marks
        if field.is_required() and key not in table.optional:
            shape.required.append(key)
    return shape


def _marks(annotation: Any) -> Iterator[object]:
    """What the bare type holds, and then its marks from the innermost on."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _marks(arguments[0])
        yield from arguments[1:]
    elif origin in (Union, UnionType):
        yield from _marks(next(each for each in arguments if each is not NoneType))
    elif holds := _UNMARKED.get(type(arguments[0]) if origin is Literal else annotation):
        yield holds
