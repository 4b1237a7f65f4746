"""A scenario's or a fork's events, as the values that inputs take at given times."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from bucketsim.scenario.spec import EventSpec
from coordinator.federation import Event
from federates.interface.kind import Entry
from protocol.errors import BadInput, Place, suggest, under
from protocol.time import NEVER


def named_port(written: str, federates: Collection[str], at: Place) -> tuple[str, str]:
    name, _, port = written.partition(".")
    if name not in federates:
        hint = suggest(name, federates)
        raise BadInput(f'"{written}": there is no federate "{name}". {hint}', at)
    if not port:
        raise BadInput(f'"{written}" names no port. Write {name}.PORT.', at)
    return name, port


def read_events(
    events: Sequence[EventSpec],
    horizon: int,
    entries: Mapping[str, Entry],
    earlier: Sequence[Event] = (),
) -> list[Event]:
    """The `earlier` events, which a fork has from its original, and then these."""
    return list(_with_overlaps_merged([*earlier, *_events(events, horizon, entries)]))


def _events(
    events: Sequence[EventSpec], horizon: int, entries: Mapping[str, Entry]
) -> Iterator[Event]:
    outages: dict[tuple[str, str], list[Event]] = defaultdict(list)
    for place, event in enumerate(events):
        at: Place = ("events", place)
        if event.at >= horizon:
            raise BadInput("this event comes at or after the horizon. Move or remove it.", at)
        for written, given in event.set.items():
            name, port = named_port(written, entries, (*at, "set", written))
            with under(*at, "set", written):
                value = entries[name].kind.event_value(entries[name], port, given)
                entries[name].kind.make_room(entries[name], port, value)
            yield Event(time=event.at, federate=name, port=port, value=value, at=list(at))
        if event.down:
            name, station = named_port(event.down, entries, (*at, "down"))
            with under(*at):
                port = entries[name].kind.outage_input(entries[name], station)
            end = event.at + event.lasting if event.lasting else NEVER
            outages[name, port] += [
                Event(time=time, federate=name, port=port, value=0, lasts_until=end, at=list(at))
                for time in (event.at, end)
                if time < horizon
            ]
    for starts_and_ends in outages.values():
        yield from starts_and_ends


def _with_overlaps_merged(events: Sequence[Event]) -> Iterator[Event]:
    """At the start or the end of an outage, a station is down if any of its outages lasts."""
    spans: dict[tuple[str, str], list[range]] = defaultdict(list)
    for event in events:
        spans[event.federate, event.port].append(range(event.time, event.lasts_until))
    for event in events:
        if event.lasts_until:
            is_down = any(event.time in span for span in spans[event.federate, event.port])
            yield event.model_copy(update={"value": float(is_down)})
        else:
            yield event
