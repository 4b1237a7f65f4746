"""The base of every part of a scenario: strict keys, times with units, and plain messages."""

import functools
import re
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from protocol.errors import BadInput, raise_any, suggest
from protocol.long_tables import LONG, Columns, LongTable, has_blanks, plain_rows
from protocol.tabular import Holds, Nicety
from protocol.time import UNITS, YEAR, exact_text, to_micros, unit_name

_YES, _NO = ("true", "yes", "y", "x", "1"), ("false", "no", "n", "0", "-")
_RATE = re.compile(r"(\d*\.?\d+)\s*(%?)\s*(?:/|per )\s*([^\W\d]+)")
_BLANK = object()
_set = object.__setattr__


class Fault(ValueError):
    """Raised in a validator to point at a key below the value that it checks."""

    def __init__(self, message: str, *at: str | int) -> None:
        super().__init__(message)
        self.at = at


class _UnknownKey(Fault):
    """It is wrong whatever the other keys say."""


def unit_of(info: ValidationInfo) -> int:
    """Return the scenario's time unit to a validator, in microseconds."""
    assert info.context is not None
    return int(info.context["unit"])


def note_doubt(info: ValidationInfo, text: str) -> None:
    """Note that a valid value is probably not what was meant."""
    if info.context and (notes := info.context.get("notes")) is not None:
        notes.append(text)


def _above_zero(micros: int) -> int:
    if micros <= 0:
        raise ValueError("this time must be more than zero.")
    return micros


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("write a number here, not true or false.")
    return value


def _percent(value: object) -> object:
    if isinstance(value, str) and (match := re.fullmatch(r"(\d*\.?\d+)\s*%", value.strip())):
        return float(f"{match[1]}e-2")
    return _not_a_switch(value)


def _rate_in(value: object, unit: int) -> float | None:
    """What a text such as "12000 per year" or "2%/month" comes to in this time unit."""
    if not (match := isinstance(value, str) and _RATE.fullmatch(value.strip())):
        return None
    amount = float(f"{match[1]}e-2" if match[2] else match[1])
    own = UNITS[unit_name(match[3])]
    return amount if own == unit else amount * unit / own


def _per_time(value: object, info: ValidationInfo) -> object:
    rate = _rate_in(value, unit_of(info)) if isinstance(value, str) and "%" not in value else None
    return value if rate is None else rate


def _per_year(value: object) -> object:
    if (rate := _rate_in(value, YEAR)) is not None:
        return rate
    if isinstance(value, int | float) and value > 1:
        raise ValueError(f'is {value:g} a percentage? Then write "{value:g}%".')
    return _percent(value)


def _date(value: object, info: ValidationInfo) -> int:
    if isinstance(value, str) and value.lstrip().startswith("-"):
        return -to_micros(value.lstrip()[1:], unit_of(info))
    if isinstance(value, int | float) and value < 0:
        return -to_micros(-value, unit_of(info))
    return to_micros(value, unit_of(info))


def _flag(value: object) -> object:
    word = str(value).strip().lower()
    if word not in (*_YES, *_NO):
        raise ValueError(f"write yes or no, not {value!r:.40}.")
    return word in _YES


def _listed(value: object) -> object:
    return value if value is None or isinstance(value, list) else [value]


OneOrMore = BeforeValidator(_listed)
"""Marks a list that may be written as its only element."""
Duration = Annotated[
    int,
    BeforeValidator(lambda value, info: to_micros(value, unit_of(info))),
    PlainSerializer(exact_text),
    WithJsonSchema({"type": ["number", "string"], "examples": [2.5, "90 min"]}),
    Holds.DURATION,
]
"""A field in microseconds, written as a number of the scenario's units or as "90 min"."""
Instant = Annotated[Duration, Holds.INSTANT]
Date = Annotated[
    int,
    BeforeValidator(_date),
    PlainSerializer(exact_text),
    WithJsonSchema({"type": ["number", "string"]}),
    Holds.INSTANT,
]
"""A time that may lie before the start."""
Flag = Annotated[bool, BeforeValidator(_flag), Holds.TEXT]
Span = Annotated[Duration, AfterValidator(_above_zero)]
Unit = Annotated[str, BeforeValidator(unit_name)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_switch)]
Amount = Annotated[float, Field(ge=0, le=1e15), BeforeValidator(_not_a_switch)]
Share = Annotated[
    float,
    Field(ge=0, le=1),
    BeforeValidator(_percent),
    WithJsonSchema({"type": ["number", "string"], "examples": [0.02, "2%"]}),
    Nicety.SHARE,
]
AmountPerTime = Annotated[
    Amount,
    BeforeValidator(_per_time),
    WithJsonSchema({"type": ["number", "string"], "examples": [2.5, "12000 per year"]}),
    Nicety.PER_TIME,
]
SharePerYear = Annotated[
    float,
    Field(ge=0, le=1e6),
    BeforeValidator(_per_year),
    PlainSerializer(lambda share: share if share <= 1 else f"{share!r} per year"),
    WithJsonSchema({"type": ["number", "string"], "examples": ["25%", "2% per month"]}),
    Nicety.SHARE,
    Nicety.PER_YEAR,
]
Whole = Annotated[int, Field(ge=0, le=10**12), BeforeValidator(_not_a_switch)]
Count = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_not_a_switch)]


class Spec(BaseModel):
    """The keys of one part of a scenario, as a frozen pydantic model.

    An unknown key is refused with a suggestion, and every fault gets its file and line.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if isinstance(data, dict | Mapping) and (keys := _allowed_keys(cls)) is not None:
            for key in data:
                if key not in keys:
                    raise _UnknownKey(f'unknown key "{key}". {suggest(key, keys)}', key)
        return data

    @classmethod
    def read(cls, data: object, unit: int, notes: list[str] | None = None) -> Self:
        """Validate `data`, whose bare times are in `unit`, and add any doubts to `notes`."""
        long: dict[str, Any] = {}
        if isinstance(data, dict):
            data = dict(data)
            for key, row in _tables(cls).items():
                if table := row.read_all(data.get(key), unit):
                    long[key], data[key] = table, table.rows_at([0])  # the rest is as valid
                elif columns := _columns_in(data.get(key)):
                    data[key] = plain_rows(columns)
        try:
            spec = cls.model_validate(data, context={"unit": unit, "notes": notes})
        except ValidationError as error:
            raise_any(_explain_all(error))
        return spec.model_copy(update=long) if long else spec

    @classmethod
    def of_valid(cls, **fields: Any) -> Self:
        """Build it from valid `fields`. Unlike `model_construct`, it copies no defaults."""
        return cls._assembled(_defaults(cls) | fields, set(fields))

    def with_valid(self, **fields: Any) -> Self:
        """A copy with these valid `fields`, for which `model_copy` takes three times as long."""
        return self._assembled(vars(self) | fields, self.__pydantic_fields_set__.union(fields))

    @classmethod
    def _assembled(cls, fields: dict[str, Any], given: set[str]) -> Self:
        spec = object.__new__(cls)
        _set(spec, "__dict__", fields)
        _set(spec, "__pydantic_fields_set__", given)
        _set(spec, "__pydantic_extra__", None)
        _set(spec, "__pydantic_private__", None)
        return spec


class RowSpec(Spec):
    """A row of a table that can be long, in which each distinct cell is validated only once.

    A field's checks must all be in its type, and a rule for several fields is an "after" validator.
    Rules are checked once for all rows that differ only in their `labels`.
    """

    labels: ClassVar[tuple[str, ...]] = ("item", "parent", "component", "reference", "description")

    @classmethod
    def read_all(cls, table: Any, unit: int) -> LongTable[Self] | None:
        """None for a short table, and for one with a fault or a doubt, which `read` then reports
        in its place."""
        if not (columns := _long_columns(table)):
            return None
        doubts: list[str] = []
        try:
            valid = cls._by_column(columns, {"unit": unit, "notes": doubts})
        except ValueError:
            return None
        return None if doubts else valid

    @classmethod
    def _by_column(cls, written: Columns, context: dict[str, Any]) -> LongTable[Self]:
        if not written.keys() <= keys_of(cls).keys():
            raise ValueError("a key is unknown")
        defaults, count = _defaults(cls), len(next(iter(written.values())))
        columns, spelt, sparse = Columns(), Columns(), []
        for key, cells in written.items():
            name, adapter = _column(cls, key)
            spelt[name] = spellings = _spellings(cells)
            distinct = dict(zip(spellings, cells, strict=True))
            if _BLANK in distinct:
                del distinct[_BLANK]
                sparse.append(name)
            valid = adapter.validate_python(list(distinct.values()), context=context)
            values = dict(zip(distinct, valid, strict=True)) | {_BLANK: defaults[name]}
            columns[name] = list(map(values.__getitem__, spellings))
        required = {name for name, field in cls.model_fields.items() if field.is_required()}
        if not required <= columns.keys() - sparse:
            raise ValueError("a key is missing")
        table = LongTable(columns, _given(spelt, sparse, count), defaults, cls._assembled)
        ruled = [spelt[name] for name in spelt if name in sparse or name not in cls.labels]
        unlike = dict(zip(zip(*ruled, strict=True), range(count), strict=False))
        for row in table.rows_at(list(unlike.values()) or [0]):
            cls.model_validate(row, context=context)
        return table


def _columns_in(table: Any) -> Columns | None:
    return table.get("columns") if isinstance(table, dict) else None


def _long_columns(table: Any) -> Columns | None:
    """With _BLANK for what a row leaves out, since a row that is written out may give None."""
    if columns := _columns_in(table):
        return {
            key: [_BLANK if cell is None else cell for cell in cells]
            if has_blanks(cells)
            else cells
            for key, cells in columns.items()
        }
    if not isinstance(table, list) or len(table) < LONG or set(map(type, table)) != {dict}:
        return None
    return {key: [row.get(key, _BLANK) for row in table] for key in set().union(*table)}


def _given(columns: Columns, sparse: list[str], count: int) -> list[set[str]]:
    """The fields that each row sets. Only the `sparse` columns have blanks."""
    always = columns.keys() - sparse
    if not sparse:
        return [always] * count
    filled = ([cell is not _BLANK for cell in columns[name]] for name in sparse)
    patterns = list(zip(*filled, strict=True))
    names = {pattern: always.union(compress(sparse, pattern)) for pattern in set(patterns)}
    return list(map(names.__getitem__, patterns))


def _spellings(cells: list[Any]) -> list[Any]:
    """Keys that are equal only for cells that are written alike, which 1, 1.0 and True are not."""
    if set(map(type, cells)) <= {str, int, type(None), type(_BLANK)}:
        return cells
    return [cell if cell is _BLANK else repr(cell) for cell in cells]


def keys_of(spec: type[Spec]) -> dict[str, FieldInfo]:
    """Return a spec's fields by the keys that a scenario writes."""
    return {field.alias or name: field for name, field in spec.model_fields.items()}


@functools.cache
def _tables(spec: type[Spec]) -> dict[str, type[RowSpec]]:
    return {
        key: row
        for key, field in keys_of(spec).items()
        if get_origin(field.annotation) is list
        and type(row := get_args(field.annotation)[0]) is type(RowSpec)
        and issubclass(row, RowSpec)
    }


@functools.cache
def _column(spec: type[Spec], key: str) -> tuple[str, TypeAdapter[list[Any]]]:
    """The name of a key's field, and what validates a list of its values."""
    name = dict(zip(keys_of(spec), spec.model_fields, strict=True))[key]
    cell: Any = spec.model_fields[name].rebuild_annotation()
    return name, TypeAdapter(list[cell], config=ConfigDict(coerce_numbers_to_str=True))


@functools.cache
def _defaults(spec: type[Spec]) -> dict[str, Any]:
    """Copies of an object's dict share its keys (PEP 412), and so take a third of the memory."""
    holder = type("Defaults", (), {})()
    for name, field in spec.model_fields.items():
        setattr(holder, name, field.get_default(call_default_factory=True))
    defaults: dict[str, Any] = vars(holder)
    return defaults


@functools.cache
def _allowed_keys(spec: type[Spec]) -> dict[str, None] | None:
    return dict.fromkeys(keys_of(spec)) if spec.model_config.get("extra") == "forbid" else None


def _explain_all(errors: ValidationError) -> Iterator[BadInput]:
    last: ErrorDetails | None = None
    for error in errors.errors(include_url=False):
        if not (last and _is_another_form(error, last)):
            explained, cause = explain(error), error.get("ctx", {}).get("error")
            is_a_rule = isinstance(cause, Fault) and not isinstance(cause, _UnknownKey)
            explained.stands_alone = not is_a_rule and error["type"] != "missing"
            yield explained
        last = error


def _is_another_form(error: ErrorDetails, last: ErrorDetails) -> bool:
    """A value that may have several types fails as each of them."""
    form = str(error["loc"][-1]) if error["loc"] else ""
    is_a_type = form in ("int", "float", "str", "bool") or "[" in form or form[:1].isupper()
    return is_a_type and error["input"] is last["input"]


def explain(error: ErrorDetails) -> BadInput:
    at, given = error["loc"], error["input"]
    key = next((key for key in reversed(at) if isinstance(key, str)), "scenario")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Fault):
        return BadInput(str(cause), (*at, *cause.at))
    if cause:
        return BadInput(f"{key}: {cause}", at)
    if error["type"] == "missing":
        return BadInput(f'"{key}" is missing. Add it.', at)
    if error["type"] in ("model_type", "dict_type"):
        wanted = "should be a mapping, such as {key: value}"
    else:
        wanted = error["msg"].removeprefix("Input ").removeprefix("List ").replace("'", '"')
    return BadInput(f"{key} {wanted}, but it is {given!r:.60}.", at)
