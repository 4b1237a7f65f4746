"""Reads a Vensim model (.mdl) into a model tree."""

import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from federates.native.cache import cached
from federates.sd import tree
from federates.sd.names import canonical
from federates.sd.reading.spreadsheets import Spreadsheets
from federates.sd.reading.vensim.ranges import resolve_ranges
from federates.sd.reading.vensim.statements import (
    MacroEnd,
    MacroStart,
    Parsed,
    RangeStatement,
    Statement,
)
from federates.sd.tree import Definition, Equation, ModelTree, Name, Origin, Quotation, SetByCall
from protocol.errors import BadInput

_TIME_AXIS = tree.TimeAxis("initial time", "final time", "time step", "saveper")
_SKETCH = "\\---///"
_METHODS = {"1": "RK4 Auto", "3": "RK2 Auto", "4": "RK2 Auto", "5": "RK4"}


def read_vensim(text: str, file: str, spreadsheets: Spreadsheets) -> ModelTree:
    """Read the text of a .mdl file into a model tree."""
    equations, _, settings = text.partition(_SKETCH)
    model = ModelTree("vensim", _TIME_AXIS, out_of_range=tree.NA)
    entries = list(_outside_macros(iter(_entries(equations.rstrip("\\"), file)), model))
    if not entries:
        raise BadInput(f"{file} holds no Vensim equations. Save the model as text (.mdl).")

    ranges: dict[str, tuple[Origin, RangeStatement]] = {}
    variables = []
    for entry in entries:
        origin, statement, key = entry.origin, entry.statement, canonical(entry.origin.name)
        if isinstance(statement, RangeStatement):
            if ranges.setdefault(key, (origin, statement))[1] != statement:
                raise origin.refusal(f"is defined on line {ranges[key][0].line} too. Remove one.")
        elif isinstance(statement, Statement) and isinstance(statement.right, Quotation):
            if statement.left.subscripts:
                raise origin.refusal("is a string with subscripts, which is not supported.")
            spreadsheets.strings[key] = statement.right.text
        else:
            variables.append(entry)
    model.dimensions = resolve_ranges(ranges, spreadsheets.members, model.warnings)
    model.definitions = _definitions(variables)
    for definitions in (model.definitions, *(m.definitions for m in model.macros.values())):
        for definition in definitions.values():
            spreadsheets.fill_in(definition, model.dimensions)

    if missing := [name.upper() for name in _TIME_AXIS if name not in model.definitions]:
        raise BadInput(f"{file} does not define {missing[0]}. Is the file cut off?")
    model.time_unit = next(filter(None, (model.definitions[name].units for name in _TIME_AXIS)), "")
    _read_settings(settings, file, model)
    return model


def _entries(text: str, file: str) -> list[Parsed]:
    """They are kept between runs, since the parser takes longer to start than most models."""

    def parse() -> bytes:
        from federates.sd.reading.vensim.syntax import parse_entries

        return pickle.dumps(list(parse_entries(text, file)))

    here = Path(__file__)
    code = [source for folder in here.parents[:3] for source in sorted(folder.glob("*.py"))]
    inputs: list[str | Path] = [text, file, *code, here.with_name("grammar.lark"), sys.version]
    entries: list[Parsed] = pickle.loads(cached("equations", inputs, parse))
    return entries


def _outside_macros(entries: Iterator[Parsed], model: ModelTree) -> Iterator[Parsed]:
    """The model's own entries. Those of its macros go into the tree."""
    for entry in entries:
        if isinstance(entry.statement, MacroEnd):
            raise BadInput(f"{entry.origin.file}:{entry.origin.line}: no macro has begun here.")
        if isinstance(entry.statement, MacroStart):
            macro = _macro(entry.origin, entry.statement, entries)
            if model.macros.setdefault(canonical(entry.origin.name), macro) is not macro:
                raise entry.origin.refusal("is a macro that is defined twice. Remove one.")
        else:
            yield entry


def _macro(origin: Origin, start: MacroStart, entries: Iterator[Parsed]) -> tree.Macro:
    body: list[Parsed] = []
    for entry in entries:
        if isinstance(entry.statement, MacroEnd):
            result = Name(origin.name)
            return tree.Macro(origin, start.parameters, result, _definitions(body), start.outputs)
        if not isinstance(entry.statement, Statement) or entry.statement.left.subscripts:
            raise entry.origin.refusal("is inside a macro, which holds only plain equations.")
        body.append(entry)
    raise origin.refusal('is a macro without ":END OF MACRO:".')


def _definitions(entries: Iterable[Parsed]) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}

    def definition_of(origin: Origin) -> Definition:
        return definitions.setdefault(canonical(origin.name), Definition(origin, []))

    for origin, statement, units in entries:
        assert isinstance(statement, Statement)
        left, definition = statement.left, definition_of(origin)
        definition.units = units or definition.units
        definition.is_lookup |= statement.is_lookup
        definition.between = statement.between or definition.between
        if statement.right is None:
            continue
        own = Equation(origin, statement.right, left.subscripts, left.exceptions, statement.is_data)
        definition.equations.append(own)
        for output in _outputs(statement.right):
            named = origin._replace(name=output.text)
            written = [each.text for each in output.subscripts if isinstance(each, Name)]
            equation = Equation(named, SetByCall(), written or left.subscripts, left.exceptions)
            definition_of(named).equations.append(equation)
    for definition in definitions.values():
        if not definition.equations:
            raise definition.origin.refusal("has no equation, only A FUNCTION OF. Give it one.")
    return definitions


def _outputs(expression: tree.Expression) -> Iterator[Name]:
    if isinstance(expression, tree.Call):
        yield from expression.outputs
    for part in tree.parts(expression):
        yield from _outputs(part)


def _read_settings(settings: str, file: str, model: ModelTree) -> None:
    if method := re.search(r"^15:\d+,\d+,\d+,(\d)", settings, re.MULTILINE):
        model.method = _METHODS.get(method[1], "Euler")
    if changes := re.search(r"^\d+:(.*\.cin)\b", settings, re.MULTILINE | re.IGNORECASE):
        model.warnings.append(
            f"{file} was last run with the changes in {changes[1]}, which are not read. "
            "Put those that you want under `parameters:`."
        )
