"""From a scenario to the federation that the coordinator runs, with every file read."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.notation import with_signed_changes
from bucketsim.scenario.dates import read_calendar, with_timed_events
from bucketsim.scenario.events import named_port, read_events
from bucketsim.scenario.members import is_replicated, read_members
from bucketsim.scenario.spec import BucketSpec, ScenarioSpec
from coordinator.federation import Federation, Link, Member, Posting, Precision, Sizing, Until
from federates.guests.usercode import Code
from federates.interface.kind import Entry, PortName
from federates.interface.stocks import balances, crossings
from federates.values.calendars import Calendar
from protocol.errors import BadInput, Unused, unused_notes
from protocol.messages import REVENUE, Setup
from protocol.time import UNITS, describe, unit_name


@dataclass
class Loaded:
    """A loaded scenario has its federation, and the sources that it was read from."""

    federation: Federation
    sources: Sources
    calendar: Calendar | None
    entries: dict[str, Entry]
    precision: Precision | None = None
    """What a run of its own is to reach. A study and a plan have no use for it."""

    def forget_entries(self) -> None:
        """A run needs only the federation, and a large plant's rows take much memory."""
        self.entries.clear()

    @functools.cached_property
    def code(self) -> Code:
        return Code(Path(self.federation.folder), objects=self.sources.objects)

    @property
    def inputs(self) -> list[Path]:
        return [Path(self.sources.document.name), *self.sources.paths]


def load_federation(sources: Sources, trace: bool) -> Loaded:
    spec, unit = _read(sources)
    written = list(_links(spec))
    calendar = read_calendar(spec.start, spec.calendar, sources, spec.horizon, unit)
    entries, timed = read_members(spec, sources, unit, _ends(written), calendar)
    links = [*written, *_implied_links(entries)]
    events, until = read_events(timed, spec.horizon, entries), _until(spec)
    inputs = [(k.receiver, k.input) for k in links] + [(e.federate, e.port) for e in events]
    outputs = [(k.sender, k.output) for k in links] + [(u.federate, u.port) for u in [until] if u]
    postings = list(_postings(spec))
    outputs += [(each.federate, each.port) for each in postings]
    ends = _ends(links)
    to_balance = list(dict.fromkeys(balances(entries, ends)))
    limited = list(dict.fromkeys(crossings(entries, ends)))
    outputs += [port for balance in to_balance for port in balance.outputs()]
    outputs += [(each.federate, each.flow) for each in limited]
    sizing, precision = read_sizing(spec.bucket, unit), _precision(spec, entries, sources)
    sources.notes += unused_notes(_unused_of(spec.bucket))
    grain = math.gcd(sizing.step, spec.horizon, *(event.time for event in events))
    members = {}
    for name, member in spec.federates.items():
        entry = entries[name]
        setup = Setup(
            name=name,
            kind=member.kind,
            config=entry.config(),
            files=entry.files,
            unit=unit,
            horizon=spec.horizon,
            warmup=spec.warmup,
            seed=spec.seed,
            inputs=sorted({port for owner, port in inputs if owner == name}),
            outputs=sorted({port for owner, port in outputs if owner == name}),
            record="all" if member.record == ["all"] else member.record,
            trace=trace,
            grain=grain,
            bucket=sizing.size * member.every,
            dating=calendar.dating() if calendar else None,
        )
        members[name] = Member(
            setup=setup,
            every=member.every,
            host=member.host,
            external=entry.kind.is_external,
            planning=entry.planning,
            has_references=entry.has_references,
        )
    file = Path(sources.document.name)
    federation = Federation(
        title=spec.title
        or (file.resolve().parent.name if file.name == "scenario.yaml" else file.stem),
        unit=unit,
        horizon=spec.horizon,
        warmup=spec.warmup,
        sizing=sizing,
        members=members,
        links=links,
        balances=to_balance,
        crossings=limited,
        events=events,
        until=until,
        postings=postings,
        patience=spec.recovery,
        folder=str(sources.folder.resolve()),
        text=sources.document.text,
        notes=sources.all_notes(),
        doubts=sources.all_doubts(),
    )
    check_count(federation)
    return Loaded(federation, sources, calendar, entries, precision)


def _read(sources: Sources) -> tuple[ScenarioSpec, int]:
    data = with_signed_changes(sources.document.data)
    plain = {
        key: each if key == "federates" else sources.plain(each, (key,))
        for key, each in data.items()
    }
    try:
        unit = UNITS[unit_name(data.get("time_unit"))]
    except ValueError:
        unit = UNITS["hour"]  # the spec reports it, and the other times pass
    return ScenarioSpec.read(with_timed_events(plain, sources, unit), unit), unit


def _links(spec: ScenarioSpec) -> Iterator[Link]:
    for place, link in enumerate(spec.links):
        sender, output = named_port(link.source, spec.federates, ("links", place, "from"))
        receiver, input = named_port(link.to, spec.federates, ("links", place, "to"))
        yield Link(
            sender=sender,
            output=output,
            receiver=receiver,
            input=input,
            timing=link.timing,
            transit=link.transit,
            scale=link.scale,
            at=["links", place],
        )


def _ends(links: list[Link]) -> list[tuple[PortName, PortName]]:
    return [(PortName(k.sender, k.output), PortName(k.receiver, k.input)) for k in links]


def _implied_links(entries: Mapping[str, Entry]) -> Iterator[Link]:
    """A written link takes the place of an implied one from the same output."""
    for entry in entries.values():
        taken = {output for output, _ in entry.written_links}
        for output, input, timing, transit, shares_output in entry.implied_links:
            if shares_output or output not in taken:
                yield Link(
                    sender=output.federate,
                    output=output.port,
                    receiver=input.federate,
                    input=input.port,
                    timing=timing,
                    transit=transit,
                    at=list(entry.at()),
                )


def _precision(
    spec: ScenarioSpec, entries: Mapping[str, Entry], sources: Sources
) -> Precision | None:
    if not spec.precision:
        if "max_replications" in spec.model_fields_set:
            sources.notes += unused_notes([Unused("max_replications", None, "no precision is set")])
        return None
    if outside := [name for name, entry in entries.items() if entry.kind.is_external]:
        problem = f'a precision needs a pilot run, for which "{outside[0]}" cannot be started.'
        raise BadInput(f"{problem} Give replications in its place.", ("precision",))
    counts = [entry.spec.replications for entry in entries.values() if is_replicated(entry.kind)]
    return Precision(
        half_width=spec.precision, replications=max(counts), most=spec.max_replications
    )


def _until(spec: ScenarioSpec) -> Until | None:
    if not (until := spec.until):
        return None
    name, port = named_port(until.port, spec.federates, ("until", "port"))
    rising = until.reaches is not None
    value = (until.reaches if rising else until.falls_to) or 0.0
    return Until(federate=name, port=port, value=value, rising=rising)


def _postings(spec: ScenarioSpec) -> Iterator[Posting]:
    for key, written in (("costs", spec.costs), ("revenues", spec.revenues)):
        for name, each in written.items():
            federate, port = named_port(each.source, spec.federates, (key, name))
            kind = name if key == "costs" else REVENUE
            posting = Posting(name=name, kind=kind, federate=federate, port=port, at=[key, name])
            posting.scale = each.scale
            if each.rate is not None:
                posting.method, posting.scale = "level", each.scale * each.rate
            elif each.cumulative is not None:
                posting.method = "total" if each.cumulative else "rate"
            yield posting


def _unused_of(bucket: BucketSpec) -> Iterator[Unused]:
    unread = {"fixed": ("step", "min", "max", "gain", "parameters"), "search": ("gain",)}
    for key in unread.get(bucket.policy, ()):
        if getattr(bucket, key):
            yield Unused(f"bucket.{key}", None, f"the policy {bucket.policy} does not read it")


def read_sizing(bucket: BucketSpec, unit: int) -> Sizing:
    size = bucket.size
    if bucket.policy == "fixed":
        return Sizing(size=size, step=size, minimum=size, maximum=size, limit=bucket.limit)
    step = bucket.step or math.gcd(size, bucket.min or size, bucket.max or size)
    least, most = bucket.min or step, bucket.max or 4 * size
    for key, time in (("size", size), ("min", least), ("max", most)):
        if time % step:
            near = [describe(n * step, unit) for n in (time // step, time // step + 1) if n]
            problem = f"{key} is not a whole number of steps. Use {' or '.join(near)}."
            raise BadInput(problem, ("bucket", key))
    if not least <= size <= most:
        raise BadInput("size must lie between min and max. Change one.", ("bucket", "size"))
    gain = {} if bucket.gain is None or bucket.policy == "search" else {"gain": bucket.gain}
    return Sizing(
        policy=bucket.policy,
        size=size,
        step=step,
        minimum=least,
        maximum=most,
        parameters=bucket.parameters | gain,
        limit=bucket.limit,
    )


def check_count(federation: Federation) -> None:
    """Refuse buckets that cannot reach the horizon within their limit."""
    sizing, unit = federation.sizing, federation.unit
    fork = federation.forks[-1] if federation.forks else None
    done, now = (fork.bucket, fork.time) if fork else (0, 0)
    fewest = done + math.ceil((federation.horizon - now) / sizing.maximum)
    if sizing.limit and fewest > sizing.limit and not federation.until:
        raise BadInput(
            f"buckets of {describe(sizing.maximum, unit)} make {fewest:,} in the horizon, and the "
            f"limit is {sizing.limit:,}. Check the units of both, or raise bucket.limit.",
            ["bucket"],
        )
