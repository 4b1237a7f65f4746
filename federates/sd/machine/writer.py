"""LLVM's instructions as conversions, branches and loops."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

FLOAT, INT, BOOL, VOID = ir.DoubleType(), ir.IntType(64), ir.IntType(1), ir.VoidType()
POINTER = FLOAT.as_pointer()

Value = Any
Deferred = Callable[[], Value]
"""Writes the instructions for a value, at the place where it is called."""


def external(module: Any, name: str, result: Any, *parameters: Any) -> Any:
    """A function of LLVM or of the C library that only computes."""
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(result, parameters), name)
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
    return module.globals[name]


class Writer:
    """Writes the instructions of one function."""

    def __init__(self, function: Any) -> None:
        self._entry = ir.IRBuilder(function.append_basic_block())
        self.code = ir.IRBuilder(function.append_basic_block())
        self._entry.position_before(self._entry.branch(self.code.block))

    def variable(self, first: Value) -> Value:
        place = self._entry.alloca(first.type)
        self.code.store(first, place)
        return place

    def convert(self, value: Value, kind: Any) -> Value:
        if value.type == kind:
            return value
        if kind == BOOL:
            return self.compare("!=", value, value.type(0))
        if value.type == BOOL:
            return self.code.select(value, kind(1), kind(0))
        if kind == FLOAT:
            return self.code.sitofp(value, FLOAT)
        # This form gives 0 for NaN and stops at the ends, where the plain one is undefined.
        saturating = external(self.code.module, "llvm.fptosi.sat.i64.f64", INT, FLOAT)
        return self.code.call(saturating, [value])

    def compare(self, operator: str, left: Value, right: Value) -> Value:
        if left.type == right.type == INT:
            return self.code.icmp_signed(operator, left, right)
        method = self.code.fcmp_unordered if operator == "!=" else self.code.fcmp_ordered
        return method(operator, self.convert(left, FLOAT), self.convert(right, FLOAT))

    def call(self, function: Any, arguments: Sequence[Value]) -> Value:
        pairs = zip(arguments, function.args, strict=True)
        return self.code.call(function, [self.convert(value, to.type) for value, to in pairs])

    def either(self, condition: Value, chosen: Deferred, otherwise: Deferred) -> Value:
        """Only the value that is chosen gets computed."""
        ends = []
        with self.code.if_else(self.convert(condition, BOOL)) as branches:
            for branch, compute in zip(branches, (chosen, otherwise), strict=True):
                with branch:
                    ends.append((compute(), self.code.block))
        kind = ends[0][0].type if ends[0][0].type == ends[1][0].type else FLOAT
        result = self.code.phi(kind)
        for value, block in ends:
            with self.code.goto_block(block):
                result.add_incoming(self.convert(value, kind), block)
        return result

    @contextmanager
    def loop(self, goes_on: Deferred) -> Iterator[Any]:
        """Repeat while a condition holds. It yields the block that follows the loop."""
        test, body, end = (self.code.append_basic_block() for _ in range(3))
        self.code.branch(test)
        self.code.position_at_end(test)
        self.code.cbranch(self.convert(goes_on(), BOOL), body, end)
        self.code.position_at_end(body)
        yield end
        if not self.code.block.is_terminated:
            self.code.branch(test)
        self.code.position_at_end(end)

    @contextmanager
    def count(self, first: Value, end: Value) -> Iterator[tuple[Value, Any]]:
        counter = self.variable(first)
        with self.loop(lambda: self.compare("<", self.code.load(counter), end)) as after:
            turn = self.code.load(counter)
            self.code.store(self.code.add(turn, INT(1), flags=["nsw"]), counter)
            yield turn, after
