"""Puts tokens in place of all of a model's text, and refuses what cannot be run faithfully.

PySD writes names and comments into the Python that it generates. After this step there is
nothing of the user's left to write, and names differ only where Vensim and Stella say they do.
"""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from pysd.builders.python.python_functions import functionspace
from pysd.py_backend.external import ExtSubscript
from pysd.translators.structures import abstract_expressions as syntax
from pysd.translators.structures import abstract_model as abstract

from federates.decoding import decode
from federates.federate import stream_key
from federates.sd.functions import RANDOM, TEMPLATES
from federates.sd.source import (
    ParsedModel,
    Tree,
    call,
    canonical,
    operation,
    rebuild,
    reference,
    refusal,
)
from protocol.errors import suggest

_EXTERNAL = (syntax.GetConstantsStructure, syntax.GetDataStructure, syntax.GetLookupsStructure)
_SPREADSHEETS = (".xls", ".xlsx", ".xlsm", ".ods")


class Tokens:
    def __init__(self, source: ParsedModel, files: Mapping[str, bytes], folder: Path) -> None:
        self._source = source
        self._files = files
        self._folder = folder
        self.variables = {"time": "time", **source.controls}
        self._subscripts: dict[str, str] = {}
        self.names: dict[str, str] = {}
        """What each token stands for."""
        self._macros = {canonical(section.name) for section in source.sections[1:]}
        self._defined: dict[str, Any] = {}
        self._calls: Counter[str] = Counter()
        self._owner = ""

    def replace(self) -> None:
        functionspace.update(TEMPLATES)
        main = self._source.sections[0]
        for dimension in main.subscripts:
            self._declare(dimension)
        for dimension in main.subscripts:
            self._owner, members = dimension.name, dimension.subscripts
            dimension.name = self._subscript(dimension.name)
            dimension.mapping = [self._subscript(each) for each in dimension.mapping]
            if isinstance(members, str):
                dimension.subscripts = self._subscript(members)
            else:
                dimension.subscripts = [self._subscript(each) for each in members]
        for section in self._source.sections:
            self._section(section)

    def _declare(self, dimension: Any) -> None:
        self._owner = dimension.name
        if isinstance(place := dimension.subscripts, dict):
            where = [self._file(place["file"]), *(place[key] for key in list(place)[1:])]
            dimension.subscripts = ExtSubscript(*where, self._folder).subscript
        members = dimension.subscripts if isinstance(dimension.subscripts, list) else []
        for name in (dimension.name, *members):
            token = self._subscripts.setdefault(canonical(name), f"s{len(self._subscripts)}")
            self.names.setdefault(token, name.strip('"'))

    def _section(self, section: Any) -> None:
        self._defined = dict.fromkeys(["time", *map(canonical, section.params)])
        for element in section.elements:
            if first := self._defined.get(canonical(element.name)):
                if not element.components[0].subscripts[0]:
                    raise refusal(element.name, "is defined twice. Rename one.")
                first.components += element.components
            else:
                self._defined[canonical(element.name)] = element
        section.elements = [element for element in self._defined.values() if element]
        section.params = [self._variable(name) for name in section.params]
        if section.returns:
            raise refusal(section.name, "is a macro with several outputs, which is not supported.")
        section.name = "model" if section.type == "main" else self._variable(section.name)
        section.path = self._folder / f"{section.name}.py"
        section.constraints = section.test_inputs = []
        for element in section.elements:
            self._owner = element.name
            if len(element.components) > 1 and not element.components[0].subscripts[0]:
                raise refusal(element.name, "is defined twice. Rename one.")
            for component in element.components:
                own, excepted = component.subscripts
                groups = [[self._subscript(name) for name in group] for group in (own, *excepted)]
                component.subscripts = groups[0], groups[1:]
                component.ast = self._expression(component.ast)
            element.name, element.units = self._variable(element.name), ""
            element.documentation, element.limits = "", (None, None)

    def _variable(self, name: str) -> str:
        return self.variables.setdefault(canonical(name), f"v{len(self.variables)}")

    def _subscript(self, name: str) -> str:
        bare = name.strip().removesuffix("!")
        if (token := self._subscripts.get(canonical(bare))) is None:
            hint = suggest(bare, self.names.values())
            raise refusal(self._owner, f'uses the subscript "{bare}", which is not defined. {hint}')
        return token + name.strip()[len(bare) :]

    def _expression(self, tree: Tree) -> Tree:
        if isinstance(tree, str):
            raise refusal(self._owner, f"has the text {tree!r} where a number is needed.")
        if isinstance(tree, syntax.ReferenceStructure):
            return self._reference(tree)
        if isinstance(tree, syntax.CallStructure):
            return self._call(tree)
        if isinstance(tree, _EXTERNAL):
            file, *places = vars(tree).values()
            if not all(isinstance(p, str) and not re.search(r"['\\\x00-\x1f]", p) for p in places):
                raise refusal(self._owner, "must name its sheet and cells in plain quoted text.")
            return type(tree)(self._file(file), *places)
        if isinstance(tree, syntax.LogicStructure) and {":AND:", ":OR:"} <= set(tree.operators):
            return self._expression(_and_before_or(tree))
        tree = rebuild(tree, self._expression) if dataclasses.is_dataclass(tree) else tree
        return _in_floating_point(tree) if isinstance(tree, syntax.ArithmeticStructure) else tree

    def _reference(self, tree: Tree) -> Tree:
        name = canonical(tree.reference)
        subscripts = tree.subscripts.subscripts if tree.subscripts else ()
        if name in self._defined:
            return reference(self._variable(name), [self._subscript(each) for each in subscripts])
        if (control := self._source.controls.get(name.removesuffix("$"))) or name == "time$":
            return call(f"model_{control}") if control else reference("time")
        if name in self._subscripts:
            return reference(self._subscripts[name])
        hint = suggest(name, (known for known in self._defined if "\0" not in known))
        raise refusal(self._owner, f'uses "{name}", which is not defined. {hint}')

    def _call(self, tree: Tree) -> Tree:
        name, given = canonical(tree.function.reference), tree.arguments
        function = name.replace(" ", "_")
        element = self._defined.get(name)
        is_lookup = element and isinstance(element.components[0], abstract.AbstractLookup)
        if name in self._macros:
            return call(self._variable(name), *map(self._expression, given))
        if is_lookup or (name in self._defined and function not in functionspace):
            target = self._reference(tree.function)
            return syntax.CallStructure(target, tuple(map(self._expression, given)))
        if function == "a_function_of":
            raise refusal(self._owner, "has no equation (A FUNCTION OF). Give it one.")
        if function not in functionspace or function == "get_time_value":
            raise refusal(self._owner, f"calls {name.upper()}, which is not supported. Replace it.")
        if function in RANDOM:
            self._calls[self._owner] += 1
            site = stream_key(canonical(self._owner), self._calls[self._owner]) >> 12
            given = (site, *given[: RANDOM[function][0]])
        wanted = len(set(re.findall(r"%\((\d)\)s", functionspace[function][0])))
        if len(given) != wanted + (function == "invert_matrix"):  # its size goes unused
            raise refusal(self._owner, f"calls {name.upper()} with the wrong number of arguments.")
        return call(function, *map(self._expression, given))

    def _file(self, name: object) -> str:
        """Copy a data file beside the translation, under a name of ours."""
        if name not in self._files:
            raise refusal(self._owner, f"reads the file {name!r}, which is not beside the model.")
        data, suffix = self._files[str(name)], PureWindowsPath(str(name)).suffix.lower()
        if suffix not in _SPREADSHEETS:
            data, suffix = decode(data, str(name)).encode(), ".csv" if suffix == ".csv" else ".tab"
        token = f"f{sorted(self._files).index(str(name))}"
        self.names[token] = PureWindowsPath(str(name)).stem
        (self._folder / f"{token}{suffix}").write_bytes(data)
        return f"{token}{suffix}"


def _in_floating_point(tree: Tree) -> Tree:
    """Python's own / and ** raise or turn complex, which would take a whole array with them."""
    if tree.operators[0] == "^":
        return functools.reduce(lambda power, base: call("^", base, power), tree.arguments[::-1])
    if "/" not in tree.operators:
        return tree
    result = tree.arguments[0]
    for operator, operand in zip(tree.operators, tree.arguments[1:], strict=True):
        result = call("/", result, operand) if operator == "/" else operation("*", result, operand)
    return result


def _and_before_or(tree: Tree) -> Tree:
    terms = [tree.arguments[0]]
    for operator, operand in zip(tree.operators, tree.arguments[1:], strict=True):
        if operator == ":AND:":
            operand = syntax.LogicStructure([operator], (terms.pop(), operand))
        terms.append(operand)
    return syntax.LogicStructure([":OR:"] * (len(terms) - 1), tuple(terms))
