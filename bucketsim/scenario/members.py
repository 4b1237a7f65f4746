"""Each federate's keys with its tables and files read, ready to send to any host."""

from typing import Any

from bucketsim.documents.sources import Sources
from bucketsim.scenario.spec import ScenarioSpec
from bucketsim.tables.reader import TableReader
from bucketsim.tables.shapes import shapes_of
from federates.interface.kind import Entry, Loading, PortName
from federates.interface.registry import kind_named
from federates.interface.stocks import couple
from federates.values.calendars import Calendar
from protocol.errors import BadInput


def read_members(
    spec: ScenarioSpec,
    sources: Sources,
    unit: int,
    links: list[tuple[PortName, PortName]],
    calendar: Calendar | None,
) -> dict[str, Entry]:
    ports = (port.partition(".") for event in spec.events for port in event.set)
    events = [PortName(federate, port) for federate, _, port in ports]
    loading = Loading(unit, sources, links, calendar, horizon=spec.horizon, set_by_events=events)
    loading.kind_names = {name: member.kind for name, member in spec.federates.items()}
    loading.seed, loading.bucket = spec.seed, spec.bucket.size
    tables = TableReader(sources, calendar, spec.horizon, unit)
    for name, member in spec.federates.items():
        kind, written = kind_named(member.kind), dict[str, Any]()
        shapes = shapes_of(kind.spec)
        for key, value in (member.model_extra or {}).items():
            at = ("federates", name, key)
            if key in shapes:
                try:
                    written[key] = tables.read(shapes[key], value, at)
                except BadInput as error:
                    error.stands_alone = True  # a table is read without regard to any other
                    raise
            else:
                written[key] = sources.plain(value, at)
        loading.entries[name] = entry = Entry(name, kind, written, loading)
        kind.gather(entry)
    for entry in loading.entries.values():
        entry.kind.connect(entry)
    couple(loading.entries)
    for entry in loading.entries.values():
        entry.kind.complete(entry)
    return loading.entries
