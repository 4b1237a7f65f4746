"""Where the federation's diagram puts its boxes and arrows."""

import math
from collections import defaultdict
from typing import Any

from coordinator.federation import Federation

_HALF_WIDTH, _HALF_HEIGHT = 70, 22


def diagram(federation: Federation) -> dict[str, Any]:
    """Federates on an ellipse, with one arrow for all the links from one to another."""
    count = len(federation.members)
    across, down = max(300, 36 * count) * (count > 1), max(130, 20 * count) * (count > 2)
    turns = {name: math.tau * n / count for n, name in enumerate(federation.members)}
    places = {
        name: complex(-across * math.cos(t), -down * math.sin(t)) for name, t in turns.items()
    }
    links = defaultdict(list)
    for link in federation.links:
        if link.sender != link.receiver:
            links[link.sender, link.receiver].append(link)
    arrows = []
    for (sender, receiver), each in links.items():
        start, end = places[sender], places[receiver]
        bend = (start + end) / 2 + 0.09j * (end - start)
        points = [_edge(start, bend), bend, _edge(end, bend)]
        arrows.append(
            {
                "path": "M{} Q{} {}".format(*(f"{p.real:.0f},{p.imag:.0f}" for p in points)),
                "same": all(link.timing == "same" for link in each),
                "links": "\n".join(map(str, each)),
            }
        )
    boxes = [
        {
            "name": name,
            "kind": federation.members[name].setup.kind,
            "x": round(at.real),
            "y": round(at.imag),
        }
        for name, at in places.items()
    ]
    width, height = max(across + _HALF_WIDTH + 10, 380), down + _HALF_HEIGHT + 16
    return {
        "boxes": boxes,
        "arrows": arrows,
        "view": f"{-width} {-height} {2 * width} {2 * height}",
    }


def _edge(centre: complex, towards: complex) -> complex:
    way = towards - centre
    return centre + way / max(abs(way.real) / (_HALF_WIDTH + 4), abs(way.imag) / (_HALF_HEIGHT + 4))
