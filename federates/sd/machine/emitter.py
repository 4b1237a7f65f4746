"""Writes assignments as LLVM instructions. Only numbers go in, and none of a model's text."""

import functools
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.sd.lowering import nodes
from federates.sd.lowering.ordering import ElementOrder, Stage
from federates.sd.lowering.program import Assignment, Program
from federates.sd.machine import header
from federates.sd.machine.routines import Unit, signature
from federates.sd.machine.writer import BOOL, FLOAT, INT, POINTER, VOID, Value, Writer

_COMPARISONS = {"=": "==", "<>": "!="}


class Overridable(NamedTuple):
    """The variables whose equations an input may replace. A flag for each cell says if one has."""

    storages: Collection[nodes.Storage]
    distance: int
    """From a cell to its flag."""


class Emitter(Writer):
    """Writes one function, whose only parameter is the memory."""

    def __init__(
        self,
        unit: Unit,
        function: Any,
        program: Program,
        overridable: Overridable,
        is_initial: bool,
    ) -> None:
        super().__init__(function)
        self._unit, self._cells = unit, function.args[0]
        self._program, self._overridable, self._is_initial = program, overridable, is_initial
        self._turns: dict[nodes.Axis, Value] = {}
        self._target: Value = None
        self._point_time: Value = None

    def stage(self, stage: Stage) -> None:
        if isinstance(stage, ElementOrder):
            self._in_element_order(stage)
        else:
            with self._each_turn(stage.axes):
                self._assign(stage)

    def _in_element_order(self, ordered: ElementOrder) -> None:
        """One loop goes through a table of the elements, so the code does not grow with them."""
        with self.count(INT(0), INT(len(ordered.which))) as (row, _):
            turn, done = self._whole(ordered.turns, row), self.code.append_basic_block()
            switch = self.code.switch(self._whole(ordered.which, row), done)
            for number, assignment in enumerate(ordered.assignments):
                self.code.position_at_end(self.code.append_basic_block())
                switch.add_case(INT(number), self.code.block)
                rest = turn
                for axis in reversed(assignment.axes):
                    self._turns[axis] = self.code.urem(rest, INT(len(axis)))
                    rest = self.code.udiv(rest, INT(len(axis)))
                self._assign(assignment)
                self.code.branch(done)
            self.code.position_at_end(done)

    @contextmanager
    def _each_turn(self, axes: Sequence[nodes.Axis]) -> Iterator[None]:
        outer = dict(self._turns)
        with ExitStack() as loops:
            for axis in axes:
                self._turns[axis] = INT(0)
                if len(axis) > 1:
                    self._turns[axis], _ = loops.enter_context(self.count(INT(0), INT(len(axis))))
            yield
        self._turns = outer

    def _assign(self, assignment: Assignment) -> None:
        self._target = self._cell(self._address(assignment.target))
        with ExitStack() as guard:
            if assignment.target.storage in self._overridable.storages:
                flag = self.code.gep(self._target, [INT(self._overridable.distance)])
                is_free = self.compare("==", self.code.load(flag), FLOAT(0))
                guard.enter_context(self.code.if_then(is_free))
            value = self._compute(assignment.value)
            if not assignment.length:
                self.code.store(self.convert(value, FLOAT), self._target)

    def _cell(self, address: Value) -> Value:
        return self.code.gep(self._cells, [address], inbounds=True)

    def _address(self, read: nodes.Read) -> Value:
        address = INT(read.storage.start + read.offset)
        for axis, offsets in read.strides:
            address = self.code.add(address, self._whole(offsets, self._turns[axis]), flags=["nsw"])
        return address

    def _whole(self, numbers: NDArray[Any], turn: Value) -> Value:
        """The number for this turn: by a rule if they are evenly spaced, or else from a table."""
        first, steps = int(numbers[0]), np.diff(numbers)
        if not len(steps):
            return INT(first)
        if (steps != steps[0]).any():
            return self.code.fptosi(self._listed(numbers, turn), INT)
        offset = turn if steps[0] == 1 else self.code.mul(turn, INT(int(steps[0])), flags=["nsw"])
        return self.code.add(offset, INT(first), flags=["nsw"]) if first else offset

    def _listed(self, numbers: NDArray[Any], turn: Value) -> Value:
        return self.code.load(self._cell(self.code.add(INT(self._program.place(numbers)), turn)))

    def _number(self, node: nodes.Node) -> Value:
        return self.convert(self._compute(node), FLOAT)

    def _truth(self, node: nodes.Node) -> Value:
        return self.convert(self._compute(node), BOOL)

    def _compute(self, node: nodes.Node) -> Value:
        """A float, or a truth value that has not been made one yet."""
        match node:
            case nodes.Constant(value):
                return FLOAT(float(value))
            case nodes.Read():
                return self.code.load(self._cell(self._address(node)))
            case nodes.Arithmetic(operator, operands):
                return self._arithmetic(operator, operands)
            case nodes.Apply(routine, operands):
                return self._apply(routine, [self._compute(each) for each in operands])
            case nodes.Choose(condition, chosen, otherwise):
                ways = (functools.partial(self._number, each) for each in (chosen, otherwise))
                return self.either(self._truth(condition), *ways)
            case nodes.Along(axis, values):
                return self._listed(values, self._turns[axis])
            case nodes.Stretch(first):
                return self._cell(self._address(first))
            case nodes.Output():
                return self._target
            case nodes.Initially(active, initial):
                return self._compute(initial if self._is_initial else active)
            case nodes.PointTime():
                return self._point_time
            case nodes.Pick():
                return self._pick(node)
            case nodes.Fold():
                return self._fold(node)
            case nodes.Alarm():
                return self._alarm(node)
            case nodes.EachPoint():
                return self._each_point(node)
        raise TypeError(node)

    def _arithmetic(self, operator: str, operands: Sequence[nodes.Node]) -> Value:
        code = self.code
        if operator == "not":
            return code.not_(self._truth(operands[0]))
        if logic := {"and": code.and_, "or": code.or_}.get(operator):
            return functools.reduce(logic, [self._truth(each) for each in operands])
        numbers = [self._number(each) for each in operands]
        if operator == "-":
            return code.fneg(numbers[0])
        if method := {"+": code.fadd, "*": code.fmul, "/": code.fdiv}.get(operator):
            return functools.reduce(method, numbers)
        return self.compare(_COMPARISONS.get(operator, operator), *numbers)

    def _apply(self, routine: nodes.Routine, values: list[Value]) -> Value:
        if "cells" in signature(routine).parameters:
            values = [self._cells, *values]
        function = self._unit.function(routine)
        for place, parameter in enumerate(function.args):
            if parameter.type == POINTER and values[place].type != POINTER:  # a curve's address
                values[place] = self._cell(self.convert(values[place], INT))
        result = self.call(function, values)
        return FLOAT(0) if result.type == VOID else result  # it is called for its effect alone

    def _pick(self, pick: nodes.Pick) -> Value:
        storage = pick.base.storage
        base = self.convert(self._address(pick.base), FLOAT)
        address = self.code.fadd(base, self._number(pick.distance))
        is_past_start = self.compare(">=", address, FLOAT(storage.start))
        is_before_end = self.compare("<", address, FLOAT(storage.start + storage.size))
        return self.either(
            self.code.and_(is_past_start, is_before_end),
            lambda: self.code.load(self._cell(self.code.fptosi(address, INT))),
            lambda: FLOAT(float(pick.otherwise)),
        )

    def _fold(self, fold: nodes.Fold) -> Value:
        total = self.variable(self._number(fold.start))
        with self._each_turn(fold.axes), self.code.if_then(self._truth(fold.where)):
            terms = [self._compute(each) for each in fold.operands]
            result = self._apply(fold.routine, [self.code.load(total), *terms])
            self.code.store(self.convert(result, FLOAT), total)
        return self.code.load(total)

    def _alarm(self, alarm: nodes.Alarm) -> Value:
        with self.code.if_then(self._truth(alarm.condition), likely=False):
            self.code.store(FLOAT(alarm.mark), self._cell(INT(alarm.flag.start)))
            if alarm.is_fatal:
                self.code.store(FLOAT(header.ALARMED), self._cell(INT(header.STATUS)))
        return self._compute(alarm.value)

    def _each_point(self, node: nodes.EachPoint) -> Value:
        address = self._number(node.curve)
        curve = self._cell(self.convert(address, INT))
        count, xs = self.convert(self.code.load(curve), INT), self.code.gep(curve, [INT(2)])
        with self.count(INT(0), count) as (point, _):
            self._point_time = self.code.load(self.code.gep(xs, [point]))
            y = self.code.gep(xs, [self.code.add(count, point)])
            self.code.store(self._number(node.value), y)
        return address
