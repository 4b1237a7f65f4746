"""Compiles our own routines, which are written in a plain part of Python, to LLVM.

numba would do this too, but takes longer to start than a model may take to load. A routine has
annotated parameters of `float`, `int`, `bool` and `Vector`. It may assign, branch, loop with
`while` or over a `range`, and call `math` and other routines. A variable keeps the type of its
first value. Floats never raise: they give NaN or an infinity. Integers have 64 bits, and `>>` fills
with zeros.
"""

import ast
import functools
import inspect
import math
import textwrap
from typing import Any

from llvmlite import ir

from federates.sd.lowering.nodes import Routine
from federates.sd.machine.writer import BOOL, FLOAT, INT, POINTER, VOID, Value, Writer, external

_TYPES = {float: FLOAT, int: INT, bool: BOOL, None: VOID}
_INTRINSICS = ("fabs", "floor", "ceil", "trunc", "sqrt")
_FLOAT_OPERATORS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_INT_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "sdiv"}
_INT_OPERATORS |= {ast.Mod: "srem", ast.BitXor: "xor", ast.BitOr: "or_", ast.RShift: "lshr"}
_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">"}
_COMPARISONS |= {ast.GtE: ">="}

signature = functools.cache(inspect.signature)


@functools.cache
def _body(routine: Routine) -> list[ast.stmt]:
    definition = ast.parse(textwrap.dedent(inspect.getsource(routine))).body[0]
    assert isinstance(definition, ast.FunctionDef)
    return definition.body[bool(routine.__doc__) :]


class Unit:
    """One LLVM module. A routine is compiled into it when it is first called."""

    def __init__(self) -> None:
        self.module = ir.Module()
        self._functions: dict[Routine, Any] = {}

    def function(self, routine: Routine) -> Any:
        if routine not in self._functions:
            _RoutineWriter(self, routine, self.declare(routine)).write()
        return self._functions[routine]

    def declare(self, routine: Routine) -> Any:
        """A function that the caller will write, and that routines know as `routine`."""
        given = signature(routine)
        parameters = [_TYPES.get(each.annotation, POINTER) for each in given.parameters.values()]
        kind = ir.FunctionType(_TYPES[given.return_annotation], parameters)
        self._functions[routine] = self.new_function(routine.__name__, kind)
        return self._functions[routine]

    def new_function(self, name: str, kind: Any) -> Any:
        # The prefix keeps it apart from the C library's functions.
        function = ir.Function(self.module, kind, self.module.get_unique_name(f"sd_{name}"))
        function.linkage = "internal"
        function.attributes.add("nounwind")
        return function


class _RoutineWriter(Writer):
    def __init__(self, unit: Unit, routine: Routine, function: Any) -> None:
        super().__init__(function)
        self._unit = unit
        self._routine, self._result = routine, function.function_type.return_type
        outer = inspect.getclosurevars(routine)
        self._names = {**outer.builtins, **outer.globals, **outer.nonlocals}
        given = zip(signature(routine).parameters, function.args, strict=True)
        self._variables = {name: self.variable(value) for name, value in given}
        self._loop_ends: list[Any] = []

    def write(self) -> None:
        self._statements(_body(self._routine))
        if not self.code.block.is_terminated:
            self.code.ret_void() if self._result == VOID else self.code.unreachable()

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for pair in list(zip(targets, map(self._value, values), strict=True)):
                    self._assign(*pair)
            case ast.Assign([target], value):
                self._assign(target, self._value(value))
            case ast.AugAssign(target, operator, value):
                self._assign(target, self._value(ast.BinOp(target, operator, value)))
            case ast.If(test, body, otherwise):
                with self.code.if_else(self.convert(self._value(test), BOOL)) as branches:
                    for branch, statements in zip(branches, (body, otherwise), strict=True):
                        with branch:
                            self._statements(statements)
            case ast.While(test, body, []):
                with self.loop(lambda: self._value(test)) as end:
                    self._loop_body(body, end)
            case ast.For(target, ast.Call(ast.Name("range"), bounds), body, []):
                *_, first, last = INT(0), *map(self._value, bounds)
                with self.count(first, last) as (turn, end):
                    self._assign(target, turn)
                    self._loop_body(body, end)
            case ast.Break():
                self.code.branch(self._loop_ends[-1])
            case ast.Return(None):
                self.code.ret_void()
            case ast.Return(result) if result:
                self.code.ret(self.convert(self._value(result), self._result))
            case ast.Expr(value):
                self._value(value)
            case _:
                raise TypeError(f"a routine cannot have: {ast.unparse(statement)}")

    def _loop_body(self, body: list[ast.stmt], end: Any) -> None:
        self._loop_ends.append(end)
        self._statements(body)
        self._loop_ends.pop()

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Subscript):
            self.code.store(self.convert(value, FLOAT), self._cell(target.value, target.slice))
            return
        assert isinstance(target, ast.Name)
        if not (place := self._variables.get(target.id)):
            self._variables[target.id] = self.variable(value)
        elif value.type == FLOAT and place.allocated_type != FLOAT:
            raise TypeError(f"{target.id} in {self._routine.__name__} began as an integer")
        else:
            self.code.store(self.convert(value, place.allocated_type), place)

    def _cell(self, vector: ast.expr, index: ast.expr) -> Value:
        return self.code.gep(self._value(vector), [self._value(index)], inbounds=True)

    def _known(self, expression: ast.expr) -> Any:
        """A constant or a function from outside the routine."""
        if isinstance(expression, ast.Attribute):
            return getattr(self._known(expression.value), expression.attr)
        if isinstance(expression, ast.Name):
            return self._names[expression.id]
        return ast.literal_eval(expression)

    def _value(self, expression: ast.expr) -> Value:
        match expression:
            case ast.Name(name) if name in self._variables:
                return self.code.load(self._variables[name])
            case ast.Name() | ast.Attribute() | ast.Constant():
                known = self._known(expression)
                if isinstance(known, bool | float):
                    return _TYPES[type(known)](known)
                return INT((known + 2**63) % 2**64 - 2**63)
            case ast.Subscript(vector, ast.Slice(first, None, None)) if first:
                return self._cell(vector, first)
            case ast.Subscript(vector, index):
                return self.code.load(self._cell(vector, index))
            case ast.UnaryOp(ast.USub(), operand):
                value = self._value(operand)
                return self.code.neg(value) if value.type == INT else self.code.fneg(value)
            case ast.UnaryOp(ast.Not(), operand):
                return self.code.not_(self.convert(self._value(operand), BOOL))
            case ast.BinOp(left, operator, right):
                return self._binary(type(operator), self._value(left), self._value(right))
            case ast.Compare(first, [ast.In()], [ast.Tuple(choices)]):
                value = self._value(first)
                tests = (self.compare("==", value, self._value(each)) for each in choices)
                return functools.reduce(self.code.or_, tests)
            case ast.Compare(first, operators, others):
                values = [self._value(each) for each in (first, *others)]
                signs = (_COMPARISONS[type(each)] for each in operators)
                comparisons = map(self.compare, signs, values, values[1:])
                return functools.reduce(self.code.and_, comparisons)
            case ast.BoolOp(operator, [first, *others]):
                rest = others[0] if len(others) == 1 else ast.BoolOp(operator, others)
                is_and = isinstance(operator, ast.And)
                ways = [lambda: self.convert(self._value(rest), BOOL), lambda: BOOL(not is_and)]
                return self.either(self._value(first), *(ways if is_and else reversed(ways)))
            case ast.IfExp(test, chosen, otherwise):
                ways = [functools.partial(self._value, each) for each in (chosen, otherwise)]
                return self.either(self._value(test), *ways)
            case ast.Call(function, arguments, []):
                return self._call(self._known(function), [self._value(each) for each in arguments])
        raise TypeError(f"a routine cannot have: {ast.unparse(expression)}")

    def _binary(self, operator: Any, left: Value, right: Value) -> Value:
        if FLOAT not in (left.type, right.type) and operator in _INT_OPERATORS:
            method, kind = _INT_OPERATORS[operator], INT
        else:
            method, kind = _FLOAT_OPERATORS[operator], FLOAT
        return getattr(self.code, method)(self.convert(left, kind), self.convert(right, kind))

    def _call(self, function: Any, arguments: list[Value]) -> Value:
        if function in (float, int, bool):
            return self.convert(arguments[0], _TYPES[function])
        if function in (min, max):
            kind = INT if all(each.type == INT for each in arguments) else FLOAT
            first, second = (self.convert(each, kind) for each in arguments)
            wins = self.compare("<" if function is min else ">", first, second)
            # A NaN always wins, so that it is not lost on its way to an error message.
            is_nan = self.compare("!=", first, first)
            return self.code.select(self.code.or_(wins, is_nan), first, second)
        if function is math.isnan:
            return self.compare("!=", arguments[0], arguments[0])
        if inspect.isbuiltin(function):
            name = "fabs" if function is abs else function.__name__
            name = f"llvm.{name}.f64" if name in _INTRINSICS else name
            library = external(self.code.module, name, FLOAT, *[FLOAT] * len(arguments))
            return self.code.call(library, [self.convert(each, FLOAT) for each in arguments])
        return self.call(self._unit.function(function), arguments)
