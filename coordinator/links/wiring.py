"""Checks a federation's links, events and bucket sizes against the ports that joined."""

import copy
import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from coordinator.federation import Federation, Link
from coordinator.links.conversions import Count, CountToRate, Rate, conversion_for
from coordinator.postings import method_for
from protocol.errors import BadInput, suggest
from protocol.messages import Ready
from protocol.ports import ENTITY_KINDS, Kind, Port
from protocol.time import describe, is_whole_steps

Side = Literal["inputs", "outputs"]


def wire(federation: Federation, ready: Mapping[str, Ready]) -> Federation:
    """The federation with every port under its federate's own spelling, or BadInput."""
    configs = [member.setup.config for member in federation.members.values()]
    wired = copy.deepcopy(federation, {id(each): each for each in configs})  # which can be large
    for link in wired.links:
        source, target = (*link.at, "from"), (*link.at, "to")
        link.output = _find(ready, link.sender, "outputs", link.output, "link from", source)
        link.input = _find(ready, link.receiver, "inputs", link.input, "link to", target)
        _check_fit(link, ready[link.sender].outputs[link.output], _input(link, ready))
    _check_sharing(wired.links, ready)
    _check_order(wired.links)
    linked = {(link.receiver, link.input) for link in wired.links}
    for event in wired.events:
        event.port = _find(ready, event.federate, "inputs", event.port, "event for", event.at)
        port, name = ready[event.federate].inputs[event.port], f"{event.federate}.{event.port}"
        if port.kinds[0] in ENTITY_KINDS or (port.non_negative and event.value < 0):
            raise BadInput(f'an event cannot set "{name}" to {event.value:g}.', event.at)
        if port.domain and (wanted := port.domain.unmet_by(event.value)):
            problem = f'an event cannot set "{name}" to {event.value:.15g}. It takes {wanted}.'
            raise BadInput(problem, event.at)
        if (event.federate, event.port) in linked:
            raise BadInput(f'a link drives "{name}". Remove the link or the event.', event.at)
    if until := wired.until:
        until.port = _find(ready, until.federate, "outputs", until.port, "until", ["until"])
        if ready[until.federate].outputs[until.port].kinds[0] in ENTITY_KINDS:
            raise BadInput("until needs a port that carries a number.", ["until"])
    for place, each in enumerate(wired.postings):
        each.port = _find(ready, each.federate, "outputs", each.port, f"{each.name} from", each.at)
        wired.postings[place] = method_for(each, ready[each.federate])
    for name, member in wired.members.items():
        if step := ready[name].step:
            _check_steps(wired, name, step, member.every)
    return wired


def _input(link: Link, ready: Mapping[str, Ready]) -> Port:
    return ready[link.receiver].inputs[link.input]


def _find(
    ready: Mapping[str, Ready],
    federate: str,
    side: Side,
    name: str,
    what: str,
    at: Sequence[str | int],
) -> str:
    joined = ready[federate]
    ports = joined.inputs if side == "inputs" else joined.outputs
    port = joined.aliases.get(name, name)
    if port in ports:
        return port
    if port in joined.inputs or port in joined.outputs:
        problem = f"this is not one of {federate}'s {side}."
    else:
        problem = f"{federate} has no such port."
    raise BadInput(f'{what} "{federate}.{name}": {problem} {suggest(name, ports)}', at)


def _check_fit(link: Link, output: Port, input: Port) -> None:
    sent, taken = output.kinds[0], input.kinds[0]
    if sent in ENTITY_KINDS and sent == taken:
        if output.replications != input.replications:
            raise BadInput(
                f"link {link}: {link.sender} has {output.replications} replications and "
                f"{link.receiver} has {input.replications}. Give them the same number.",
                link.at,
            )
        if link.scale != 1:
            raise BadInput(f"link {link}: {sent} cannot be scaled. Remove scale.", link.at)
    elif not conversion_for(output, input):
        fitting = [kind for kind in Kind if conversion_for(Port(kinds=[kind]), input)] or [taken]
        raise BadInput(
            f"link {link}: an output of kind {sent} does not fit an input of kind {taken}"
            f"{' that sets a stock' if input.stock else ''}. "
            f"Link an output of kind {' or '.join(fitting)}.",
            link.at,
        )
    elif link.transit:
        raise BadInput(f"link {link}: only parts and orders take a transit time.", link.at)


def _check_sharing(links: Sequence[Link], ready: Mapping[str, Ready]) -> None:
    into: dict[tuple[str, str], list[Link]] = defaultdict(list)
    out_of: dict[tuple[str, str], Link] = {}
    for link in links:
        output, input = ready[link.sender].outputs[link.output], _input(link, ready)
        if output.kinds[0] in ENTITY_KINDS:
            if (other := out_of.setdefault((link.sender, link.output), link)) is not link:
                raise BadInput(
                    f"link {link}: these {output.kinds[0]} already go to {other.receiver}."
                    f"{other.input}, and cannot be in two places. Remove one link.",
                    link.at,
                )
            continue
        others = into[link.receiver, link.input]
        if any((other.sender, other.output) == (link.sender, link.output) for other in others):
            raise BadInput(f"link {link} is given twice. Remove one.", link.at)
        others.append(link)
        additive = (
            conversion_for(ready[each.sender].outputs[each.output], input)
            in (Count, CountToRate, Rate)
            for each in others
        )
        if len(others) > 1 and not all(additive):
            raise BadInput(
                f"link {link}: {others[0].sender}.{others[0].output} already sets this input, "
                "and only counts and rates add up. Remove one link.",
                link.at,
            )


def _check_order(links: Sequence[Link]) -> None:
    try:
        graphlib.TopologicalSorter(followers(links)).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        last = [k for k in links if k.timing == "same" and [k.sender, k.receiver] == cycle[:2]]
        raise BadInput(
            f"links with timing: same form a cycle, {' -> '.join(cycle)}, so none can run "
            "first. Give one of them timing: next.",
            last[-1].at,
        ) from None


def followers(links: Sequence[Link]) -> dict[str, list[str]]:
    """For each federate that runs after others within a bucket, those others."""
    follows: dict[str, list[str]] = {}
    for link in links:
        if link.timing == "same":
            follows.setdefault(link.receiver, []).append(link.sender)
    return follows


def _check_steps(federation: Federation, name: str, step: float, every: int) -> None:
    unit = federation.unit
    for what, time, at in _barrier_times(federation, every):
        if not is_whole_steps(time, step):
            steps = time / step
            near = sorted({max(1, math.floor(steps)), math.ceil(steps)})
            raise BadInput(
                f"{what}, {describe(time, unit)}, is not a whole number of {name}'s time step, "
                f"{describe(step, unit)}. Use {' or '.join(describe(n * step, unit) for n in near)}"
                ", or change the time step.",
                at,
            )


def _barrier_times(
    federation: Federation, every: int
) -> Iterator[tuple[str, int, Sequence[str | int]]]:
    sizing = federation.sizing
    if sizing.policy == "fixed":
        together = every if not (federation.events or federation.until) else 1
        what = "the bucket" if together == 1 else f"the length of {every} buckets"
        yield what, sizing.size * together, ["bucket", "size"]
    else:
        yield "the bucket's step", sizing.step, ["bucket", "step"]
    yield "the horizon", federation.horizon, ["horizon"]
    for event in federation.events:
        yield "the event's time", event.time, event.at
