"""Parses XMILE's document and its equations."""

import functools
import re
from typing import Any

import lark
from lxml import etree

from federates.sd import tree
from federates.sd.names import canonical, unquoted
from federates.sd.reading import syntax
from federates.sd.reading.numerals import is_number_list, numbers_in
from federates.sd.tree import Expression, Invalid
from protocol.errors import BadInput

Tag = Any
"""An element of the document, without its namespace."""

# A variable whose end tag is missing loses nothing. Any other damage might.
_UNCLOSED = re.compile("tag mismatch: (stock|flow|aux|variables|model) |end of data in tag xmile")
_ISEE = re.compile(r"\b(isee|stella\b|ithink\b)", re.IGNORECASE)


def parse_document(text: str, file: str) -> Tag:
    # Some tools use the isee prefix without declaring it, so prefixes become part of the name.
    text = re.sub(r"(?<=[<\s/])(isee|simlin):(?=\w)", r"\1-", re.sub(r"<\?xml[^<>]*>", "", text))
    parser = etree.XMLParser(
        recover=True, resolve_entities=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.rstrip(), parser)
    except (etree.XMLSyntaxError, ValueError):
        root = None
    errors = parser.error_log.filter_from_errors()
    damage = [error for error in errors if not _UNCLOSED.search(error.message)]
    if root is None or damage or (errors and not text.rstrip().endswith("</xmile>")):
        line, cause = next(((e.line, f" ({e.message})") for e in damage or errors), (1, ""))
        raise BadInput(f"{file}:{line}: this is not well-formed XML{cause}. Save it again.")
    for entity in root.iter(etree.Entity):
        raise BadInput(f"{file}:{entity.sourceline}: XML entities are not read. Write it out.")
    for tag in root.iter(etree.Element):
        tag.tag = tag.tag.rpartition("}")[2]
    return root


class XmileFile:
    def __init__(self, file: str, root: Tag) -> None:
        self.file, self.root = file, root
        self.models = {canonical(name_of(each)): each for each in reversed(root.findall("model"))}
        maker = f"{root.findtext('header/vendor', '')} {root.findtext('header/product', '')}"
        self.is_stella = bool(_ISEE.search(maker))

    def top_model(self) -> Tag:
        return self.models.get("", self.root.find("model"))


def name_of(tag: Tag, attribute: str = "name") -> str:
    return " ".join(unquoted(tag.get(attribute, "")).replace("\\n", " ").split())


def is_blank(equation: str) -> bool:
    return not re.sub(r"\{[^{}]*+\}|[\s?]", "", equation)


def parse_equation(text: str, is_stella: bool) -> Expression:
    if is_blank(text):
        raise Invalid("has no equation. Give it one.")
    if is_number_list(text):
        numbers = numbers_in(text)
        return tree.Listed(numbers) if numbers[1:] else tree.Numeral(numbers[0])
    builder = _StellaBuilder if is_stella else _XmileBuilder
    expression: Expression = syntax.parse(text, "xmile/grammar.lark", builder, "basic")
    syntax.check_nesting(expression)
    return expression


def dotted(name: str) -> str:
    """A qualified name without the quotes around its parts."""
    return re.sub(r'"(?>(\\.|[^"\\])*)"', lambda part: unquoted(part[0]), name.strip())


@lark.v_args(inline=True)
class _XmileBuilder(syntax.Operators):
    def name(self, text: str, subscripts: tuple[Expression, ...] | None) -> tree.Name:
        return tree.Name(dotted(text), subscripts or ())

    def call(self, function: tree.Name, *arguments: Expression | None) -> tree.Call:
        if arguments == (None,):
            return tree.Call(function, ())
        return tree.Call(function, tuple(each or tree.OMITTED for each in arguments))

    def product(self, first: Expression, *rest: Any) -> Expression:
        for operator, factor in zip(rest[::2], rest[1::2], strict=True):
            first = self.binary(first, operator, factor)
        return first

    def prefixed(self, operator: str, left: Expression, right: Expression) -> Expression:
        return self.binary(left, operator, right)

    def choice(self, *operands: Expression) -> Expression:
        return tree.operation("if", *operands)

    def span(self, *bounds: Expression) -> tree.Span:
        return tree.Span(bounds)

    def subdimension(self, text: str) -> tree.Name:
        return tree.Name(dotted(text), across=True)


@lark.v_args(inline=True)
class _StellaBuilder(_XmileBuilder):
    """Stella's MOD keeps the sign of the dividend, and binds less tightly than * and /."""

    def binary(self, left: Expression, operator: str, right: Expression) -> Expression:
        return super().binary(left, "remainder" if operator.lower() == "mod" else operator, right)

    def product(self, first: Expression, *rest: Any) -> Expression:
        operands = [first]
        for operator, factor in zip(rest[::2], rest[1::2], strict=True):
            if operator.lower() == "mod":
                operands.append(factor)
            else:
                operands[-1] = self.binary(operands[-1], operator, factor)
        return functools.reduce(lambda left, right: self.binary(left, "mod", right), operands)
