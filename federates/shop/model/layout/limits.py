"""How much a replication may hold, and how far it runs ahead."""

from federates.shop.model.network import Network
from federates.shop.spec.releases import SourceSpec
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec
from protocol.time import NEVER

_ROW_LIMIT = 8_000_000
_MOST_MARKS = 64_000_000
# Few enough to stay in the processor's cache, and many beside those that a window's end cuts off.
_PARTS_PER_WINDOW, _PER_CHAINED_STATION = 512, 128
_MOST_ROUND_BITS = 22


def part_limit(spec: ShopSpec, marks: int) -> int:
    """Fewer parts fit where each has many marks."""
    return spec.max_parts or min(
        spec.part_limit, max(_MOST_MARKS // spec.replications // (marks or 1), 20_000)
    )


def row_limit(spec: ShopSpec) -> int:
    """Of trace rows, or of parts sent on, in one bucket of one replication."""
    return max(_ROW_LIMIT // spec.replications, 2 * spec.part_limit)


def window(spec: ShopSpec, rate: float, chained_stations: int) -> int:
    """The time for which parts are released ahead, if they come at `rate` a microsecond."""
    if not rate:
        return NEVER // 2
    parts = min(_PARTS_PER_WINDOW + _PER_CHAINED_STATION * chained_stations, spec.part_limit / 16)
    return max(int(min(parts / rate, NEVER / 2)), 1)


def highest_rate(source: SourceSpec, unit: int) -> float:
    """In lots a microsecond."""
    rate = max((row.rate for row in source.rates), default=0) / unit
    return (1 / source.every.mean if source.every else rate) * (
        source.group.mean if source.group else 1
    )


def round_bits(network: Network, horizon: int) -> int:
    """The low bits of a tick that the horizon leaves for counting rounds within an instant."""
    spec = network.spec
    components = {name for product in spec.products.values() for name in product.components}
    is_replaced = any(each.wip is not None and each.product in components for each in spec.sources)
    if not (is_replaced or any(_may_take_no_time(node.step) for node in network.operations)):
        return 0
    return min(62 - horizon.bit_length(), _MOST_ROUND_BITS)


def _may_take_no_time(step: StepSpec) -> bool:
    if not (step.time.can_be_zero or any(time.can_be_zero for time in step.times.values())):
        return False
    return not step.setup or bool(step.setup.can_be_zero or step.transfer_batch)
