"""Reads an XMILE model (.xmile, or Stella's .stmx) into PySD's abstract form."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree
from pysd.translators.structures import abstract_expressions as syntax
from pysd.translators.structures import abstract_model as abstract

from federates.sd.equations import Parser
from federates.sd.limits import limit_flows
from federates.sd.source import (
    ParsedModel,
    Tree,
    call,
    canonical,
    hidden,
    lookup,
    operation,
    rebuild,
    reference,
    refusal,
)
from protocol.errors import BadInput

_CONTROLS = {
    "starttime": "initial_time",
    "stoptime": "final_time",
    "dt": "time_step",
    "saveper": "saveper",
}
_UNSUPPORTED = ("conveyor", "queue", "oven", "leak", "overflow", "multiplier", "event_poster")
_CURVES = {"continuous": "interpolate", "extrapolate": "extrapolate", "discrete": "hold_backward"}
_OVER_ARRAYS = ("sum", "vmax", "vmin")

Node = Any


def read(text: str) -> ParsedModel:
    root = _document(text)
    models, specs = root.findall("model"), root.find("sim_specs")
    if not models or specs is None:
        raise BadInput("it has no <model> or no <sim_specs>, so it is not XMILE.")
    for module in root.iterfind("model/variables/module"):
        raise refusal(module.get("name", ""), "is a module, which is not supported. Flatten it.")
    kinds, holder = ("stock", "flow", "aux", "gf"), models[0].find("variables")
    nodes = list(models[0]) if holder is None else [*holder.iter(*kinds[:3]), *holder.findall("gf")]
    reader = _Reader(root, [node for node in nodes if node.tag in kinds])
    elements = reader.elements() + _controls(specs, "saveper" in reader.dimensions_of)
    drives = limit_flows(elements, reader.limited_stocks(), reader.dimensions_of)
    ranges = [abstract.AbstractSubscriptRange(*each, []) for each in reader.ranges.items()]
    main = abstract.AbstractSection(
        "__main__", Path(), "main", [], [], ranges, elements, [], [], False, None
    )
    method = specs.get("method", "Euler").strip()
    method = "Euler" if method.lower() in ("", "euler") else method
    return ParsedModel([main], _CONTROLS, specs.get("time_units", ""), method, drives, True)


def _document(text: str) -> Node:
    # Some tools use the isee prefix without declaring it, so prefixes become part of the name.
    text = re.sub(r"(?<=[<\s/])(isee|simlin):(?=\w)", r"\1-", re.sub(r"<\?xml.*?\?>", "", text))
    parser = etree.XMLParser(
        recover=True, resolve_entities=False, remove_comments=True, remove_pis=True
    )
    root = etree.fromstring(text.strip() or "<", parser) if "<" in text else None
    errors = parser.error_log.filter_from_errors()
    # A variable whose end tag is missing loses nothing. Any other damage might.
    unclosed = re.compile(
        "tag mismatch: (stock|flow|aux|variables|model) |end of data in tag xmile"
    )
    damage = [error for error in errors if not unclosed.search(error.message)]
    if root is None or damage or (errors and not text.rstrip().endswith("</xmile>")):
        where = next((f" (line {e.line}: {e.message})" for e in damage or errors), "")
        raise BadInput(f"it is not well-formed XML{where}. Save it again.")
    for node in root.iter(etree.Element):
        node.tag = etree.QName(node).localname
    return root


def _controls(specs: Node, has_saveper: bool) -> list[Any]:
    try:
        start, stop = float(specs.findtext("start")), float(specs.findtext("stop"))
        step = float(specs.findtext("dt", "1"))
        if specs.find("dt") is not None and specs.find("dt").get("reciprocal") == "true":
            step = 1 / step
        values: dict[str, Tree] = {"STARTTIME": start, "STOPTIME": stop, "DT": step}
        if not has_saveper:
            values["SAVEPER"] = float(specs.get("isee-save_interval", 0)) or reference("dt")
    except (TypeError, ValueError, ZeroDivisionError):
        raise BadInput("its <sim_specs> need numbers for start, stop and dt.") from None
    return [
        abstract.AbstractControlElement(name, [abstract.AbstractComponent(([], []), value)])
        for name, value in values.items()
    ]


class _Reader:
    def __init__(self, root: Node, nodes: list[Node]) -> None:
        self._root = root
        self._nodes = nodes
        self.ranges = {
            dim.get("name"): [each.get("name") for each in dim.iter("elem")]
            or [str(n + 1) for n in range(int(dim.get("size", 1)))]
            for dim in root.iterfind("dimensions/dim")
        }
        self._members = {canonical(name): members for name, members in self.ranges.items()}
        self.dimensions_of = {
            canonical(_name(node)): [dim.get("name") for dim in node.iterfind("dimensions/dim")]
            for node in nodes
        }
        self._curves = {canonical(_name(n)) for n in nodes if n.find("gf") is not None}
        self._lookups = self._curves | {canonical(_name(n)) for n in nodes if n.tag == "gf"}
        self._macros = {canonical(macro.get("name", "")) for macro in root.iter("macro")}

    def elements(self) -> list[Any]:
        return [element for node in self._nodes for element in self._variable(node)]

    def limited_stocks(self) -> dict[str, tuple[list[str], list[str]]]:
        return {
            _name(node): (_flows(node, "inflow"), _flows(node, "outflow"))
            for node in self._nodes
            if node.tag == "stock" and self._non_negative(node)
        }

    def _non_negative(self, node: Node) -> bool:
        paths = f"behavior/{node.tag}/non_negative", "behavior/non_negative"
        places = [self._root.find(prefix + path) for prefix in ("model/", "") for path in paths]
        marks = [mark for mark in (node.find("non_negative"), *places) if mark is not None]
        return bool(marks) and (marks[0].text or "").strip().lower() != "false"

    def _variable(self, node: Node) -> list[Any]:
        name = _name(node)
        for construct in _UNSUPPORTED:
            if node.find(construct) is not None:
                raise refusal(name, f"uses <{construct}>, which is not supported. Use a delay.")
        dimensions = self.dimensions_of[canonical(name)]
        parts = [(each.get("subscript", "").split(","), each) for each in node.findall("element")]
        if len(listed := node.findall("eqn")) > 1:  # an older form: one per element, in order
            members = list(
                itertools.product(*(self._members.get(canonical(d), []) for d in dimensions))
            )
            if len(members) != len(listed):
                raise refusal(name, "has more or fewer equations than elements.")
            parts = list(zip(map(list, members), listed, strict=True))
        components, curves = [], []
        for subscripts, part in parts or [(dimensions, node)]:
            subscripts = [each.strip() for each in subscripts]
            curve = node if node.tag == "gf" else part.find("gf")
            curve = node.find("gf") if curve is None else curve
            if curve is not None:
                curves.append(abstract.AbstractLookup((subscripts, []), _curve(name, curve)))
            if node.tag == "gf":
                continue
            text = part.text if part.tag == "eqn" else part.findtext("eqn") or node.findtext("eqn")
            tree = self._equation(name, text or ("0" if curve is not None else ""), dimensions)
            if curve is not None:
                tree = syntax.CallStructure(reference(hidden(name, "curve"), subscripts), (tree,))
            tree = self._resolve(name, self._with_flows(node, tree), subscripts, dimensions)
            components.append(abstract.AbstractComponent((subscripts, []), tree))
        units = (node.findtext("units") or "").strip()
        if node.tag == "gf":
            return [abstract.AbstractElement(name, curves, units)]
        extra = [abstract.AbstractElement(hidden(name, "curve"), curves)] if curves else []
        return [abstract.AbstractElement(name, components, units), *extra]

    def _equation(self, name: str, text: str, dimensions: list[str]) -> Tree:
        if not re.sub(r"\{[^}]*\}|[\s?]", "", text):
            raise refusal(name, "has no equation. Give it one.")
        try:
            if dimensions and re.fullmatch(r"[-+\d.eE\s]+([,;][-+\d.eE\s]*)+", text):
                shape = [len(self._members[canonical(each)]) for each in dimensions]
                return np.array(_numbers(text.replace(";", ","))).reshape(shape)
            return Parser(text, self._lookups).parse()
        except (ValueError, KeyError) as error:
            problem = f"has an equation that cannot be read ({error}): {text.strip():.200}"
            raise refusal(name, problem) from None

    def _with_flows(self, node: Node, tree: Tree) -> Tree:
        if node.tag == "flow" and self._non_negative(node):
            return call("max", tree, 0)
        if node.tag != "stock":
            return tree
        net: Tree = 0
        for sign, tag in (("+", "inflow"), ("-", "outflow")):
            for flow in _flows(node, tag):
                net = operation(sign, net, reference(flow))
        return syntax.IntegStructure(net, tree, self._non_negative(node))

    def _resolve(self, name: str, tree: Tree, own: list[str], dimensions: list[str]) -> Tree:
        """Spell out the subscripts that XMILE leaves implied."""
        here = dict(zip(map(canonical, dimensions), own, strict=False))

        def index(written: str, dimension: str, across: bool) -> str:
            key = canonical(dimension if written == "*" else written)
            if written == "*" or (across and key in self._members and key not in here):
                return f"{key}!"
            members = self._members.get(canonical(dimension), [])
            if key.isdigit() and key not in members and 0 < int(key) <= len(members):
                return str(members[int(key) - 1])
            return here.get(key, written)

        def visit(node: Tree, across: bool = False) -> Tree:
            if isinstance(node, syntax.CallStructure):
                function = canonical(node.function.reference)
                if function in self._macros:
                    raise refusal(name, f'calls the XMILE macro "{function}", not supported.')
                target = visit(node.function) if function in self._lookups else node.function
                if function in self._curves:
                    target = syntax.ReferenceStructure(hidden(function, "curve"), target.subscripts)
                inner = across or function in _OVER_ARRAYS
                return syntax.CallStructure(target, tuple(visit(a, inner) for a in node.arguments))
            if isinstance(node, syntax.ReferenceStructure):
                theirs = self.dimensions_of.get(canonical(node.reference), [])
                implied = ["*"] * len(theirs) if across else theirs
                written = node.subscripts.subscripts if node.subscripts else implied
                pairs = zip(written, theirs or written, strict=False)
                return reference(node.reference, [index(*pair, across) for pair in pairs])
            if isinstance(node, syntax.AbstractSyntax):
                return rebuild(node, lambda child: visit(child, across))
            return node

        return visit(tree)


def _name(node: Node) -> str:
    return " ".join(node.get("name", "").replace("\\n", " ").split())


def _flows(stock: Node, tag: str) -> list[str]:
    return [(each.text or "").strip() for each in stock.findall(tag)]


def _numbers(text: str, separator: str = ",") -> list[float]:
    return [float(each) for each in text.split(separator) if each.strip()]


def _curve(name: str, node: Node) -> Tree:
    def points(tag: str) -> list[float]:
        return _numbers(node.findtext(tag), node.find(tag).get("sep", ","))

    try:
        ys = points("ypts")
        if node.find("xpts") is None:
            scale = node.find("xscale")
            xs = np.linspace(float(scale.get("min")), float(scale.get("max")), len(ys)).tolist()
        else:
            xs = points("xpts")
        kind = "discrete" if node.get("discrete") == "true" else node.get("type", "continuous")
        return lookup(list(zip(xs, ys, strict=True)), _CURVES[kind.lower()])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise refusal(name, "has a graphical function without matching x and y points.") from None
