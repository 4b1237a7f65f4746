"""Routes each report's outputs along the links, and gathers each grant's inputs."""

import copy
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, Self

from coordinator.federation import Event, Federation
from coordinator.links.conversions import Conversion, conversion_for
from coordinator.links.transit import Inlet, Transit
from protocol.codec import encode_fields
from protocol.messages import Grant, Ready, Report
from protocol.ports import Kind


class Exchange:
    """The exchange holds all that is under way on the links between barriers."""

    def __init__(self, federation: Federation, ready: Mapping[str, Ready]) -> None:
        self._federation = federation
        self._ready = ready
        self._outgoing: dict[str, list[Conversion | Transit]] = {name: [] for name in ready}
        self._incoming: dict[str, list[Conversion]] = {name: [] for name in ready}
        self._inlets: dict[str, dict[str, Inlet]] = {name: {} for name in ready}
        self._events: dict[str, deque[Event]] = {name: deque() for name in ready}
        self._settings: dict[str, dict[str, float]] = {name: {} for name in ready}
        self._watched = 0.0
        self.target_reached = False
        for link in federation.links:
            output = ready[link.sender].outputs[link.output]
            input = ready[link.receiver].inputs[link.input]
            if kind := conversion_for(output, input):
                conversion = kind(link, output, input, federation.unit)
                self._incoming[link.receiver].append(conversion)
                self._outgoing[link.sender].append(conversion)
            else:
                inlet = self._inlets[link.receiver].setdefault(link.input, Inlet(input))
                self._outgoing[link.sender].append(inlet.add(link))
        self._expect(federation.events)
        for name in federation.members:
            self.route(name, 0, 0, ready[name].initial)

    def branch(self, now: int, events: Sequence[Event]) -> Self:
        """A copy with all that is under way, and with `events` in place of those after `now`."""
        federation = self._federation
        ports = [self._ready[link.receiver].inputs[link.input] for link in federation.links]
        shared = (federation, self._ready, *federation.links, *federation.events, *ports)
        other = copy.deepcopy(self, {id(each): each for each in shared})
        for name, pending in other._events.items():
            other._events[name] = deque(event for event in pending if event.time <= now)
        other._expect(events)
        return other

    def replicate(self, name: str, copies: int) -> None:
        """From here on, this sender and its receivers have that many times their replications."""
        for link in self._outgoing[name]:
            if isinstance(link, Transit):
                link.replicate(copies)

    def route(self, name: str, start: int, end: int, report: Report) -> None:
        for link in self._outgoing[name]:
            link.put(start, end, report)
        until = self._federation.until
        if until and until.federate == name and until.port in report.values:
            running = self._ready[name].outputs[until.port].kinds[0] == Kind.COUNT
            self._watched = report.values[until.port] + (self._watched if running else 0.0)
            ahead = self._watched - until.value
            self.target_reached |= ahead >= 0 if until.rising else ahead <= 0

    def grant(
        self, name: str, start: int, end: int, size: int, ahead: Sequence[int], trial: bool
    ) -> bytes:
        fields = self._gather(name, start, end, size, end)
        if ahead:
            fields["ahead"] = ahead
        if trial:
            fields["trial"] = True
        return encode_fields(fields)

    def last_inputs(self, name: str, end: int, size: int) -> Grant:
        """What a further bucket would begin with: the last values, and all that has arrived."""
        return Grant.model_validate(self._gather(name, end, end + size, size, end) | {"end": end})

    def errors(self) -> dict[str, dict[str, Any]]:
        """For each link, what bucketing did to it."""
        unit = self._federation.unit
        return {
            str(link.link): link.error(unit) if isinstance(link, Transit) else link.error()
            for name in self._federation.members
            for link in self._outgoing[name]
        }

    def _expect(self, events: Sequence[Event]) -> None:
        for event in sorted(events, key=lambda event: event.time):
            self._events[event.federate].append(event)

    def _gather(self, name: str, start: int, end: int, size: int, arrived: int) -> dict[str, Any]:
        # Earlier releases ended a flow that came within the bucket at zero.
        is_last = arrived < end and self._federation.members[name].setup.revision > 2
        values = self._scripted(name, start) if self._events[name] or self._settings[name] else {}
        for conversion in self._incoming[name]:
            take = conversion.take_last if is_last else conversion.take
            if (value := take(start, end)) is not None:
                port = conversion.link.input
                values[port] = values[port] + value if port in values else value
        entities = {}
        for port, inlet in self._inlets[name].items():
            if batch := inlet.take(start, arrived):
                entities[port] = batch
        return {
            "type": "grant",
            "start": start,
            "end": end,
            "size": size,
            "values": values,
            "entities": entities,
        }

    def _scripted(self, name: str, now: int) -> dict[str, float]:
        events, settings = self._events[name], self._settings[name]
        once: dict[str, float] = {}
        while events and events[0].time <= now:
            event = events.popleft()
            port = self._ready[name].inputs[event.port]
            lasting = not port.stock and port.kinds[0] != Kind.COUNT
            (settings if lasting else once)[event.port] = event.value
        return settings | once
