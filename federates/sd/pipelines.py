"""Finds the flows of a stock, a conveyor or a delay in a model's equations."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from federates.interface.stocks import Pipeline
from federates.sd.names import canonical, element_name, shown, split_subscripts
from federates.sd.tree import (
    Call,
    Definition,
    Dimension,
    Equation,
    Expression,
    Invalid,
    ModelTree,
    Name,
    Numeral,
    Operation,
    Span,
)
from protocol.errors import BadInput, suggest

_INTEGRALS = ("integ", "sinteg", "integral", "non-negative")
FIXED_DELAYS = ("delay fixed", "delay material", "delay")
_DELAYS = ("delay1", "delay1i", "delay3", "delay3i", "delay n", "delayn", "delayp", *FIXED_DELAYS)
_BY_HAND = "Or link the flows by hand, and the shop's wip to the stock."

Terms = Iterator[tuple[int, Expression]]
"""Those of a sum, each with its sign."""


class ModelVariable(NamedTuple):
    """A variable, or one element of an array, with its equation."""

    definition: Definition
    equation: Equation
    members: Sequence[str]

    @property
    def name(self) -> str:
        return element_name(self.definition.name, self.members)


class Pipelines:
    """A model's stocks and delays, each with the ports that fill it and drain it."""

    def __init__(self, tree: ModelTree) -> None:
        self.tree = tree
        self._labels = {
            member: label
            for dimension in tree.dimensions.values()
            for member, label in zip(dimension.members, dimension.labels, strict=True)
        }

    def named(self, written: str) -> Pipeline:
        if not (variable := self.find(written)):
            raise BadInput(self._unknown(written))
        with variable.equation.origin.blamed():
            return self._pipeline(variable)

    def into(self, outflow: str) -> list[Pipeline]:
        """Those that this port drains. A stock that is an array must have its subscripts."""
        if not (flow := self.find(outflow)):
            return []
        found = []
        for definition in self.tree.definitions.values():
            for variable in self._candidates(definition, flow):
                try:
                    pipeline = self._pipeline(variable)
                except Invalid:
                    continue
                if flow.name in pipeline.outflows:
                    found.append(pipeline)
        return found

    def find(self, written: str) -> ModelVariable | None:
        definitions = self.tree.definitions
        name, members = (written, []) if canonical(written) in definitions else _split(written)
        definition = definitions.get(canonical(name))
        return self._element(definition, members) if definition else None

    def delay_of(self, variable: ModelVariable) -> Call | None:
        """The call that is all of its equation, before any stock limits it."""
        wish = self.tree.definitions.get(canonical(variable.definition.driven))
        own = self._element(wish, variable.members) if wish else variable
        written = own.equation.expression if own else None
        while isinstance(written, Operation) and written.operator in ("larger", "+"):
            rest = [each for each in written.operands if each != Numeral(0)]
            written = rest[0] if len(rest) == 1 else None  # a uniflow is never below zero
        is_delay = isinstance(written, Call) and self._function(written) in _DELAYS
        return written if isinstance(written, Call) and is_delay else None

    def _function(self, expression: Expression) -> str:
        if isinstance(expression, Call):
            name = canonical(expression.function.text)
            return "" if name in self.tree.macros else name
        return expression.operator if isinstance(expression, Operation) else ""

    def _unknown(self, written: str) -> str:
        definition = self.tree.definitions.get(canonical(split_subscripts(written)[0]))
        if definition and definition.equations and (each := definition.equations[0].subscripts):
            ranges = (self._range(definition, place, text) for place, text in enumerate(each))
            first = [r.labels[0] if r else text for r, text in zip(ranges, each, strict=True)]
            example = element_name(definition.name, first)
            return f'"{written}" is no element of that array. Name one, as in "{example}".'
        names = (each.name for key, each in self.tree.definitions.items() if shown(key) == key)
        return f'the model has no variable "{written}". {suggest(written, names)}'

    def _candidates(self, definition: Definition, flow: ModelVariable) -> Iterator[ModelVariable]:
        if shown(definition.name) != definition.name or not definition.equations:
            return
        count = len(definition.equations[0].subscripts)
        for members in itertools.permutations(flow.members, count):
            if variable := self._element(definition, members):
                yield variable

    def _range(self, definition: Definition, place: int, subscript: str) -> Dimension | None:
        if subscript == "*" and definition.dimensions:
            return definition.dimensions[place]
        return self.tree.dimensions.get(canonical(subscript))

    def _element(self, definition: Definition, members: Sequence[str]) -> ModelVariable | None:
        keys = [canonical(each) for each in members]

        def covers(subscripts: Sequence[str]) -> bool:
            return len(subscripts) == len(keys) and all(
                keys[place] in within.places
                if (within := self._range(definition, place, subscript))
                else keys[place] == canonical(subscript)
                for place, subscript in enumerate(subscripts)
            )

        for equation in definition.equations:
            if covers(equation.subscripts) and not any(map(covers, equation.exceptions)):
                return ModelVariable(definition, equation, [self._labels.get(k, k) for k in keys])
        return None

    def _pipeline(self, variable: ModelVariable) -> Pipeline:
        name = variable.name
        if (terms := self._net_flow(variable)) is None:
            return self._delay(variable)
        flows: dict[int, list[str]] = {1: [], -1: []}
        for sign, term in terms:
            if not (flow := self._port(term, variable)):
                raise Invalid(
                    "has a flow that is not a single variable. Give each flow a variable of its "
                    f"own, so that the stock integrates `inflow - outflow`. {_BY_HAND}"
                )
            flows[sign].append(flow)
        for sign, side in ((1, "inflow"), (-1, "outflow")):
            if not flows[sign]:
                raise Invalid(
                    f"has no {side} in its equation. Write its rate as `inflow - outflow`, with "
                    f"a variable for each. {_BY_HAND}"
                )
        return Pipeline(name, flows[1], flows[-1], level=name)

    def _delay(self, variable: ModelVariable) -> Pipeline:
        if not (call := self.delay_of(variable)) or len(call.arguments) < 2:
            raise Invalid(
                "is neither a stock nor a delay of material. Name the stock that holds the work "
                "in process, or a variable whose whole equation is a delay such as DELAY3."
            )
        if not (inflow := self._port(call.arguments[0], variable)):
            raise Invalid("delays something that is not a single variable. Give that its own.")
        level = self._port(call.outputs[0], variable) if call.outputs else None
        return Pipeline(variable.name, [inflow], [variable.name], level)

    def _net_flow(self, stock: ModelVariable) -> Terms | None:
        written = stock.equation.expression
        if self._function(written) == "active initial" and isinstance(written, Operation):
            written = written.operands[0]
        function = self._function(written)
        if isinstance(written, Operation) and function == "conveyor contents":
            return self._on_and_off(belt=written.operands[0])
        if not (isinstance(written, Call | Operation) and function in _INTEGRALS):
            return None
        given = written.arguments if isinstance(written, Call) else written.operands
        terms = [term for rate in given[:1] for term in _terms(rate, 1)]
        if len(terms) == 1 and (name := self._port(terms[0][1], stock)):
            # A net flow may have a variable of its own, whose elements are the stock's.
            net = self.find(name)
            if net and (net.members, net.equation.subscripts) == (
                stock.members,
                stock.equation.subscripts,
            ):
                inner = list(_terms(net.equation.expression, terms[0][0]))
                terms = inner if len(inner) > 1 else terms
        return iter(terms)

    def _on_and_off(self, belt: Expression) -> Terms:
        for definition in self.tree.definitions.values():
            for equation in definition.equations[:1]:
                for _, step in _terms(equation.expression, 1):
                    if not (isinstance(step, Operation) and step.operands[:1] == (belt,)):
                        continue
                    if step.operator.startswith("load "):
                        yield from _terms(step.operands[-1], 1)
                    elif step.operator in ("conveyor exit", "conveyor leak"):
                        yield -1, Name(definition.name)

    def _port(self, term: Expression, user: ModelVariable) -> str | None:
        """The one element that a term means in the equation of `user`."""
        if not isinstance(term, Name):
            return None
        if not (definition := self.tree.definitions.get(canonical(term.text))):
            return None
        subscripts = term.subscripts or [Name(each.name) for each in definition.dimensions or ()]
        members = [self._member(each, user) for each in subscripts]
        found = self._element(definition, members) if all(members) else None
        return found.name if found and shown(found.name) == found.name else None

    def _member(self, subscript: Expression, user: ModelVariable) -> str:
        if isinstance(subscript, Numeral):
            return f"{subscript.value:g}"
        if isinstance(subscript, Span) or not isinstance(subscript, Name) or subscript.across:
            return ""
        key = canonical(subscript.text)
        if not (wanted := self.tree.dimensions.get(key)):
            return subscript.text.rpartition(".")[2] if key not in self._labels else key
        declared = user.definition.dimensions or ()
        own = [canonical(each.name) for each in declared] or map(
            canonical, user.equation.subscripts
        )
        bound = dict(zip(own, map(canonical, user.members), strict=True))
        mapped = (wanted.maps[name].get(bound[name]) for name in bound if name in wanted.maps)
        return bound.get(key) or next(mapped, None) or ""


def _split(written: str) -> tuple[str, list[str]]:
    name, members = split_subscripts(written)
    return name, [each.strip() for each in members]


def _terms(expression: Expression, sign: int) -> Terms:
    match expression:
        case Operation("+" | "total", operands):
            for operand in operands:
                yield from _terms(operand, sign)
        case Operation("-", (operand,)):
            yield from _terms(operand, -sign)
        case Numeral(0):
            pass
        case _:
            yield sign, expression
