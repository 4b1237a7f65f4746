"""How much a replication may hold, and how far it runs ahead."""

from federates.shop.spec import ShopSpec
from protocol.time import NEVER

_ROW_LIMIT = 8_000_000
# Few enough to stay in the processor's cache, and many beside those that a window's end cuts off.
_PARTS_PER_WINDOW, _PER_CHAINED_STATION = 512, 128
_MOST_ROUND_BITS = 22


def row_limit(spec: ShopSpec) -> int:
    """Of trace rows, or of parts sent on, in one bucket of one replication."""
    return max(_ROW_LIMIT // spec.replications, 2 * spec.part_limit)


def window(spec: ShopSpec, rate: float, chained_stations: int) -> int:
    """The time for which parts are released ahead, if they come at `rate` a microsecond."""
    if not rate:
        return NEVER // 2
    parts = min(_PARTS_PER_WINDOW + _PER_CHAINED_STATION * chained_stations, spec.part_limit / 16)
    return max(int(min(parts / rate, NEVER / 2)), 1)


def round_bits(horizon: int) -> int:
    """The low bits of a tick that the horizon leaves for counting rounds within an instant."""
    return min(62 - horizon.bit_length(), _MOST_ROUND_BITS)
