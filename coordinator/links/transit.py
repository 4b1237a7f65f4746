"""Parts and orders on their way to one input."""

from collections import deque
from typing import NamedTuple

import numpy as np

from coordinator.federation import Link
from protocol import batches
from protocol.batches import ROW_BYTES, TIME
from protocol.entities import ENTITY, Entities
from protocol.errors import RunError
from protocol.messages import Report
from protocol.ports import Kind, Port

_UNNAMED = [""]


class Shipment(NamedTuple):
    """What is left of one report's entities, with their times of arrival."""

    batch: bytes
    names: list[str]
    earliest: int
    latest: int


def _shipment(batch: bytes, names: list[str]) -> Shipment:
    return Shipment(batch, names, *batches.extremes(batch, TIME))


class Transit:
    """One link's entities, held until the bucket in which they arrive."""

    def __init__(self, link: Link, port: Port) -> None:
        self.link = link
        self._output, self._same = link.output, link.timing == "same"
        self._replications = port.replications
        self._carries_parts = Kind.PARTS in port.kinds
        self._held: list[Shipment] = []
        self._reported: deque[tuple[int, Shipment]] = deque()
        self._sent = self._late = self._delay = 0

    def put(self, start: int, end: int, report: Report) -> None:
        entities = report.entities.get(self._output)
        if entities is None or not entities.data:
            return
        batch, names = entities.data, entities.names or _UNNAMED
        if self.link.transit:
            batch = batches.delayed(batch, by=self.link.transit)
        earliest, latest, replication, item = batches.limits(batch)
        if replication >= self._replications:
            raise self._out_of_range("replication", self._replications)
        if item >= len(names):
            raise self._out_of_range("item", len(names))
        self._reported.append((end, Shipment(batch, names, earliest, latest)))
        self._sent += len(batch) // ROW_BYTES

    def take(self, start: int, end: int) -> list[Shipment]:
        # Whether the sender has already reported this very bucket is chance, unless it must have.
        known = end if self._same else max(end - 1, start)
        under_way, arrived, self._held = self._held, [], []
        while self._reported and self._reported[0][0] <= known:
            under_way.append(self._reported.popleft()[1])
        for shipment in under_way:
            if shipment.latest <= end:
                arrived.append(shipment)
            elif shipment.earliest > end:
                self._held.append(shipment)
            else:
                come, to_come = batches.split_at(shipment.batch, TIME, end)
                arrived.append(_shipment(come, shipment.names))
                self._held.append(_shipment(to_come, shipment.names))
        if self._carries_parts:
            self._count_late(arrived, start)
        return arrived

    def replicate(self, copies: int) -> None:
        """Give replication n of that many times as many what is under way in n % their number."""
        own = self._replications

        def copied(shipment: Shipment) -> Shipment:
            rows = np.frombuffer(shipment.batch, ENTITY)
            many = np.tile(rows, copies)
            many["replication"] += own * np.arange(copies).repeat(len(rows))
            return shipment._replace(batch=many.tobytes())

        self._replications = own * copies
        self._held = [copied(shipment) for shipment in self._held]
        self._reported = deque((end, copied(shipment)) for end, shipment in self._reported)

    def error(self, unit: int) -> dict[str, float]:
        mean = self._delay / self._late / unit if self._late else 0.0
        under_way = [*self._held, *(shipment for _, shipment in self._reported)]
        held = sum(len(shipment.batch) for shipment in under_way) // ROW_BYTES
        return {"sent": self._sent, "in_transit": held, "late": self._late, "mean_delay": mean}

    def _count_late(self, arrived: list[Shipment], start: int) -> None:
        for shipment in arrived:
            if shipment.earliest < start:
                times = np.frombuffer(shipment.batch, ENTITY)["time"]
                delays = start - times[times < start]
                self._late += len(delays)
                self._delay += sum(delays.tolist())

    def _out_of_range(self, field: str, limit: int) -> RunError:
        return RunError(f"{self.link}: an entity's {field} must be from 0 to {limit - 1}.")


class Inlet:
    """All the links into one input."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._carries_parts = Kind.PARTS in port.kinds
        self._links: list[Transit] = []
        self._names: list[str] = []
        """Of the items that have come, sorted: the order of reports must leave no mark."""
        self._places: dict[str, int] = {}

    def add(self, link: Link) -> Transit:
        transit = Transit(link, self._port)
        self._links = sorted([*self._links, transit], key=lambda each: each.link.sender)
        return transit

    def take(self, start: int, end: int) -> Entities | None:
        """What has arrived by `end`, in order of time, sender and sequence."""
        arrived: list[Shipment] = []
        for transit in self._links:
            arrived += transit.take(start, end)
        if not arrived:
            return None
        batch, names = self._joined(arrived)
        if len(arrived) > 1 or arrived[0].earliest < arrived[0].latest:
            batch = batches.in_order(batch, TIME)
        if self._carries_parts:
            batch = batches.not_before(batch, start)
        return Entities(data=batch, names=[] if names == _UNNAMED else names)

    def _joined(self, arrived: list[Shipment]) -> tuple[bytes, list[str]]:
        """One batch, with the names that are in use in it."""
        if len(arrived) == 1 and len(arrived[0].names) == 1:
            return arrived[0].batch, arrived[0].names
        try:
            batch = self._under_common_names(arrived)
        except KeyError:
            new = set().union(*(shipment.names for shipment in arrived)).difference(self._places)
            self._names = sorted([*self._names, *new])
            self._places = {name: place for place, name in enumerate(self._names)}
            batch = self._under_common_names(arrived)
        batch, used = batches.renumbered(batch)
        return batch, list(map(self._names.__getitem__, used))

    def _under_common_names(self, arrived: list[Shipment]) -> bytes:
        place_of = self._places.__getitem__
        return b"".join(
            [batches.recoded(each.batch, list(map(place_of, each.names))) for each in arrived]
        )
