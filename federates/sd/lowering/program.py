"""All that a model computes: its storage, and the assignments to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.sd.limits import MOST_ELEMENTS, MOST_EQUATIONS
from federates.sd.lowering.nodes import Axis, Node, Read, Region, Storage
from federates.sd.machine import header
from federates.sd.tree import Invalid, Origin, Points

_CHANGES = {Region.STOCK: Region.RATE, Region.MEMORY: Region.NEXT}


@dataclass(eq=False)
class Assignment:
    """An assignment stores a value in its target, at each turn of its axes."""

    origin: Origin
    axes: tuple[Axis, ...]
    target: Read
    value: Node
    length: int = 0
    """If a routine fills a stretch of cells from the target on, how many."""

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes))


class Notice(NamedTuple):
    """A notice is a warning or an error that the running model raises by a flag."""

    flag: Storage
    problem: str
    is_fatal: bool
    mark: int = 1
    """What the flag then holds. Notices that share a flag have different marks."""


class ReadOnce(NamedTuple):
    """An argument that a function takes at the start, although it sounds as if it could change."""

    origin: Origin
    what: str
    value: Node


def header_cell(address: int) -> Read:
    return Read(Storage(Origin("", 0, "Time"), 1, Region.HEADER, address))


@dataclass
class Program:
    """A program collects a model's storage, and its assignments by phase."""

    storages: list[Storage] = field(default_factory=list)
    initials: list[Assignment] = field(default_factory=list)
    """They give the state its first values."""
    equations: list[Assignment] = field(default_factory=list)
    """They compute all else from the state."""
    loads: list[Assignment] = field(default_factory=list)
    """Once in a step, they put things on belts."""
    moves: list[Assignment] = field(default_factory=list)
    """Then these move the belts, and find the memories' next values."""
    limits: list[Assignment] = field(default_factory=list)
    """After the step, they keep stocks within bounds."""
    writers: dict[Storage, list[Assignment]] = field(default_factory=dict)
    """The assignments of the model's equations, by what they set."""
    notices: list[Notice] = field(default_factory=list)
    read_once: list[ReadOnce] = field(default_factory=list)
    tables: dict[int, NDArray[np.float64]] = field(default_factory=dict)
    """Numbers that never change, by address."""
    size: int = header.SIZE
    """How many cells have been given an address."""
    uses_heap: bool = False
    is_random: bool = False
    is_euler: bool = True
    needs_euler: str = ""
    """Why no other method will do, as a sentence without its full stop."""

    def __post_init__(self) -> None:
        self.time, self.now = header_cell(header.TIME), header_cell(header.NOW)
        self.start = header_cell(header.START)
        self.steps, self.seed = header_cell(header.STEPS), header_cell(header.SEED)
        self._addresses: dict[bytes, int] = {}
        self._elements = self._assignments = 0

    def allocate(self, origin: Origin, size: int, region: Region) -> Storage:
        self._elements += size
        if self._elements > MOST_ELEMENTS:
            raise Invalid(f"takes the model to over {MOST_ELEMENTS:,} elements of arrays.")
        storage = Storage(origin, size, region)
        self.storages.append(storage)
        if region in _CHANGES:
            storage.change = Storage(origin, size, _CHANGES[region])
            self.storages.append(storage.change)
        return storage

    def add(self, phase: list[Assignment], assignment: Assignment) -> None:
        self._assignments += 1
        if self._assignments > MOST_EQUATIONS:
            raise Invalid(f"takes the model to over {MOST_EQUATIONS:,} equations.")
        phase.append(assignment)
        self.writers.setdefault(assignment.target.storage, []).append(assignment)

    def assignments(self) -> list[Assignment]:
        return [*self.initials, *self.equations, *self.loads, *self.moves, *self.limits]

    def reserve(self, size: int) -> int:
        self.size += size
        return self.size - size

    def place(self, numbers: Sequence[float] | NDArray[np.generic]) -> int:
        """The address of a table with these numbers."""
        table = np.asarray(numbers, np.float64)
        if (key := table.tobytes()) not in self._addresses:
            self._addresses[key] = self.reserve(len(table))
            self.tables[self._addresses[key]] = table
        return self._addresses[key]

    def place_curve(self, points: Points) -> int:
        """Points with the same x keep their order, and make a step."""
        pairs = sorted(points.pairs, key=lambda pair: pair[0])
        xs, ys = [x for x, _ in pairs], [y for _, y in pairs]
        return self.place([len(pairs), points.between, *xs, *ys])

    def lay_out(self) -> dict[Region, range]:
        """Give each storage its address. A region's cells adjoin, so one loop moves them."""
        regions = {}
        for region in Region:
            first = self.size
            for storage in self.storages:
                if storage.region is region:
                    storage.start = self.reserve(storage.size)
            regions[region] = range(first, self.size)
        return regions
