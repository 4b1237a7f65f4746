"""What the two grammars share: operators become a tree, and errors say what is out of place."""

import functools
import inspect
import io
import sys
from pathlib import Path
from typing import Any

import lark

from federates.native.cache import cached
from federates.sd.limits import MOST_NESTING
from federates.sd.tree import Expression, Invalid, Numeral, Operation, operation, parts

_LONGEST_CHAIN = 100
"""So many factors or conditions make one operation, and count as one level of nesting."""


@lark.v_args(inline=True)
class Operators(lark.Transformer[lark.Token, Any]):
    """The rules that both grammars have."""

    def number(self, text: str) -> Numeral:
        return Numeral(float(text))

    def negative(self, operand: Expression) -> Expression:
        return Numeral(-operand.value) if isinstance(operand, Numeral) else operation("-", operand)

    def negation(self, operand: Expression) -> Expression:
        return operation("not", operand)

    def power(self, base: Expression, exponent: Expression) -> Expression:
        return operation("^", base, exponent)

    def sum(self, first: Expression, *rest: Any) -> Expression:
        # One flat operation, since a model may add up hundreds of terms.
        signed = zip(rest[::2], rest[1::2], strict=True)
        terms = [term if sign == "+" else self.negative(term) for sign, term in signed]
        return Operation("+", (first, *terms))

    def binary(self, left: Expression, operator: str, right: Expression) -> Expression:
        operator = operator.strip(":").lower()
        is_chain = isinstance(left, Operation) and left.operator == operator in ("*", "and", "or")
        earlier = parts(left) if is_chain and len(parts(left)) < _LONGEST_CHAIN else (left,)
        return operation(operator, *earlier, right)

    def several(self, *items: Any) -> tuple[Any, ...]:
        return items


@functools.cache
def _parser(grammar: str, builder: type[Operators], lexer: Any) -> lark.Lark:
    file = Path(__file__).parent / grammar

    def build() -> bytes:
        saved, text = io.BytesIO(), file.read_text("utf-8")
        lark.Lark(text, parser="lalr", lexer=lexer, transformer=builder()).save(saved)
        return saved.getvalue()

    sources = file, Path(__file__), Path(inspect.getfile(builder))
    inputs = *sources, builder.__name__, lexer, lark.__version__, sys.version
    parser: lark.Lark = lark.Lark.load(io.BytesIO(cached("grammars", inputs, build)))
    return parser


def parse(text: str, grammar: str, builder: type[Operators], lexer: str) -> Any:
    """Parse one equation with a grammar, or say what in it is out of place."""
    try:
        return _parser(grammar, builder, lexer).parse(text)
    except lark.UnexpectedToken as error:
        problem = f'"{error.token:.60}" is out of place' if error.token else "it ends too soon"
    except lark.UnexpectedCharacters as error:
        problem = f'"{error.char}" is out of place'
    raise Invalid(f"has an equation that cannot be read ({problem}): {text.strip():.200}")


def check_nesting(expression: Expression) -> None:
    """Refuse an expression that is nested too deeply to compile."""
    level = [expression]
    for _ in range(MOST_NESTING):
        if not (level := [part for each in level for part in parts(each)]):
            return
    raise Invalid(f"is nested over {MOST_NESTING} deep. Give a part of it a variable of its own.")
