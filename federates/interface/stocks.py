"""What models with stocks agree on with the shops and planners that stand for those stocks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from federates.interface.kind import Entry, FederateKind, PortName
from protocol.errors import BadInput, Place, suggest
from protocol.material import Balance, Crossing, HolderPorts


class Pipeline(NamedTuple):
    """Material under way in a model, and the ports of its flows."""

    name: str
    inflows: Sequence[str]
    outflows: Sequence[str]
    level: str | None
    """The port of its contents. A delay keeps them hidden."""


class FirstContents(NamedTuple):
    """What a pipeline holds at time 0."""

    units: float
    rate: float
    """Of its outflow, per microsecond."""


class Holder(NamedTuple):
    """A shop's product, or a planner's item, as something that holds material."""

    name: str
    ports: HolderPorts
    at: Place
    """Where its `stands_for` is written, or would be."""
    stands_for: str | None = None
    made_as: str | None = None
    """The product that shops make of it, if it only orders that."""


class HasStocks(FederateKind):
    """A kind of federate whose stocks others can stand for."""

    def pipeline(self, entry: Entry, name: str) -> Pipeline:
        """Or BadInput, if `name` is no stock or delay whose flows can be found."""
        raise NotImplementedError

    def pipelines_into(self, entry: Entry, outflow: str) -> list[Pipeline]:
        """Those that this port drains. Stocks come before delays."""
        raise NotImplementedError

    def port_named(self, entry: Entry, written: str) -> str:
        """Its own spelling of a port."""
        raise NotImplementedError

    def limits(self, entry: Entry, port: str) -> bool:
        """Whether the model may take less of a flow than a link gives it."""
        raise NotImplementedError

    def contents(self, entry: Entry, pipeline: Pipeline) -> FirstContents:
        raise NotImplementedError

    def hand_over(self, entry: Entry, pipeline: Pipeline) -> None:
        """Let links set its level and its outflows."""


class HoldsMaterial(FederateKind):
    """A kind of federate that can stand for a stock."""

    def stand_ins(self, entry: Entry) -> list[Holder]:
        """Those that have a `stands_for`."""
        raise NotImplementedError

    def holder_behind(self, entry: Entry, input: str) -> Holder | None:
        """The one that this input feeds."""
        raise NotImplementedError

    def backlog_behind(self, entry: Entry, input: str) -> Holder | None:
        """What it owes of the demand that this input makes."""
        return None

    def product(self, entry: Entry, name: str) -> Holder | None:
        """The one that it makes under this name."""
        return None

    def start_with(self, entry: Entry, holder: Holder, contents: FirstContents) -> None:
        raise NotImplementedError


def couple(entries: Mapping[str, Entry]) -> None:
    """Link and fill all that stands for a stock."""
    taken: dict[PortName, str] = {}
    for entry in entries.values():
        if isinstance(kind := entry.kind, HoldsMaterial):
            for holder in kind.stand_ins(entry):
                try:
                    _StandIn(entry, holder).couple(kind, taken)
                except BadInput as error:
                    raise BadInput(str(error), error.at or holder.at) from None


class _StandIn:
    def __init__(self, entry: Entry, holder: Holder) -> None:
        self._entry, self._holder = entry, holder
        self._model, self._kind, name = _model_of(entry, holder.stands_for or "")
        self._pipeline = self._kind.pipeline(self._model, name)

    def couple(self, kind: HoldsMaterial, taken: dict[PortName, str]) -> None:
        """`taken` has the outflows that others have already replaced."""
        entry, model, ports = self._entry, self._model, self._holder.ports
        inflow, outflow, level = self._inflow(), self._outflow(), self._pipeline.level
        own = f'"{self._holder.name}" in {entry.name}'
        if (other := taken.setdefault(PortName(model.name, outflow), own)) != own:
            raise BadInput(f'{other} already stands for "{self._pipeline.name}". Keep one.')
        if level in _inputs_of(model, self._kind, entry.written_links):
            raise BadInput(f'stands_for sets "{level}" itself. Remove the link into it.')
        kind.start_with(entry, self._holder, self._kind.contents(model, self._pipeline))
        self._kind.hand_over(model, self._pipeline)
        # The holder runs first, on the rate at the barrier, so neither flow comes a bucket late.
        entry.imply_link((model.name, inflow), (entry.name, ports.feed), shares_output=True)
        done = (entry.name, ports.finished)
        entry.imply_link(done, (model.name, outflow), "same", shares_output=True)
        if level:
            entry.imply_link((entry.name, ports.level), (model.name, level), shares_output=True)

    def _inflow(self) -> str:
        model, feed = self._model, PortName(self._entry.name, self._holder.ports.feed)
        linked = {
            self._kind.port_named(model, output.port)
            for output, input in model.written_links
            if input == feed and output.federate == model.name
        }
        free = self._unlinked(self._pipeline.inflows, linked)
        if len(free) > 1:
            lines = (_link_line(PortName(model.name, flow), feed) for flow in free[1:])
            raise BadInput(
                f'"{self._pipeline.name}" has {len(free)} inflows, and stands_for links one. '
                f"Keep it, and add the others under links: {', '.join(lines)}."
            )
        return free[0]

    def _outflow(self) -> str:
        model, lost = self._model, self._holder.ports.lost
        linked = _inputs_of(model, self._kind, model.written_links)
        free = self._unlinked(self._pipeline.outflows, linked)
        if len(free) > 1:
            advice = f'move "{free[1]}" to a stock of its own.'
            if lost:
                line = _link_line(PortName(self._entry.name, lost), PortName(model.name, free[1]))
                advice = f"say under links what gives each of the others, as in {line}."
            raise BadInput(
                f'"{self._pipeline.name}" has the outflows {_quoted(free)}, and stands_for links '
                f"one, to what is finished. Keep it, and {advice}"
            )
        return free[0]

    def _unlinked(self, flows: Sequence[str], linked: Collection[str]) -> list[str]:
        if not (free := [flow for flow in flows if flow not in linked]):
            raise BadInput(f"stands_for links {_quoted(flows)} itself. Remove that from links.")
        return free


def _model_of(entry: Entry, written: str) -> tuple[Entry, HasStocks, str]:
    models = [name for name, other in entry.others.items() if isinstance(other.kind, HasStocks)]
    if not models:
        raise BadInput("stands_for names a stock of a federate of kind sd, and there is none.")
    federate, _, stock = written.partition(".")
    if not stock:
        raise BadInput(f'name the model and its stock, as in "{models[0]}.{written}".')
    if federate not in models:
        raise BadInput(f'there is no model "{federate}". {suggest(federate, models)}')
    model = entry.others[federate]
    assert isinstance(model.kind, HasStocks)
    return model, model.kind, stock


def _inputs_of(
    model: Entry, kind: HasStocks, links: Sequence[tuple[PortName, PortName]]
) -> set[str]:
    return {kind.port_named(model, to.port) for _, to in links if to.federate == model.name}


def _quoted(names: Sequence[str]) -> str:
    return " and ".join(f'"{name}"' for name in names)


def _scalar(port: PortName) -> str:
    """As YAML takes it between braces."""
    text = ".".join(port)
    is_plain = not set(text) & set("[]{},:#'\"")
    return text if is_plain else "'" + text.replace("'", "''") + "'"


def _link_line(output: PortName, input: PortName) -> str:
    return f"{{from: {_scalar(output)}, to: {_scalar(input)}}}"


def balances(
    entries: Mapping[str, Entry], links: Sequence[tuple[PortName, PortName]]
) -> Iterator[Balance]:
    """The pipelines whose inflow goes to a holder, and whose outflow comes back from it."""
    feeding = [output for output, input in links if _holds(input, entries)]
    for start, feed in links:
        if not isinstance((model := entries[start.federate]).kind, HasStocks):
            continue
        for way in _ways_from(feed, entries, links):
            for done, end in links:
                if end.federate == model.name and _is_finished(done, way[-1], entries):
                    yield from _between(model, start.port, (done, end), way, feeding)


def _holds(input: PortName, entries: Mapping[str, Entry]) -> bool:
    entry = entries[input.federate]
    kind = entry.kind
    return isinstance(kind, HoldsMaterial) and bool(kind.holder_behind(entry, input.port))


def _ways_from(
    feed: PortName, entries: Mapping[str, Entry], links: Sequence[tuple[PortName, PortName]]
) -> Iterator[list[tuple[str, Holder]]]:
    """Each ends with a holder from which the material might come back."""
    way = _way_from(feed, entries, links)
    yield from (way[:count] for count in range(1, len(way) + 1))
    entry = entries[feed.federate]
    kind = entry.kind
    if isinstance(kind, HoldsMaterial) and (backlog := kind.backlog_behind(entry, feed.port)):
        yield [(entry.name, backlog)]


def _is_finished(output: PortName, last: tuple[str, Holder], entries: Mapping[str, Entry]) -> bool:
    """Whether this output counts what leaves that holder, there or in a shop that works for it."""
    name, holder = last
    if output.federate != name:
        shop = entries[output.federate]
        if not (holder.made_as and isinstance(shop.kind, HoldsMaterial)):
            return False
        if not (product := shop.kind.product(shop, holder.made_as)):
            return False
        holder = product
    return output.port in (holder.ports.finished, *holder.ports.also_finished)


def _way_from(
    feed: PortName, entries: Mapping[str, Entry], links: Sequence[tuple[PortName, PortName]]
) -> list[tuple[str, Holder]]:
    """The holder behind this input, and those to which links pass its parts in turn."""
    way: list[tuple[str, Holder]] = []
    input: PortName | None = feed
    while input and isinstance(kind := entries[input.federate].kind, HoldsMaterial):
        name = input.federate
        holder = kind.holder_behind(entries[name], input.port)
        if not holder or (name, holder) in way:
            break
        way.append((name, holder))
        input = next((to for out, to in links if out == (name, holder.ports.onward)), None)
    return way


def _between(
    model: Entry,
    start: str,
    back: tuple[PortName, PortName],
    way: Sequence[tuple[str, Holder]],
    feeding: Sequence[PortName],
) -> Iterator[Balance]:
    """A stock with another inflow that is `feeding` a holder holds more than this one does."""
    *earlier, (name, holder) = way
    (sender, _), (_, end) = back
    kind = model.kind
    assert isinstance(kind, HasStocks)
    inflow = kind.port_named(model, start)
    found = [each for each in kind.pipelines_into(model, end) if inflow in each.inflows]
    fed = {kind.port_named(model, port) for owner, port in feeding if owner == model.name}
    if not holder.stands_for:
        found = [each for each in found if fed.intersection(each.inflows) == {inflow}]
    for pipeline in [each for each in found if each.level] or found:
        is_hidden = not (pipeline.level or holder.stands_for)
        yield Balance(
            model=model.name,
            name=pipeline.name,
            level=pipeline.level,
            outflow=kind.port_named(model, end),
            hidden_contents=kind.contents(model, pipeline).units if is_hidden else None,
            holder=name,
            earlier=tuple((federate, each.ports) for federate, each in earlier),
            ports=holder.ports,
            maker=None if sender == name else sender,
            line=f"stands_for: {_scalar(PortName(model.name, pipeline.name))}",
            line_at=".".join(map(str, holder.at[:-1])),
            is_declared=bool(holder.stands_for),
        )


def crossings(
    entries: Mapping[str, Entry], links: Sequence[tuple[PortName, PortName]]
) -> Iterator[Crossing]:
    """The linked flows that their models may hold back."""
    for _, (name, port) in links:
        if isinstance(kind := entries[name].kind, HasStocks) and kind.limits(entries[name], port):
            yield Crossing(federate=name, flow=kind.port_named(entries[name], port))
