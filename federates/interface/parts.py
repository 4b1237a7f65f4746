"""Parts and orders as a Python federate sees them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from protocol.entities import ENTITY, NONE, Entities, Rows
from protocol.time import to_micros


@dataclass(frozen=True)
class Part:
    """A part, a lot or an order. `dataclasses.replace(part, time=...)` passes one on.

    Attributes:
        time: When it leaves or arrives, in the scenario's time unit.
        quantity: Its units.
        due: Its due date, if it has one.
        item: What an order is for. Parts go by their port alone.
        order: The number of the planner's order that it belongs to.
        replication: Which of a shop's replications it is in.
        age: Its first release, which decides ties in later shops.
    """

    time: float
    quantity: int = 1
    due: float | None = None
    item: str = ""
    order: int | None = None
    replication: int = 0
    age: tuple[int, int] | None = None


class Parts(Sequence[Part]):
    """The parts or orders that reach an input in one bucket, in order of time."""

    def __init__(self, entities: Entities, unit: int) -> None:
        self.entities = entities
        self.names = entities.names
        self._unit = unit

    @property
    def rows(self) -> Rows:
        """The same parts, packed."""
        return self.entities.rows

    def __len__(self) -> int:
        return len(self.entities.data) // ENTITY.itemsize

    def __iter__(self) -> Iterator[Part]:
        return map(self._part, self.rows.tolist())

    @overload
    def __getitem__(self, index: int) -> Part: ...

    @overload
    def __getitem__(self, index: slice) -> list[Part]: ...

    def __getitem__(self, index: int | slice) -> Part | list[Part]:
        if isinstance(index, slice):
            return [self._part(row) for row in self.rows[index].tolist()]
        return self._part(self.rows[index].item())

    def _part(self, row: tuple[int, ...]) -> Part:
        time, replication, item, quantity, due, order, origin, rank = row
        return Part(
            time / self._unit,
            quantity,
            None if due == NONE else due / self._unit,
            self.names[item] if self.names else "",
            None if order == NONE else order,
            replication,
            None if origin == NONE else (origin, rank),
        )


def pack_parts(parts: Iterable[Part], unit: int) -> Entities:
    """Pack a user's parts into rows for the wire."""
    names: dict[str, int] = {}
    rows = []
    for part in parts:
        if not isinstance(part, Part):
            raise ValueError(f"{part!r:.60} is not a Part")
        if part.quantity != int(part.quantity) or part.quantity < 0:
            raise ValueError(f"a part's quantity must be a whole number, not {part.quantity}")
        rows.append(
            (
                to_micros(float(part.time), unit),
                part.replication,
                names.setdefault(part.item, len(names)),
                part.quantity,
                NONE if part.due is None else to_micros(float(part.due), unit),
                NONE if part.order is None else part.order,
                *(part.age or (NONE, NONE)),
            )
        )
    return Entities.pack(np.array(rows, ENTITY), list(names) if any(names) else ())
