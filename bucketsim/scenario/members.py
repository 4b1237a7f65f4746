"""Each federate's keys with its tables and files read, ready to send to any host."""

from collections.abc import Mapping
from typing import Any

from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.addresses import ReadMember
from bucketsim.scenario.changes.applying import Changer
from bucketsim.scenario.spec import EventSpec, MemberSpec, ScenarioSpec
from bucketsim.tables.reader import TableReader
from bucketsim.tables.shapes import shapes_of
from federates.interface.kind import Entry, FederateKind, Loading, PortName
from federates.interface.registry import kind_named
from federates.interface.stocks import couple
from federates.values.calendars import Calendar
from protocol.errors import BadInput, listing


def read_members(
    spec: ScenarioSpec,
    sources: Sources,
    unit: int,
    links: list[tuple[PortName, PortName]],
    calendar: Calendar | None,
) -> tuple[dict[str, Entry], list[EventSpec]]:
    """The entries, and the scenario's events with those that its changes make."""
    tables = TableReader(sources, calendar, spec.horizon, unit)
    members = {name: _read(name, each, tables, sources) for name, each in spec.federates.items()}
    changer = Changer(members, spec.events, tables, sources, unit)
    changer.apply(spec.changes)
    _replicate(members, spec, sources)
    ports = (port.partition(".") for event in changer.events for port in event.set)
    events = [PortName(federate, port) for federate, _, port in ports]
    loading = Loading(unit, sources, links, calendar, horizon=spec.horizon, set_by_events=events)
    loading.kind_names = {name: member.kind for name, member in spec.federates.items()}
    loading.seed, loading.bucket = spec.seed, spec.bucket.size
    for name, (kind, written) in members.items():
        loading.entries[name] = entry = Entry(name, kind, written, loading)
        kind.gather(entry)
    for entry in loading.entries.values():
        entry.kind.connect(entry)
    couple(loading.entries)
    for entry in loading.entries.values():
        entry.kind.complete(entry)
    return loading.entries, changer.events


def is_replicated(kind: FederateKind) -> bool:
    """Say whether a kind's federates have replications of their own."""
    return "replications" in kind.spec.model_fields


def _replicate(members: Mapping[str, ReadMember], spec: ScenarioSpec, sources: Sources) -> None:
    replicated = {name: written for name, (kind, written) in members.items() if is_replicated(kind)}
    for key in ("replications", "precision"):
        if getattr(spec, key) and not replicated:
            problem = f"{key} is for planners and shops, and this scenario has none."
            raise BadInput(f"{problem} A study replicates any federation.", (key,))
    if count := spec.replications:
        if other := [n for n, own in replicated.items() if own.get("replications", count) != count]:
            sources.notes.append(f"replications of {listing(other, 5)} are set to {count:,}")
        for written in replicated.values():
            written["replications"] = count


def _read(name: str, member: MemberSpec, tables: TableReader, sources: Sources) -> ReadMember:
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
    return ReadMember(kind, written)
