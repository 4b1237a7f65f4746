"""The nodes of the graph that a shop's routes make."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from federates.native.tables import NONE
from federates.shop.spec.routes import StepSpec
from protocol.errors import Place

_NO_STEP = StepSpec.model_construct()
_ORDINARY_KEYS = {"station", "time", "per", "setup", "family", "scrap", "step_name"}


class NodeKind(IntEnum):
    """This says what happens to a part at a node of its route."""

    OPERATION = 0
    COMPONENT = 1  # wait at `station` to be assembled
    EXIT = 2
    CHANCE = 3  # go to `next` with probability `chance`, else to `other`
    SCRAP = 4  # lose each unit with probability `chance`
    SHORTEST = 5  # one choice is `next`, and `other` holds the rest
    DIVIDE = 6  # split the lot into pieces
    JOIN = 7  # wait for the lot's other pieces


@dataclass(eq=False)
class RouteNode:
    """A node is an operation, a junction or the end of a product's route."""

    kind: NodeKind
    product: str
    number: int = 0
    """Its place in its product's route. Only rework leads to a lower one."""
    names: tuple[object, ...] = ()
    """What keys its random streams."""
    at: Place = ()
    station: str = ""
    step: StepSpec = field(default_factory=lambda: _NO_STEP)
    chance: float = 0.0
    rework: bool = False
    next: "RouteNode | None" = None
    other: "RouteNode | None" = None
    # Places among a part's marks, which it writes at one operation and reads at a later one.
    notes_server: int = NONE
    needs_server: int = NONE
    notes_finish: int = NONE
    limited_from: int = NONE

    @property
    def family(self) -> str | None:
        """For set-ups."""
        return None if self.step.keeps_setup else self.step.family or self.product

    @property
    def is_ordinary(self) -> bool:
        """Whether it uses none of the features that bear on how its station works."""
        marks = self.notes_server, self.needs_server, self.notes_finish
        return max(marks) == NONE and self.step.model_fields_set <= _ORDINARY_KEYS

    def ahead(self) -> Iterator["RouteNode"]:
        """This node, and those that a part can reach from it without any work being done."""
        seen, open_nodes = {self}, [self]
        while open_nodes:
            node = open_nodes.pop()
            yield node
            if node.kind != NodeKind.OPERATION:
                fresh = [each for each in (node.next, node.other) if each and each not in seen]
                seen.update(fresh)
                open_nodes += fresh

    def stops(self) -> list["RouteNode"]:
        """Where a part at this node can next wait."""
        if self.station:
            return [self]
        return [node for node in self.ahead() if node.station]
