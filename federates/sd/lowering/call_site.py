"""Where a function is called: what it builds its stocks and its other state with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from federates.interface.federate import stream_key
from federates.sd.lowering import nodes
from federates.sd.lowering.constants import Constants
from federates.sd.lowering.nodes import Alarm, Axis, Node, Operand, Read, Region, node
from federates.sd.lowering.program import Assignment, Notice, Program, ReadOnce
from federates.sd.machine.random_keys import branch
from federates.sd.tree import Origin

_KEY_BITS = 44
"""Sums of a few hundred such keys are still exact as floats."""


@dataclass
class CallSite:
    """A function builds its stocks, memories and warnings through the site of its call."""

    program: Program
    constants: Constants
    origin: Origin
    axes: list[Axis]
    """The state that is built here has an element for each turn of these."""
    own: Read
    """The element whose equation this is."""
    dt: Read
    stream_names: tuple[object, ...] = ()
    draws: list[int] = field(default_factory=lambda: [0])
    """How many random functions the equation has called so far."""
    is_whole: bool = False
    """Whether the call is the whole of a stock's equation."""

    def __post_init__(self) -> None:
        self.start, self.time = self.program.start, self.program.time
        self.now = self.program.now
        """When the step began. Test inputs and data hold their values through a step."""

    def hold(self, value: Node) -> Node:
        """Compute a value once, however often it is used."""
        if isinstance(value, Read | nodes.Constant):
            return value
        axes = self._used_by(value)
        cell = self.allocate(Region.COMPUTED, axes)
        self.program.add(self.program.equations, Assignment(self.origin, axes, cell, value))
        return cell

    def constant(self, value: Node) -> float | None:
        """Its number if it is one constant for all elements: written out, named or computed."""
        values = self.constants.numbers(value, self.origin)
        return None if values is None or values.min() < values.max() else float(values.min())

    def once(self, value: Node, what: str) -> Node:
        """Mark an argument that is taken at the start, so that no input is lost on it unseen."""
        self.program.read_once.append(ReadOnce(self.origin, what, value))
        return value

    def frozen(self, value: Node) -> Read:
        """What a value was at the start."""
        cell = self.allocate(Region.FROZEN)
        self.assign(self.program.initials, cell, value)
        return cell

    def stock(self, rate: Callable[[Read], Node], initial: Operand) -> Read:
        """`rate` is given the stock."""
        level = self.own if self.is_whole else self.allocate(Region.STOCK)
        assert level.storage.change
        self.assign(self.program.initials, level, initial)
        self.assign(self.program.equations, level.within(level.storage.change), rate(level))
        return level

    def memory(self, following: Callable[[Read], Node], initial: Operand) -> Read:
        """A value that stays through a step. `following` gives the next, and may move a belt."""
        value = self.allocate(Region.MEMORY)
        assert value.storage.change
        self.assign(self.program.initials, value, initial)
        self.assign(self.program.moves, value.within(value.storage.change), following(value))
        return value

    def belt(self, opening: Node) -> Read:
        """Keep the address of what `opening` puts on the heap."""
        self.program.uses_heap = True
        address = self.allocate(Region.BELT)
        self.assign(self.program.initials, address, opening)
        return address

    def do(self, phase: list[Assignment], action: Node) -> Node:
        """Compute something for its effect alone."""
        self.assign(phase, self.allocate(Region.COMPUTED), action)
        return nodes.ZERO

    def vector(self, value: Node, along: Sequence[Axis]) -> nodes.Stretch:
        """The values at all turns of some further axes, side by side."""
        axes = tuple(axis for axis in self._used_by(value) if axis not in along)
        length = math.prod(map(len, along))
        first = self.allocate(Region.COMPUTED, axes, length)
        every = Assignment(self.origin, (*axes, *along), _spread(first, along, 1), value)
        self.program.add(self.program.equations, every)
        return nodes.Stretch(first, length)

    def packed(self, values: Sequence[Node]) -> nodes.Stretch:
        first = self.allocate(Region.COMPUTED, length=max(len(values), 1))
        for place, value in enumerate(values):
            self.assign(self.program.equations, replace(first, offset=place), value)
        return nodes.Stretch(first, len(values))

    def filled(self, length: int, routine: nodes.Routine, *operands: Operand) -> nodes.Stretch:
        """The cells that a routine writes, which it gets as its first argument."""
        call = nodes.apply(routine, nodes.Output(), *operands)
        axes = self._used_by(call)
        first = self.allocate(Region.COMPUTED, axes, length)
        self.program.add(self.program.equations, Assignment(self.origin, axes, first, call, length))
        return nodes.Stretch(first, length)

    def warning(self, value: Operand, when: Node, problem: str, is_fatal: bool = False) -> Alarm:
        flag = self.program.allocate(self.origin, 1, Region.FROZEN)
        self.program.notices.append(Notice(flag, problem, is_fatal))
        return Alarm(when, node(value), flag, is_fatal)

    def warning_instead(self, earlier: Alarm, value: Operand, when: Node, problem: str) -> Node:
        """One that takes the place of an earlier warning, and so needs no state of its own."""
        mark = earlier.mark + 1
        self.program.notices.append(Notice(earlier.flag, problem, False, mark))
        return Alarm(when, node(value), earlier.flag, False, mark)

    def failing(self, value: Operand, when: Node, problem: str) -> Node:
        return self.warning(value, when, problem, is_fatal=True)

    def needs_euler(self, reason: str) -> None:
        self.program.needs_euler = self.program.needs_euler or self.origin.says(reason)

    @property
    def key(self) -> Node:
        """A new random key at each use, for this element and step, whatever else is modelled."""
        self.draws[0] += 1
        self.program.is_random = True
        name: Node = nodes.Constant(_key(*self.stream_names, self.draws[0]))
        for depth, axis in enumerate(self.axes):
            members = (axis.dimension.members[place] for place in axis.places)
            name = name + nodes.Along(axis, np.array([_key(depth, member) for member in members]))
        return nodes.apply(branch, nodes.apply(branch, self.program.seed, name), self.program.steps)

    def allocate(self, region: Region, axes: Sequence[Axis] | None = None, length: int = 1) -> Read:
        axes = self.axes if axes is None else axes
        size = length * math.prod(map(len, axes))
        return _spread(Read(self.program.allocate(self.origin, size, region)), axes, length)

    def assign(self, phase: list[Assignment], target: Read, value: Operand) -> None:
        self.program.add(phase, Assignment(self.origin, tuple(self.axes), target, node(value)))

    def _used_by(self, value: Node) -> tuple[Axis, ...]:
        used = nodes.axes_of(value)
        return tuple(axis for axis in self.axes if axis in used)


def _spread(first: Read, axes: Sequence[Axis], stride: int) -> Read:
    for axis in reversed(axes):
        first = first.stepping(axis, np.arange(len(axis)) * stride)
        stride *= len(axis)
    return first


def _key(*names: object) -> float:
    return float(stream_key(*names) >> (64 - _KEY_BITS))
