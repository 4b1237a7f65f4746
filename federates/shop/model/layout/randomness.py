"""A shop's sources of chance, and the names that key their streams."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.native.streams import KINDS
from federates.native.tables import NONE
from federates.shop.model.layout.drafts import Drafts
from federates.shop.model.nodes import RouteNode
from federates.shop.spec.shop import ShopSpec
from federates.values.distributions import CUMULATIVE, Distribution

Names = tuple[object, ...]


class Randomness:
    def __init__(self, drafts: Drafts, shop: str, spec: ShopSpec) -> None:
        self.times: list[Distribution] = []
        """By stream."""
        self._drafts = drafts
        self._shop = shop
        self._own_streams = set(spec.own_streams)
        self._splits_before = spec.splits_before
        self._stream_names: dict[int, Names] = {}
        self._chance_names: dict[int, Names] = {}

    @property
    def is_in_use(self) -> bool:
        return bool(self._stream_names or self._chance_names)

    def add_time(self, time: Distribution | None, owner: str, *names: object) -> int:
        """Returns its stream. The `owner` is a station or a product."""
        if time is None:
            return NONE
        if time.is_random:
            self._stream_names[len(self.times)] = self._keyed(owner, names)
        self.times.append(time)
        kind, values, shift = KINDS.index(time.kind), time.values, time.shift
        if time.kind in ("empirical", "sequence", *CUMULATIVE):
            first = self._drafts.extend("samples", values)
            return self._drafts.add(
                "streams", kind=kind, first=first, count=len(values), shift=shift
            )
        if time.kind == "lognormal":
            values = time.log_parameters()
        elif time.kind == "beta":
            alpha, beta, low, high = values
            values, shift = (alpha, beta, high - low), shift + low
        elif time.kind == "johnson":
            values, shift = values[:3], shift + values[3]
        parameters = dict(zip("abc", values, strict=False))
        return self._drafts.add("streams", kind=kind, shift=shift, **parameters)

    def add_chance(self, step: int, node: RouteNode) -> None:
        """Scrap and rework belong to their station, and a split to its product in all shops."""
        kind, *station, visit = node.names
        assert isinstance(visit, int)
        owner = str(station[0]) if station else node.product
        visit += 0 if station else self._splits_before.get(node.product, 0)
        self._chance_names[step] = self._keyed(owner, (node.product, kind, *station, visit))

    def start(self, tables: dict[str, NDArray[Any]], seed: int) -> None:
        """Start each replication's streams from this seed, and drop what they had drawn ahead."""
        streams, count = tables["streams"], len(tables["clock"])
        timed, chances = list(self._stream_names), list(self._chance_names)
        streams["state"][:, timed] = _keys(seed, count, self._stream_names.values())
        streams["used"][:, timed] = 0
        tables["steps"]["key"][:, chances] = _keys(seed, count, self._chance_names.values())

    def _keyed(self, owner: str, names: Names) -> Names:
        """Streams go by names within the shop, so that a line keeps them when it is cut."""
        return (self._shop, owner, *names) if owner in self._own_streams else (owner, *names)


def _keys(seed: int, replications: int, streams: Iterable[Names]) -> NDArray[np.uint64]:
    """`stream_key(seed, replication, *names)` of each, with the texts put together from halves."""
    heads = [f"({seed!r}, {number}, ".encode() for number in range(replications)]
    tails = [f"{', '.join(map(repr, names))})".encode() for names in streams]
    digests = [blake2b(head + tail, digest_size=8).digest() for head in heads for tail in tails]
    return np.frombuffer(b"".join(digests), ">u8").reshape(replications, len(tails))
