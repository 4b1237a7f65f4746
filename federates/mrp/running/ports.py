"""A planner's ports, and the readings behind its outputs."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.interface.recording import reported_ports
from federates.mrp.kernels.tables.books import SUMS, LedgerRow
from federates.mrp.model.quantities import ONE
from federates.mrp.running.books import Books
from federates.mrp.spec.tables import MrpSpec
from protocol.messages import Setup
from protocol.ports import Kind, Port

_LEDGER = list(LedgerRow.__annotations__)
_LEVELS = ("stock", "backlog", "on_order")
"""The first fields of the ledger."""
_MEANS = {f"mean_{level}": f"{level}_time" for level in _LEVELS}
_COUNTS = {"shipped": "shipped", "received": "received", "late_orders": "late_sales"}
SUMS_BEHIND = _COUNTS | _MEANS | {level: f"{level}_time" for level in _LEVELS}
"""By sort of output, the sum that holds its total, or its integral over time."""
# With more items than this, only those that a scenario names get ports of their own.
_LISTED_ITEMS = 200


class _Places(NamedTuple):
    """Where a replication's tables hold what its reported ports give."""

    in_ledger: NDArray[np.intp]
    in_sums: NDArray[np.intp]
    order: NDArray[np.intp]
    """Each port's place among those two, the totals of the levels and the totals of the sums."""
    divisors: NDArray[np.float64]
    means: NDArray[np.intp]
    """The ports whose divisor is the bucket's length."""
    floors: NDArray[np.float64]
    """Rounding must not make a mean negative."""


class PlannerPorts:
    def __init__(
        self, spec: MrpSpec, numbers: Mapping[str, int], setup: Setup, trial: bool
    ) -> None:
        record = setup.record
        wanted = [*setup.inputs, *setup.outputs, *(record if isinstance(record, list) else ())]
        named = {port.partition(".")[2] for port in wanted}
        every_item = record == "all" or len(numbers) <= _LISTED_ITEMS
        items = [name for name in numbers if every_item or name in named]
        orders = Port(kinds=[Kind.ORDERS], replications=spec.replications)
        rate, level = (Port(kinds=[kind], non_negative=True) for kind in (Kind.RATE, Kind.LEVEL))
        self.inputs = {
            "done": orders,
            **{f"demand.{item}": rate for item in items},
            **{f"safety_stock.{item}": level for item in items},
        }
        kinds = {Kind.LEVEL: [*_LEVELS], Kind.AVERAGE: [*_MEANS], Kind.COUNT: [*_COUNTS]}
        numeric = {
            key + suffix: kind
            for kind, keys in kinds.items()
            for key in keys
            for suffix in ("", *(f".{item}" for item in items))
        }
        makers = [row.made_at for row in spec.items] + [order.made_at for order in spec.orders]
        shops = sorted(set(filter(None, makers)))
        self.outputs: dict[str, Kind | Port] = {**numeric, **{f"orders.{s}": orders for s in shops}}
        usual = ["stock", "backlog", "shipped", "late_orders"]
        usual += [f"stock.{item}" for item in items if len(numbers) <= 20]
        if setup.revision == 1:  # it had no means
            numeric = {name: kind for name, kind in numeric.items() if kind != Kind.AVERAGE}
        wanted = reported_ports(setup, numeric, usual)
        self.reported = [name for name in wanted if name in setup.outputs or not trial]
        self._at_start, self._later = (self._places(numbers, has) for has in (False, True))

    def read(self, books: Books, length: float) -> NDArray[np.float64]:
        """By replication and reported port, after a bucket. At time 0, a mean is its level."""
        in_ledger, in_sums, order, divisors, means, floors = (
            self._later if length else self._at_start
        )
        ledger = books.tables["stocks"].view(np.int64)
        levels = ledger.reshape(books.count, -1, len(_LEDGER))[:, :, : len(_LEVELS)]
        blocks = (
            ledger.take(in_ledger, axis=1),
            books.tables["sums"].take(in_sums, axis=1),
            np.add.reduce(levels, axis=1),
            np.add.reduce(books.sums(since_warmup=False), axis=2),
        )
        divisors.put(means, length)
        values: NDArray[np.float64] = np.concatenate(blocks, axis=1).take(order, axis=1) / divisors
        return np.maximum(values, floors)

    def _places(self, numbers: Mapping[str, int], has_means: bool) -> _Places:
        sums = _COUNTS | _MEANS if has_means else _COUNTS
        ports = [port.partition(".")[::2] for port in self.reported]
        in_ledger: list[int] = []
        in_sums: list[int] = []
        found = []  # for each port: which of the blocks of `read` has it, and where
        for key, item in ports:
            level = key.removeprefix("mean_")
            field = SUMS.index(sums[key]) if key in sums else _LEVELS.index(level)
            if not item:
                found.append((3 if key in sums else 2, field))
            elif key in sums:
                found.append((1, len(in_sums)))
                in_sums.append(field * len(numbers) + numbers[item])
            else:
                found.append((0, len(in_ledger)))
                in_ledger.append(numbers[item] * len(_LEDGER) + field)
        starts = list(accumulate([0, len(in_ledger), len(in_sums), len(_LEVELS)]))
        is_mean = np.array([has_means and key in _MEANS for key, _ in ports], bool)
        return _Places(
            np.array(in_ledger, np.intp),
            np.array(in_sums, np.intp),
            np.array([starts[block] + place for block, place in found], np.intp),
            np.array([1 if key in sums else ONE for key, _ in ports], np.float64),
            is_mean.nonzero()[0],
            np.where(is_mean, 0.0, -np.inf),
        )
