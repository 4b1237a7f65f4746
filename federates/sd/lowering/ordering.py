"""Puts assignments in the order in which they can be computed, element by element if need be."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from federates.sd.limits import MOST_ORDERED_TERMS, MOST_TERMS
from federates.sd.lowering.constants import Constants
from federates.sd.lowering.nodes import Fold, Indices, Node, Region, Storage, children
from federates.sd.lowering.program import Assignment, Program
from federates.sd.lowering.usage import Usage, grid_of, positions, usages
from federates.sd.tree import Origin
from federates.values.graphs import components, order_or_loop
from protocol.errors import BadInput

_NOBODY = -1
_CHANGING = (Region.HEADER, Region.STOCK, Region.MEMORY, Region.BELT)


class ElementOrder(NamedTuple):
    """Assignments whose elements feed each other."""

    assignments: list[Assignment]
    which: Indices
    turns: Indices
    """In the order to compute them: the assignment of each element, and its turn in that."""


Stage = Assignment | ElementOrder


class Phases(NamedTuple):
    """These are a model's assignments in order, for the start and for each step."""

    initial: list[Stage]
    steady: list[Stage]
    """These change only when an input does."""
    moving: list[Stage]


def order(program: Program, constants: Constants, warnings: list[str]) -> Phases:
    """Sort a program's assignments into phases, and refuse a loop among them."""
    for assignment in program.assignments():
        _check_terms(assignment)
        warnings += (w for w in _check_defined(assignment) if w not in warnings)

    active = _Sorter(program.equations, constants, is_initial=False)
    steady: list[Stage] = []
    moving: list[Stage] = []
    changing: set[int] = set()
    for members in components(active.needs, range(len(program.equations))):
        regions = (use.read.storage.region for each in members for use in active.uses[each])
        reads_state = any(region in _CHANGING for region in regions)
        if reads_state or any(changing.intersection(active.needs[each]) for each in members):
            changing.update(members)
        (moving if members[0] in changing else steady).append(active.stage(members))

    first = _Sorter([*program.initials, *program.equations], constants, is_initial=True)
    needed = components(first.needs, range(len(program.initials)))
    return Phases([first.stage(members) for members in needed], steady, moving)


def _targets(assignment: Assignment) -> Indices:
    """The cells that it writes, with a row for each turn."""
    grid, shape = grid_of(assignment.axes)
    firsts = np.broadcast_to(positions(assignment.target, grid), shape).ravel()
    return np.add.outer(firsts, np.arange(assignment.length or 1))


class _Sorter:
    def __init__(
        self, assignments: Sequence[Assignment], constants: Constants, is_initial: bool
    ) -> None:
        self._constants = constants
        self._assignments, self._is_initial = assignments, is_initial
        self._writers: dict[Storage, list[int]] = {}
        for number, assignment in enumerate(assignments):
            self._writers.setdefault(assignment.target.storage, []).append(number)
        self._owners: dict[Storage, Indices] = {}
        self.uses = [list(usages(each.value, is_initial)) for each in assignments]
        self.needs = [sorted({w for use in uses for w in self._sources(use)}) for uses in self.uses]

    def stage(self, members: list[int]) -> Stage:
        if len(members) == 1 and members[0] not in self.needs[members[0]]:
            return self._assignments[members[0]]
        try:
            return self._by_element(members)
        except BadInput:
            # Named constants may rule the loop out. The order relies on them only if it must.
            return self._by_element(members, with_constants=True)

    def _with_constants(self, use: Usage, user: Origin) -> Usage:
        write_out = self._constants.written_out
        return use._replace(
            distance=use.distance and write_out(use.distance, user),
            guards=tuple((write_out(condition, user), truth) for condition, truth in use.guards),
        )

    def _sources(self, use: Usage) -> list[int]:
        storage = use.read.storage
        writers = self._writers.get(storage, [])
        has_one_writer = len(writers) == 1 and self._assignments[writers[0]].size == storage.size
        if not writers or has_one_writer:
            return writers
        if storage not in self._owners:
            self._owners[storage] = np.full(storage.size, _NOBODY)
            for writer in writers:
                self._owners[storage][_targets(self._assignments[writer])] = writer
        return list(set(self._owners[storage][use.reach()].tolist()) - {_NOBODY})

    def _by_element(self, members: list[int], with_constants: bool = False) -> ElementOrder:
        """Each turn of each assignment is a vertex."""
        assignments = [self._assignments[each] for each in members]
        firsts = np.cumsum([0, *(each.size for each in assignments)])
        vertices: dict[Storage, Indices] = {}
        for assignment, first in zip(assignments, firsts, strict=False):
            storage = assignment.target.storage
            if storage not in vertices:
                vertices[storage] = np.full(storage.size, _NOBODY)
            vertices[storage][_targets(assignment)] = first + np.arange(assignment.size)[:, None]

        users, used, room = [], [], MOST_ORDERED_TERMS
        for member, assignment, first in zip(members, assignments, firsts, strict=False):
            for use in (each for each in self.uses[member] if each.read.storage in vertices):
                if with_constants:
                    use = self._with_constants(use, assignment.origin)
                if (room := room - use.terms(assignment.size)) < 0:
                    raise assignment.origin.refusal(
                        f"depends on its own array through over {MOST_ORDERED_TERMS:,} terms. "
                        "Put a stock or a delay between them."
                    )
                turns, elements, _ = use.pairs(assignment.axes)
                sources = vertices[use.read.storage][elements]
                users.append(first + turns[sources != _NOBODY])
                used.append(sources[sources != _NOBODY])
        sequence, loop = order_or_loop(firsts[-1], np.concatenate(users), np.concatenate(used))
        chosen = np.array(loop or sequence)
        which = np.searchsorted(firsts, chosen, side="right") - 1
        ordered = ElementOrder(assignments, which, chosen - firsts[which])
        if loop:
            self._refuse(ordered)
        return ordered

    def _refuse(self, loop: ElementOrder) -> None:
        steps = list(zip((loop.assignments[n] for n in loop.which), loop.turns, strict=True))
        named = [step for step in steps[:-1] if step[0].target.storage.defined is not None]
        own = named or steps[:1]
        cells = ((each.target.storage, _targets(each)[turn, 0]) for each, turn in own[:12])
        labels = (storage.label(int(element)) for storage, element in cells)
        names = [label for label, _ in itertools.groupby(labels)]
        chain = " -> ".join([*names, *["..."] * (len(own) > 12), names[0]])
        if self._is_initial:
            advice = "at the start. Give one of them an initial value of its own."
        else:
            advice = "at once. Put a stock or a delay between them."
        raise own[0][0].origin.refusal(f"is in a loop: {chain} depend on each other {advice}")


def _check_terms(assignment: Assignment) -> None:
    pending: list[tuple[Node, int]] = [(assignment.value, assignment.size)]
    while pending:
        each, turns = pending.pop()
        for axis in each.axes if isinstance(each, Fold) else ():
            turns *= len(axis)
        if turns > MOST_TERMS:
            raise assignment.origin.refusal(f"adds up over {MOST_TERMS:,} terms. Do it in stages.")
        pending += [(child, turns) for child in children(each)]


def _check_defined(assignment: Assignment) -> Iterator[str]:
    """Refuse an element without a value, or warn of it if a condition may keep it from use."""
    for use in itertools.chain(*(usages(assignment.value, flag) for flag in (False, True))):
        storage = use.read.storage
        if storage.defined is None or not storage.has_gaps or storage.defined[use.reach()].all():
            continue
        elements, is_sure = use.reach(), not (use.guards or use.distance)
        if not is_sure and use.terms(assignment.size) <= MOST_ORDERED_TERMS:
            _, elements, is_sure = use.pairs(assignment.axes)
        lacking = np.unique(elements[~storage.defined[elements]])
        if not len(lacking):
            continue
        name = f'"{storage.label(int(lacking[0]))}"'
        problem = f"{name}, which has no value. {storage.remedy}"
        if (is_sure and not storage.has_blank_cells) or not storage.defined.any():
            raise assignment.origin.refusal(f"uses {problem}")
        if is_sure or not use.distance:
            yield assignment.origin.says(f"{'uses' if is_sure else 'may use'} {problem}")
