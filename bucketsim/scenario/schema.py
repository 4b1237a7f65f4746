"""The JSON Schema of scenario files, made from the classes that check them."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic.json_schema import WithJsonSchema, models_json_schema

from bucketsim.scenario.dates import WorkingTimeSpec
from bucketsim.scenario.spec import MemberSpec, ScenarioSpec
from bucketsim.scenario.workbook.settings import WorkbookSpec
from bucketsim.tables.columns import ColumnSpec, JoinSpec, TableSpec
from bucketsim.tables.shapes import Shape, shapes_of
from federates.interface.registry import kind_named, kind_names
from protocol.spec import OneOrMore, Spec, keys_of
from protocol.time import UNITS

Schema = dict[str, Any]

DRAFT = "https://json-schema.org/draft/2020-12/schema"
_TEXT, _LIST = {"type": "string"}, {"type": "array"}


class _Definitions:
    def __init__(self, specs: list[type[Spec]]) -> None:
        references, schema = models_json_schema([(spec, "validation") for spec in specs])
        self.references = {spec: reference for (spec, _), reference in references.items()}
        self.by_name: dict[str, Schema] = schema["$defs"]

    def of(self, spec: type[Spec]) -> Schema:
        return self.by_name[self.references[spec]["$ref"].rpartition("/")[2]]

    def keys(self, spec: type[Spec]) -> Schema:
        keys: Schema = self.of(spec).setdefault("properties", {})
        return keys

    def widen(self, spec: type[Spec], key: str, *others: Schema) -> None:
        """Add the short forms that the validators accept."""
        self.keys(spec)[key] = {"anyOf": [self.keys(spec)[key], *others]}


def scenario_schema() -> Schema:
    """Return the JSON Schema of scenario files, with every installed kind's keys."""
    kinds = {name: kind_named(name).spec for name in kind_names()}
    shapes = [
        (spec, shape)
        for spec in dict.fromkeys(kinds.values())
        for shape in shapes_of(spec).values()
    ]
    shapes += [(outer.row, shape) for _, outer in shapes for shape in shapes_of(outer.row).values()]
    shapes += [(WorkingTimeSpec, shape) for shape in shapes_of(WorkingTimeSpec).values()]
    own = ScenarioSpec, MemberSpec, TableSpec, JoinSpec, ColumnSpec, WorkingTimeSpec, WorkbookSpec
    specs: list[type[Spec]] = list(dict.fromkeys([*own, *kinds.values()]))
    for spec in specs:
        inner = (
            each for field in spec.model_fields.values() for each in _specs_in(field.annotation)
        )
        specs += [each for each in dict.fromkeys(inner) if each not in specs]
    definitions = _Definitions(specs)
    for spec in specs:
        _allow_single_elements(definitions, spec)
    for spec, shape in shapes:
        _allow_files(definitions, spec, shape)
    definitions.keys(TableSpec)["columns"]["additionalProperties"]["anyOf"] += [_TEXT, _LIST]
    definitions.widen(ScenarioSpec, "bucket", {"type": ["number", "string"]})
    for key in ("costs", "revenues"):
        postings = definitions.keys(ScenarioSpec)[key]
        postings["additionalProperties"] = {"anyOf": [postings["additionalProperties"], _TEXT]}
    definitions.keys(ScenarioSpec)["calendar"] = definitions.references[WorkingTimeSpec]
    definitions.keys(ScenarioSpec)["time_unit"]["examples"] = list(UNITS)
    definitions.keys(MemberSpec)["kind"] = {"enum": list(kinds)}
    for spec in kinds.values():
        definitions.keys(spec).update(definitions.keys(MemberSpec))
    definitions.of(MemberSpec)["allOf"] = [
        {
            "if": {"properties": {"kind": {"const": name}}, "required": ["kind"]},
            "then": definitions.references[spec],
        }
        for name, spec in kinds.items()
    ]
    _allow_a_workbook(definitions)
    top = definitions.by_name.pop(ScenarioSpec.__name__)
    return {"$schema": DRAFT, **top, "$defs": definitions.by_name}


def _allow_a_workbook(definitions: _Definitions) -> None:
    """It brings the keys that are otherwise required, and the kinds of its federates."""
    top, member = definitions.of(ScenarioSpec), definitions.of(MemberSpec)
    top["properties"]["workbook"] = {"anyOf": [_TEXT, definitions.references[WorkbookSpec]]}
    with_kinds = {"additionalProperties": {"required": member.pop("required")}}
    top["if"] = {"required": ["workbook"]}
    top["else"] = {"required": top.pop("required"), "properties": {"federates": with_kinds}}


def _specs_in(annotation: Any) -> Iterator[type[Spec]]:
    """Those with a definition of their own in the schema."""
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        yield annotation
    elif not any(isinstance(mark, WithJsonSchema) for mark in get_args(annotation)):
        for argument in get_args(annotation):
            yield from _specs_in(argument)


def _allow_single_elements(definitions: _Definitions, spec: type[Spec]) -> None:
    for key, field in keys_of(spec).items():
        if OneOrMore in field.metadata:
            written = definitions.keys(spec)[key]
            listed = written["anyOf"][0] if "anyOf" in written else written
            definitions.widen(spec, key, listed["items"])


def _allow_files(definitions: _Definitions, spec: type[Spec], shape: Shape) -> None:
    file, table = definitions.references[TableSpec], definitions.keys(spec)[shape.name]
    if not shape.table.key:
        table["items"] = {"anyOf": [table["items"], _TEXT, file]}
    definitions.widen(spec, shape.name, _TEXT, file)
    definitions.keys(shape.row).update({column: {} for column in shape.table.extra})
    if shape.table.arrange:
        definitions.of(shape.row)["required"] = []
