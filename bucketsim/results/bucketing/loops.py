"""The feedback loops that links form, and the delay that barriers add to each."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

from coordinator.federation import Link
from protocol.messages import Ready
from protocol.ports import ENTITY_KINDS, Kind

Step = list[Link]
"""All the links from one federate to another."""


def feedback_loops(links: Sequence[Link], ready: Mapping[str, Ready]) -> list[list[Step]]:
    """For each link that carries a number, the shortest loop through it. None is listed twice."""
    steps: dict[str, dict[str, Step]] = defaultdict(lambda: defaultdict(list))
    for link in links:
        steps[link.sender][link.receiver].append(link)
    loops: dict[frozenset[str], list[Step]] = {}
    for link in links:
        if _kind(link, ready) not in ENTITY_KINDS and (loop := _loop_through(link, steps)):
            loops.setdefault(frozenset(step[0].sender for step in loop), loop)
    return list(loops.values())


def added_delay(loop: Sequence[Step], ready: Mapping[str, Ready]) -> float:
    """In buckets. A held value is half a bucket old on average, and a count or a mean a whole."""

    def delay(link: Link) -> float:
        if link.timing == "same":
            return 0.0
        return 1.0 if _kind(link, ready) in (Kind.COUNT, Kind.AVERAGE) else 0.5

    return sum(max(map(delay, step)) for step in loop)


def _kind(link: Link, ready: Mapping[str, Ready]) -> Kind:
    return ready[link.sender].outputs[link.output].kinds[0]


def _loop_through(link: Link, steps: Mapping[str, Mapping[str, Step]]) -> list[Step]:
    paths = {link.receiver: [steps[link.sender][link.receiver]]}
    pending = deque(paths)
    while pending and link.sender not in paths:
        name = pending.popleft()
        for receiver, step in steps.get(name, {}).items():
            if receiver not in paths:
                paths[receiver] = [*paths[name], step]
                pending.append(receiver)
    return paths.get(link.sender, [])
