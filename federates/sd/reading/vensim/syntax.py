"""Cuts a Vensim model into entries, and parses each."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import lark

from federates.sd import tree
from federates.sd.limits import MOST_MEMBERS
from federates.sd.names import unquoted
from federates.sd.reading import syntax
from federates.sd.reading.numerals import is_number_list, numbers_in
from federates.sd.reading.vensim.statements import (
    LeftSide,
    MacroEnd,
    MacroStart,
    Parsed,
    RangeStatement,
    Statement,
)
from federates.sd.tree import Call, Expression, Invalid, Name, Points
from protocol.errors import BadInput

# Each alternative takes what it has passed over, so that no text is scanned twice.
_QUOTED = r'"(?>(?:\\"|\\\n|[^"\n])*)"?'
_STRING = r"(?<=[(,:])[\s\\]*+'[^'\n]*+'"
_NESTED = r"\{(?>(?:[^{}]|\{(?>(?:[^{}]|\{[^{}]*+\})*)\})*)\}"
_COMMENT = rf"{_NESTED}|\{{[^}}]*+\}}?"
_EQUATION = rf"(?>(?:{_QUOTED}|{_STRING}|{_COMMENT}|[^~|])*)"
_ENTRY = re.compile(rf"(?P<equation>{_EQUATION})(?:~(?P<units>[^~|]*+)[^|]*+)?\|")
_HEADING = re.compile(r":END OF MACRO:|:MACRO:[^)]*\)", re.IGNORECASE)
_REALITY_CHECK = re.compile(r":(THE CONDITION|TEST INPUT):", re.IGNORECASE)
_LEADING_NAME = re.compile(rf"(?::MACRO:)? ?({_QUOTED}|[^=(\[:<]*)", re.IGNORECASE)


def parse_entries(text: str, file: str) -> Iterator[Parsed]:
    """Yield the entries of a model's text, which has no sketch."""
    place, line = 0, 1
    while match := _ENTRY.match(text, place):
        units = " ".join((match["units"] or "").replace("\\\n", " ").split())
        yield from _parse_entry(match["equation"], file, line, units.partition("[")[0].strip())
        line, place = line + match[0].count("\n"), match.end()
    if _HEADING.sub("", _without_comments(text[place:])).strip():
        line += _leading_lines(text[place:])
        raise BadInput(f'{file}:{line}: the text from here on has no "~ ~ |". Is it cut off?')
    yield from _parse_entry(text[place:], file, line, "")


def _leading_lines(text: str) -> int:
    return text.count("\n", 0, len(text) - len(text.lstrip()))


def _without_comments(text: str) -> str:
    def blank(match: re.Match[str]) -> str:
        is_comment = match[0][0] == "{" and match[0][-1] == "}"
        return " " + "\n" * match[0].count("\n") if is_comment else match[0]

    return re.sub(f"{_QUOTED}|{_STRING}|{_COMMENT}", blank, text)


def _one_line(text: str) -> str:
    def mend(match: re.Match[str]) -> str:
        if match[0].endswith("'"):  # the name of a file or a sheet keeps its spaces and tabs
            return match[0].lstrip(" \t\n\\")
        return " " if match[0][0] != '"' else " ".join(match[0].replace("\\\n", " ").split())

    return re.sub(rf"{_QUOTED}|{_STRING}|(?>(?:\s|\\\n)+)", mend, text).strip()


def _parse_entry(text: str, file: str, line: int, units: str) -> Iterator[Parsed]:
    """A macro's first and last lines have no bar of their own, so they share an entry."""
    text = _without_comments(text)
    while rest := text.lstrip():
        line += _leading_lines(text)
        heading = _HEADING.match(rest)
        written, text = (heading[0], rest[heading.end() :]) if heading else (rest, "")
        equation = _one_line(written)
        name = _LEADING_NAME.match(equation)
        origin = tree.Origin(file, line, unquoted(name[1]) if name else "")
        line += written.count("\n")
        if equation.upper() == ":END OF MACRO:":
            yield Parsed(origin, MacroEnd())
        elif equation and not equation.startswith("***") and not _REALITY_CHECK.search(equation):
            with origin.blamed():
                yield Parsed(origin, _parse(equation), units)


def _parse(equation: str) -> Any:
    left, equals, right = equation.rpartition("=")
    if equals and "," in right and is_number_list(right):  # it may be very long
        statement = syntax.parse(f"{left}=0", "vensim/grammar.lark", _VensimBuilder, "contextual")
        if statement.right == tree.Numeral(0):
            return statement._replace(right=tree.Listed(numbers_in(right)))
    statement = syntax.parse(equation, "vensim/grammar.lark", _VensimBuilder, "contextual")
    if isinstance(statement, Statement) and statement.right:
        syntax.check_nesting(statement.right)
    return statement


def _literals(expressions: Sequence[Expression | None]) -> list[float]:
    given = [each for each in expressions if each is not None]
    numbers = [each.value for each in given if isinstance(each, tree.Numeral)]
    if len(numbers) < len(given):
        raise Invalid(
            "has a list with more than numbers in it. Write an equation for each element."
        )
    return numbers


def _mode(written: str | None) -> tree.Between | None:
    return tree.Between[written.strip(":").upper().replace(" ", "_")] if written else None


@lark.v_args(inline=True)
class _VensimBuilder(syntax.Operators):
    def equation(
        self, left: LeftSide, mode: str | None, sign: str, right: Expression | None
    ) -> Statement:
        is_data = right is not None and (sign == ":=" or bool(mode))
        return Statement(left, right, is_data, isinstance(right, Points), _mode(mode))

    def bare(self, left: LeftSide, mode: str | None) -> Statement:
        return Statement(left, tree.Listed(()), is_data=True, between=_mode(mode))

    def lookup(self, left: LeftSide, table: Expression) -> Statement:
        return Statement(left, table, is_lookup=True)

    def string_variable(self, left: LeftSide, text: str) -> Statement:
        return Statement(left, self.quotation(text))

    def range(self, _: str, members: Sequence[Any], mappings: Any) -> RangeStatement:
        flat: list[str | Call] = []
        for member in members:
            if isinstance(member, list):
                flat += member
            else:
                flat.append(member if isinstance(member, Call) else unquoted(member))
            if len(flat) > MOST_MEMBERS:
                raise Invalid(f"has over {MOST_MEMBERS:,} members.")
        targets = {target: rest[0] if rest else () for target, *rest in mappings or ()}
        return RangeStatement(flat, targets)

    def alias(self, _: str, other: str) -> RangeStatement:
        return RangeStatement([unquoted(other)], {other: ()})

    def sequence(self, first: str, last: str) -> list[str]:
        low, high = (re.fullmatch(r"(.*?)(\d{1,15})", unquoted(end)) for end in (first, last))
        written = f"({first}-{last})"
        if not (low and high and low[1].casefold() == high[1].casefold()):
            raise Invalid(f"has {written}, whose ends must differ in their last number alone.")
        numbers = range(int(low[2]), int(high[2]) + 1)
        if not 0 < len(numbers) <= MOST_MEMBERS:
            raise Invalid(f"has {written}, which must count up, to {MOST_MEMBERS:,} at most.")
        digits = len(low[2])
        return [f"{low[1]}{number:0{digits}d}" for number in numbers]

    def macro(self, _: str, parameters: Any, outputs: Any) -> MacroStart:
        return MacroStart([*map(unquoted, parameters or ())], [*map(unquoted, outputs or ())])

    def left(self, name: str, subscripts: Any, exceptions: Any) -> LeftSide:
        return LeftSide(unquoted(name), [*map(unquoted, subscripts or ())], list(exceptions or ()))

    def listed(self, *items: Expression | None) -> tree.Listed:
        return tree.Listed(_literals(items))

    def tabbed(self, text: str) -> tree.Listed:
        return tree.Listed(numbers_in(text))

    def incomplete(self, _: str) -> None:
        return None

    def points(self, _scale: str | None, *points: str | None) -> Points:
        numbers = numbers_in(" ".join(filter(None, points)))
        return Points(list(zip(numbers[::2], numbers[1::2], strict=True)))

    def old_points(self, _scale: str | None, items: Sequence[Expression]) -> Expression:
        if len(items) == 1 and isinstance(items[0], Call | Points):  # such as GET XLS LOOKUPS
            return items[0]
        numbers = _literals(items)
        half, odd = divmod(len(numbers), 2)
        if odd:
            raise Invalid("is a lookup with more x values than y values, or fewer.")
        return Points(list(zip(numbers[:half], numbers[half:], strict=True)))

    def missing(self) -> tree.Numeral:
        return tree.Numeral(tree.NA)

    def quotation(self, text: str) -> tree.Quotation:
        return tree.Quotation(text[1:-1])

    def name(self, text: str, bang: str | None, subscripts: tuple[Name, ...] | None = None) -> Name:
        return Name(unquoted(text), subscripts or (), bool(bang))

    def call(self, function: Name, arguments: Any, outputs: Any = None) -> Call:
        return Call(function, arguments or (), outputs or ())
