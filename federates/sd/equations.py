"""XMILE's expressions, parsed with the precedence that its specification gives."""

import math
import re
from collections.abc import Callable

from pysd.translators.structures import abstract_expressions as syntax
from pysd.translators.xmile.xmile_structures import structures

from federates.sd.source import Tree, call, canonical, operation, reference

_TOKEN = re.compile(
    r"""\s*(?:\{[^}]*\}\s*)*(
        (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?
        | "(?:\\.|[^"\\])*"
        | [^\W\d](?:[\w$'.]|[^\x00-\x7f\s])*
        | <> | <= | >= | \S | $
    )""",
    re.VERBOSE,
)
_LEVELS = (("or",), ("and",), ("=", "<>"), ("<", "<=", ">", ">="), ("+", "-"), ("*", "/", "mod"))
_WORDS = {"if", "then", "else", "and", "or", "not", "mod"}
_CONSTANTS = {"pi": math.pi, "inf": 1e308}
# By name and number of arguments.
_FUNCTIONS: dict[tuple[str, int], Callable[..., Tree]] = {
    ("init", 1): syntax.InitialStructure,
    ("int", 1): lambda x: call("floor", x),
    ("round", 1): lambda x: call("floor", operation("+", x, 0.5)),
    ("log10", 1): lambda x: call("log", x, 10),
    ("logn", 1): lambda x: call("ln", x),
    ("sum", 1): lambda x: call("sum", x),
    ("max", 1): lambda x: call("vmax", x),
    ("min", 1): lambda x: call("vmin", x),
    ("previous", 1): lambda x: syntax.DelayFixedStructure(x, reference("dt"), 0),
    ("previous", 2): lambda x, first: syntax.DelayFixedStructure(x, reference("dt"), first),
    ("pulse", 2): lambda size, first: call("impulse", size, first, 0),
    ("pulse", 3): lambda size, first, interval: call("impulse", size, first, interval),
    ("ramp", 2): lambda slope, start: call("ramp", slope, start, 1e308),
    ("if then else", 3): lambda *given: call("if_then_else", *given),
    **{
        (name, count): make
        for name in ("delay", "delay1", "delay3", "delayn", "smth1", "smth3", "smthn", "safediv")
        for count, make in structures[name].items()
    },
    **{(name, n): make for name in ("trend", "forcst") for n, make in structures[name].items()},
}
_RANDOM = {
    "random": ("random_uniform", 2),
    "uniform": ("random_uniform", 2),
    "normal": ("gaussian", 2),
    "lognormal": ("lognormal", 2),
    "exprnd": ("exponential", 1),
    "poisson": ("poisson", 1),
}


class Parser:
    def __init__(self, text: str, lookups: set[str]) -> None:
        self._tokens = ["", *reversed([token for token in _TOKEN.findall(text) if token])]
        self._lookups = lookups

    def parse(self) -> Tree:
        tree = self._expression()
        self._expect("")
        return tree

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop().lower() if self._tokens[-1].lower() in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._unexpected()

    def _unexpected(self) -> ValueError:
        token = self._tokens[-1]
        return ValueError(f'"{token}" is out of place' if token else "it ends too soon")

    def _expression(self, level: int = 0) -> Tree:
        if level == len(_LEVELS):
            return self._signed()
        tree = self._expression(level + 1)
        while operator := self._take(*_LEVELS[level]):
            right = self._expression(level + 1)
            if operator == "mod":
                tree = call("floored_modulo", tree, right)
            elif operator in ("and", "or"):
                tree = syntax.LogicStructure([f":{operator.upper()}:"], (tree, right))
            elif operator in "+-*/":
                tree = operation(operator, tree, right)
            else:
                tree = syntax.LogicStructure([operator], (tree, right))
        return tree

    def _signed(self) -> Tree:
        if self._take("not"):
            return syntax.LogicStructure([":NOT:"], (self._signed(),))
        if sign := self._take("+", "-"):
            return self._signed() if sign == "+" else operation("negative", self._signed())
        base = self._operand()
        return operation("^", base, self._signed()) if self._take("^") else base

    def _operand(self) -> Tree:
        if self._take("("):
            tree = self._expression()
            self._expect(")")
            return tree
        if self._take("if"):
            condition = self._expression()
            self._expect("then")
            chosen = self._expression()
            self._expect("else")
            return call("if_then_else", condition, chosen, self._expression())
        token = self._tokens[-1]
        if not re.match(r'\w|\.\d|".', token) or token.lower() in _WORDS:
            raise self._unexpected()
        self._tokens.pop()
        if re.match(r"[\d.]", token):
            return int(token) if token.isdigit() else float(token)
        subscripts = self._list(self._subscript, "]") if self._take("[") else []
        if self._take("("):
            arguments = self._list(self._expression, ")")
            if canonical(token) in self._lookups:
                return syntax.CallStructure(reference(token, subscripts), tuple(arguments))
            return _function(canonical(token), arguments)
        return _CONSTANTS.get(token.lower()) or reference(token, subscripts)

    def _subscript(self) -> str:
        if not self._tokens[-1]:
            raise self._unexpected()
        return self._tokens.pop()

    def _list(self, item: Callable[[], Tree], closing: str) -> list[Tree]:
        items: list[Tree] = []
        while not self._take(closing):
            if items:
                self._expect(",")
            items.append(item())
        return items


def _function(name: str, arguments: list[Tree]) -> Tree:
    if name in _CONSTANTS and not arguments:
        return _CONSTANTS[name]
    if name == "lookup" and len(arguments) == 2:
        return syntax.CallStructure(arguments[0], (arguments[1],))
    if name in ("min", "max") and len(arguments) > 2:
        return call(name, arguments[0], _function(name, arguments[1:]))
    if name in _RANDOM and len(arguments) - _RANDOM[name][1] in (0, 1):
        function, count = _RANDOM[name]
        return call(function, *[*arguments, 0][: count + 1])
    make = _FUNCTIONS.get((name, len(arguments)))
    return make(*arguments) if make else call(name, *arguments)
