"""The variables of one XMILE model or macro. Stocks are not yet joined to their flows."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from federates.sd import tree
from federates.sd.limits import MOST_ELEMENTS
from federates.sd.names import canonical, hidden, split_subscripts
from federates.sd.reading.xmile import syntax
from federates.sd.reading.xmile.syntax import Tag, name_of
from federates.sd.tree import Definition, Dimension, Equation, Invalid, Origin
from protocol.errors import suggest

_KINDS = ("stock", "flow", "aux")
_UNSUPPORTED = ("queue", "oven", "isee-oven", "overflow", "multiplier", "leak_integers")
_CONVEYOR_SETTINGS = ("len", "capacity", "in_limit", "sample", "arrest")
_SPREADS = ("beginning", "even", "dest", "source")
_BETWEEN = {
    "continuous": tree.Between.INTERPOLATE,
    "extrapolate": tree.Between.EXTRAPOLATE,
    "discrete": tree.Between.HOLD_BACKWARD,
}


@dataclass
class StockLinks:
    """Flows go by their keys."""

    inflows: list[str]
    outflows: list[str]
    is_non_negative: bool
    conveyor: dict[str, tree.Name] | None = None
    """The hidden variables that hold a conveyor's settings."""
    leaks_exponentially: bool = False
    zones_are_apart: bool = False
    """A leak's fraction is of what entered the conveyor, whatever leaked before its zone."""


@dataclass
class FlowOptions:
    is_leak: bool = False
    zone: tuple[float, float] = (0, 1)
    spread: str = "beginning"
    is_uniflow: bool = False


@dataclass
class Section:
    definitions: dict[str, Definition] = field(default_factory=dict)
    stocks: dict[str, StockLinks] = field(default_factory=dict)
    flows: dict[str, FlowOptions] = field(default_factory=dict)
    given: Collection[str] = ()
    """The variables that it uses and does not define, such as a macro's parameters."""

    def add(self, definition: Definition) -> tree.Name:
        first = self.definitions.setdefault(canonical(definition.name), definition)
        if first is not definition:
            raise definition.origin.refusal(f"is on line {first.origin.line} too. Rename one.")
        return tree.Name(definition.name)

    def add_hidden(self, owner: Definition, purpose: str, value: tree.Expression) -> tree.Name:
        """A variable with the owner's dimensions and one equation."""
        origin = owner.origin._replace(name=hidden(owner.name, purpose))
        equation = Equation(origin, value, ["*"] * len(owner.dimensions or ()))
        return self.add(Definition(origin, [equation], dimensions=owner.dimensions))


def variable_tags(model: Tag) -> list[Tag]:
    holder = model.find("variables")
    if holder is None:
        return [tag for tag in model if tag.tag in (*_KINDS, "gf")]
    # One whose end tag is missing holds those that follow it.
    return [*holder.iter(*_KINDS), *holder.findall("gf")]


class VariableReader:
    def __init__(self, document: syntax.XmileFile, model: tree.ModelTree) -> None:
        self.file = document.file
        self.dimensions = model.dimensions
        self._root = document.root
        self._warnings = model.warnings
        self.is_stella = model.dialect == "stella"

    def parse(self, equation: str) -> tree.Expression:
        return syntax.parse_equation(equation, self.is_stella)

    def read(self, model: Tag, prefix: str, given: Collection[str]) -> Section:
        """Names get the `prefix`. The variables that are `given` from outside are left out."""
        section = Section(given=given)
        tags = variable_tags(model)
        conveyors = [tag for tag in tags if tag.find("conveyor") is not None]
        conveyed = {key for tag in conveyors for key in _flows(tag, "outflow", prefix)}
        for tag in tags:
            origin = Origin(self.file, tag.sourceline, prefix + name_of(tag))
            key = canonical(origin.name)
            if key not in given:
                with origin.blamed():
                    self._variable(tag, origin, prefix, section, key in conveyed)
        return section

    def dimensions_of(self, tag: Tag) -> list[Dimension]:
        names = [name_of(each) for each in tag.iterfind("dimensions/dim")]
        for name in names:
            if canonical(name) not in self.dimensions:
                advice = suggest(name, (each.name for each in self.dimensions.values()))
                raise Invalid(f'has the dimension "{name}", which is not defined. {advice}')
        dimensions = [self.dimensions[canonical(name)] for name in names]
        if math.prod(len(each.members) for each in dimensions) > MOST_ELEMENTS:
            raise Invalid(f"has over {MOST_ELEMENTS:,} elements.")
        return dimensions

    def _variable(
        self, tag: Tag, origin: Origin, prefix: str, section: Section, is_conveyed: bool
    ) -> None:
        for construct in _UNSUPPORTED:
            if tag.find(construct) is not None:
                raise Invalid(
                    f"uses <{construct}>, which is not supported. Use a stock and a delay."
                )
        if tag.find("event_poster/threshold") is not None:
            self._warnings.append(origin.says("has events that pause or stop. They are ignored."))
        dimensions = self.dimensions_of(tag)
        units = (tag.findtext("units") or "").strip()
        variable = Definition(origin, [], units, dimensions, is_lookup=tag.tag == "gf")
        curve_origin = origin._replace(name=hidden(origin.name, "curve"))
        curves = Definition(curve_origin, [], dimensions=dimensions, is_lookup=True)
        is_uniflow = tag.tag == "flow" and self._is_non_negative(tag)
        for subscripts, part in _parts(tag, dimensions):
            here = origin._replace(line=part.sourceline)
            graph = tag if variable.is_lookup and part is tag else _inherited(part, tag, "gf")
            if variable.is_lookup:
                variable.equations.append(Equation(here, _points(graph), subscripts))
                continue
            with here.blamed():
                value = self._value(part, tag, may_be_blank=graph is not None or is_conveyed)
            if graph is not None:
                curves.equations.append(Equation(here, _points(graph), subscripts))
                value = tree.Call(tree.Name(curves.name), (value,))
            variable.equations.append(Equation(here, value, subscripts))
        if variable.dimensions and len(variable.equations) > 1:
            _gather_numbers(variable, only_if_all=tag.tag == "stock")
        section.add(variable)
        if curves.equations:
            variable.curve = section.add(curves).text
        if is_uniflow:
            _keep_positive(variable)
        if tag.tag == "stock":
            variable.role = "stock"
            section.stocks[canonical(origin.name)] = self._stock(tag, variable, prefix, section)
        elif tag.tag == "flow":
            section.flows[canonical(origin.name)] = _flow_options(tag, is_uniflow)

    def _value(self, part: Tag, whole: Tag, may_be_blank: bool) -> tree.Expression:
        own = part.text if part.tag == "eqn" else part.findtext("eqn")
        text = whole.findtext("leak", "").strip() or own or whole.findtext("eqn") or ""
        value = tree.Numeral(0) if may_be_blank and syntax.is_blank(text) else self.parse(text)
        initial = _inherited(part, whole, "init_eqn")
        if initial is None or syntax.is_blank(initial.text or ""):
            return value
        return tree.operation("active initial", value, self.parse(initial.text))

    def _stock(self, tag: Tag, stock: Definition, prefix: str, section: Section) -> StockLinks:
        inflows, outflows = _flows(tag, "inflow", prefix), _flows(tag, "outflow", prefix)
        links = StockLinks(inflows, outflows, self._is_non_negative(tag))
        conveyors = tag.findall("conveyor") + tag.findall("element/conveyor")
        if not conveyors:
            return links
        if conveyors[0].getparent() is not tag:
            raise Invalid("has a conveyor for each element. Give it one, with arrayed settings.")
        if conveyors[0].get("discrete") == "true":
            raise Invalid(
                "is a discrete conveyor, which is not supported. Make it a continuous one."
            )
        written = {name: conveyors[0].findtext(name) or "" for name in _CONVEYOR_SETTINGS}
        links.conveyor = {
            name: section.add_hidden(stock, name, self.parse(text))
            for name, text in written.items()
            if name == "len" or not syntax.is_blank(text)
        }
        links.leaks_exponentially = conveyors[0].get("exponential_leak") == "true"
        links.zones_are_apart = conveyors[0].get("force_leak_fraction") == "true"
        return links

    def _is_non_negative(self, tag: Tag) -> bool:
        """The variable says, or else its model, or else the file."""
        paths = f"behavior/{tag.tag}/non_negative", "behavior/non_negative"
        holders = [*tag.iterancestors("model"), self._root]
        places = (holder.find(path) for holder in holders for path in paths)
        marks = (mark for mark in (tag.find("non_negative"), *places) if mark is not None)
        return next(((mark.text or "").strip().lower() != "false" for mark in marks), False)


def _flows(stock: Tag, direction: str, prefix: str) -> list[str]:
    return [canonical(prefix + syntax.dotted(each.text or "")) for each in stock.findall(direction)]


def _inherited(part: Tag, whole: Tag, name: str) -> Tag:
    return whole.find(name) if part.find(name) is None else part.find(name)


def _parts(tag: Tag, dimensions: list[Dimension]) -> Iterator[tuple[Sequence[str], Tag]]:
    """The subscripts that each equation is for, and the tag that holds it."""
    elements = itertools.product(*(each.members for each in dimensions))
    listed = tag.findall("eqn") if dimensions else []
    if written := tag.findall("element"):
        subscripts = [split_subscripts(f"[{each.get('subscript', '')}]")[1] for each in written]
        yield from zip(subscripts, written, strict=True)
        if listed and not syntax.is_blank(listed[0].text or ""):  # it serves the other elements
            own = {tuple(map(canonical, each)) for each in subscripts}
            yield from ((element, tag) for element in elements if element not in own)
    elif len(listed) > 1:  # an older form: one for each element, in order
        if len(listed) != math.prod(len(each.members) for each in dimensions):
            raise Invalid("has more or fewer equations than elements.")
        yield from zip(elements, listed, strict=True)
    else:
        yield ["*"] * len(dimensions), tag


def _gather_numbers(variable: Definition, only_if_all: bool) -> None:
    """One list takes the place of the equations that are plain numbers, which may be many."""
    dimensions = variable.dimensions or ()
    numbers, others = {}, []
    for equation in variable.equations:
        element = tuple(map(canonical, equation.subscripts))
        pairs = zip(element, dimensions, strict=False)
        fits = len(element) == len(dimensions) and all(member in d.places for member, d in pairs)
        if fits and isinstance(equation.expression, tree.Numeral) and element not in numbers:
            numbers[element] = equation.expression.value
        else:
            others.append(equation)
    size = math.prod(len(each.members) for each in dimensions)
    if numbers and (len(numbers) == size or not only_if_all):
        elements = itertools.product(*(each.members for each in dimensions))
        listed = tree.Listed([numbers.get(element) for element in elements])
        variable.equations = [Equation(variable.origin, listed, ["*"] * len(dimensions)), *others]


def _keep_positive(flow: Definition) -> None:
    for equation in flow.equations:
        if isinstance(listed := equation.expression, tree.Listed):
            values = [max(v, 0) if isinstance(v, float) else v for v in listed.values]
            equation.expression = tree.Listed(values)
        else:
            equation.expression = tree.operation("larger", equation.expression, tree.Numeral(0))


def _flow_options(tag: Tag, is_uniflow: bool) -> FlowOptions:
    spread = tag.get("isee-spreadflow", "beginning")
    if spread not in _SPREADS:
        raise Invalid(f'is spread over a conveyor as "{spread}", which is not supported.')
    leak = tag.find("leak")
    marks = {**(leak.attrib if leak is not None else {}), **tag.attrib}
    try:
        zone = float(marks.get("leak_start", 0)), float(marks.get("leak_end", 1))
    except ValueError:
        raise Invalid("has a leak zone whose ends are no numbers.") from None
    return FlowOptions(leak is not None, zone, spread, is_uniflow)


def _points(graph: Tag) -> tree.Points:
    def numbers(name: str) -> list[float]:
        written = graph.findtext(name).split(graph.find(name).get("sep", ","))
        return [float(each) for each in written if each.strip()]

    try:
        ys = numbers("ypts")
        if graph.find("xpts") is None:
            scale = graph.find("xscale")
            xs = np.linspace(float(scale.get("min")), float(scale.get("max")), len(ys)).tolist()
        else:
            xs = numbers("xpts")
        kind = "discrete" if graph.get("discrete") == "true" else graph.get("type", "continuous")
        if ys and all(map(math.isfinite, xs)):
            return tree.Points(list(zip(xs, ys, strict=True)), _BETWEEN[kind.lower()])
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise Invalid("has a graphical function without matching x and y points.")
