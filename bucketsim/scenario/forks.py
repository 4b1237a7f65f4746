"""What a fork may change: inputs, events, the bucket and the seed."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bucketsim.documents.document import Document
from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.notation import is_an_adjustment, with_its_sign
from bucketsim.scenario.dates import timed_events
from bucketsim.scenario.events import read_events
from bucketsim.scenario.loading import check_count, read_sizing
from bucketsim.scenario.spec import BucketOrSize, EventSpec
from coordinator.federation import Event, Federation, Fork, Sizing
from federates.interface.kind import Entry, Loading
from federates.interface.registry import kind_named
from federates.values.calendars import Calendar
from protocol.errors import BadInput, listing
from protocol.spec import OneOrMore, Spec
from protocol.time import NEVER, describe, exact_text, to_micros

_KEYS = ("events", "bucket", "seed")


class ForkSpec(Spec):
    events: Annotated[list[EventSpec], OneOrMore] = []
    bucket: BucketOrSize
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None


def time_in(federation: Federation, written: object) -> int:
    """Of a time or a date."""
    sources = Sources(Document({}, "fork"), Path())
    try:
        at = sources.plain(written, ())
        (event,) = timed_events(
            [{"at": at}], Calendar.of(federation.dating), sources, federation.unit
        )
        return to_micros(event["at"], federation.unit)
    except (BadInput, ValueError) as error:
        problem = str(error).removeprefix("at: ").replace("this event comes", "it is")
        raise BadInput(f"a run cannot be forked at {written}: {problem}") from None


def changed_from(
    federation: Federation, here: Fork, changes: Mapping[str, Any], folder: Path
) -> Federation:
    """The federation as it goes on from `here`."""
    changes = dict(_as_inputs(federation, changes))
    inputs = {path: value for path, value in changes.items() if path.split(".")[0] not in _KEYS}
    for path in inputs:
        if path.partition(".")[0] not in federation.members or "." not in path:
            raise BadInput(
                f'a fork cannot set "{path}". It can set {listing(_KEYS)}, and FEDERATE.INPUT for '
                f"{listing(federation.members)}."
            )
    document = Document({"bucket": _written(federation.sizing)}, "the fork")
    for path in (path for path in changes if path not in inputs):
        document = document.changed(path, changes[path])
    sources = Sources(document, folder)
    try:
        return _changed(federation, here, sources, inputs, changes)
    except BadInput as error:
        raise BadInput(f"{sources.where(error.at or ())}: {error}") from None


def _as_inputs(federation: Federation, changes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The address of a row, as `federates.shop.stations.saw.servers`, stands for its input."""
    for path, value in changes.items():
        top, *keys = path.split(".")
        if top == "federates" and len(keys) > 3 and keys[0] in federation.members:
            name, table, *row, column = keys
            rules = kind_named(federation.members[name].setup.kind).row_rules.get(table)
            if rules and column in rules.inputs:
                if is_an_adjustment(with_its_sign(value)):
                    raise BadInput(f"a fork takes a new value, and no change. Give {path} one.")
                path = ".".join([name, rules.inputs[column], *row])
        yield path, value


def _changed(
    federation: Federation,
    here: Fork,
    sources: Sources,
    inputs: Mapping[str, Any],
    changes: Mapping[str, Any],
) -> Federation:
    written, unit = sources.plain(sources.document.data, ()), federation.unit
    events = written.get("events") or []
    events = timed_events(
        events if isinstance(events, list) else [events],
        Calendar.of(federation.dating),
        sources,
        unit,
    )
    events += [{"at": exact_text(here.time), "set": sources.plain(inputs, ())}] if inputs else []
    spec = ForkSpec.read(written | {"events": events}, unit)
    for place, event in enumerate(spec.events):
        if event.at < here.time:
            problem = f"this event comes before the fork, at {describe(here.time, unit)}. Move it."
            raise BadInput(problem, ("events", place))
    if spec.seed is not None and federation.externals:
        raise BadInput(f'"{federation.externals[0]}" is external, and takes no new seed.', ["seed"])
    forked = federation.model_copy(deep=True)
    earlier = _with_ends_of_outages(federation)
    forked.events = read_events(spec.events, federation.horizon, _entries(federation), earlier)
    prepare_for(forked, forked.events[len(earlier) :])
    if any(path.startswith("bucket") and path not in inputs for path in changes):
        forked.sizing = read_sizing(spec.bucket, unit)
    said = [f"{path} = {_as_written(value)}" for path, value in changes.items()]
    forked.forks.append(here.model_copy(update={"seed": spec.seed, "changes": said}))
    check_count(forked)
    return forked


def prepare_for(federation: Federation, events: Sequence[Event]) -> None:
    """Set its federates up with the inputs that these events set, and room for what they add."""
    entries = _entries(federation)
    for event in events:
        entry, setup = entries[event.federate], federation.members[event.federate].setup
        entry.kind.make_room(entry, event.port, event.value)
        setup.inputs, setup.config = sorted({*setup.inputs, event.port}), entry.config()


def _entries(federation: Federation) -> dict[str, Entry]:
    loading = Loading(federation.unit, Sources(Document({}, "fork"), Path()), [])
    for name, setup in ((name, member.setup) for name, member in federation.members.items()):
        loading.entries[name] = Entry(name, kind_named(setup.kind), setup.config, loading)
    return loading.entries


def _with_ends_of_outages(federation: Federation) -> list[Event]:
    """Its events. Release 0.1.0 did not mark which of them are outages, or how long those last."""
    events = [event.model_copy() for event in federation.events]
    if all(member.setup.revision > 1 for member in federation.members.values()):
        return events
    written = events[: federation.forks[0].events] if federation.forks else events
    by_place: dict[tuple[object, ...], list[Event]] = defaultdict(list)
    for event in written:
        if event.port.startswith("down."):
            by_place[event.federate, event.port, *event.at].append(event)
    for first, *ends in by_place.values():
        alone = [each[0] for each in by_place.values() if len(each) == 1]
        is_set_back = any(
            (other.federate, other.port, other.value) == (first.federate, first.port, 0)
            for other in alone
        )
        for event in (first, *ends) if ends or not is_set_back else ():
            event.lasts_until = ends[-1].time if ends else NEVER
    return events


def _as_written(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _written(sizing: Sizing) -> dict[str, Any]:
    """So that a change of one key keeps the others."""
    times = {"size": sizing.size}
    if sizing.policy != "fixed":
        times |= {"step": sizing.step, "min": sizing.minimum, "max": sizing.maximum}
    texts = {key: exact_text(time) for key, time in times.items()}
    limit = {"limit": sizing.limit} if sizing.limit else {}
    return {"policy": sizing.policy, "parameters": sizing.parameters, **texts, **limit}
