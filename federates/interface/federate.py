"""The interface that every federate implements, built in or a user's."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

import numpy as np

from protocol.messages import Account, CheckName, Course, Setup
from protocol.ports import Kind, Port
from protocol.records import Column, ColumnType


class Estimate(NamedTuple):
    """A mean over replications.

    Attributes:
        mean: None if there was nothing to measure.
        half_width: Of its 95% confidence interval. None without replications.
    """

    mean: float | None
    half_width: float | None = None


class Flow(NamedTuple):
    """A rate at the bucket's end, with the amount that flowed during the bucket."""

    rate: float
    amount: float


class ColumnFields(TypedDict):
    """A `Column` as it crosses the wire, which spares making one in every bucket."""

    type: ColumnType
    data: bytes
    labels: list[str]


Columns = Mapping[str, Column | ColumnFields]


@dataclass(slots=True)
class Bucket:
    """The stretch of time that a federate is to advance through, and what it reports for that.

    Most federates need only `start`, `end`, `length` and `charge`.

    Attributes:
        start_us: Its start, exactly, in microseconds.
        end_us: Its end.
        size_us: The size in force. An event or a change of size can give it another length.
        unit: The scenario's time unit, in microseconds.
        costs: What has been charged to it.
        records: Packed rows for the result files, by table.
        replanned: Set it to tell the policy of a new plan.
        ahead_us: While a new size is phased in, the coming barriers. Later ones are a size apart.
        firm_until_us: Set it if you plan ahead. No new size then moves a barrier up to this time.
        pace: With that, the share by which a later bucket may outgrow the one before it.
        ended_us: Set it to the time in this bucket at which your model ended, to end the run.
        work: If your kind is `replicated`, set it to what all replications did in this bucket, in
            steps of about a microsecond. Count it, and never read a clock.
    """

    start_us: int
    end_us: int
    size_us: int
    unit: int
    costs: dict[str, float] = field(default_factory=dict)
    records: dict[str, Columns] = field(default_factory=dict)
    replanned: bool = False
    ahead_us: tuple[int, ...] = ()
    firm_until_us: int | None = None
    pace: float | None = None
    ended_us: int | None = None
    work: float = 0.0

    @property
    def start(self) -> float:
        """When it begins, in the scenario's time unit."""
        return self.start_us / self.unit

    @property
    def end(self) -> float:
        """When it ends, in the scenario's time unit."""
        return self.end_us / self.unit

    @property
    def length(self) -> float:
        """How long it is, in the scenario's time unit."""
        return (self.end_us - self.start_us) / self.unit

    def charge(
        self, holding: float = 0, lateness: float = 0, activity: float = 0, late_orders: float = 0
    ) -> None:
        """Add to this bucket's costs and late orders, which steer the next bucket's size.

        Args:
            holding: The cost of keeping stock or work in process.
            lateness: The cost of being late.
            activity: The cost of doing things, such as orders and set-ups.
            late_orders: How many orders were late.
        """
        for name, amount in (
            ("holding", holding),
            ("lateness", lateness),
            ("activity", activity),
            ("late_orders", late_orders),
        ):
            if amount:
                self.costs[name] = self.costs.get(name, 0.0) + float(amount)


@dataclass
class Context:
    """What a federate is told before time 0. Times are in the scenario's time unit.

    Attributes:
        setup: The message that it was set up with.
        trial: Whether this instance only runs trials of bucket sizes, and should write no files.
    """

    setup: Setup
    trial: bool = False
    is_used: bool = field(default=False, init=False)
    """Whether the seed or a stream has been asked for."""

    @property
    def name(self) -> str:
        """The federate's name in the scenario."""
        return self.setup.name

    @property
    def horizon(self) -> float:
        """When the run ends at the latest."""
        return self.setup.horizon / self.setup.unit

    @property
    def warmup(self) -> float:
        """The time before which measures should count nothing."""
        return self.setup.warmup / self.setup.unit

    @property
    def seed(self) -> int:
        """A 32-bit seed of this federate's own, which follows the scenario's."""
        self.is_used = True
        return stream_key(self.setup.seed, self.name) >> 32

    def random(self, *names: object) -> "np.random.Generator":
        """A stream of its own for each source of randomness, keyed by the seed and `names`."""
        self.is_used = True
        return np.random.default_rng(stream_key(self.setup.seed, self.name, *names))


def stream_key(*names: object) -> int:
    """Turn a seed and some names into the 64-bit key of a random stream."""
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest())


@dataclass
class Findings:
    """What a federate has to say at the end of the run.

    Attributes:
        measures: For the summary, by name. Without any, they are worked out from its ports.
        warnings: Sentences about what may make the result wrong. They fail the check `models`.
        records: Packed rows for the result files, by table.
        notes: Remarks that cannot affect the result, or that state an assumption.
        failures: Warnings that fail another check, by its name, as in `{"load": [...]}`.
        is_random: Whether it draws random numbers. By default, whether it used its seed.
        course: How its headline figures went, for the checks `warm-up` and `replications`.
        accounts: Its costs and revenue by replication, from which the run's totals get intervals.
        totals: By output and replication, a count's sum or a level's integral since the warm-up.
        unpriced: The capacity that it charges nothing for, of which studies warn.
        samples: If `setup.samples`, each replication's first measures, as little-endian doubles.
    """

    measures: Mapping[str, float | Estimate] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    records: dict[str, Columns] = field(default_factory=dict)
    notes: Sequence[str] = ()
    failures: Mapping[CheckName, Sequence[str]] = field(default_factory=dict)
    is_random: bool | None = None
    course: Course | None = None
    accounts: Sequence[Account] = ()
    totals: dict[str, list[float]] = field(default_factory=dict)
    unpriced: dict[str, dict[str, float]] = field(default_factory=dict)
    samples: bytes = b""


class Federate:
    """A model that advances bucket by bucket. Subclass it, declare its ports and write `advance`.

    The constructor gets the scenario's `parameters`. It may depend only on inputs and the seed.

    Attributes:
        inputs: The `Kind` of each input port, by name.
        outputs: The same for its outputs.
    """

    inputs: Mapping[str, Kind | Port] = {}
    outputs: Mapping[str, Kind | Port] = {}
    replications: int = 1
    """Of the shops that it exchanges parts with. Each part says which it belongs to."""
    port_aliases: Mapping[str, str] = {}
    """Other spellings of ports, as the scenario wrote them."""
    time_step_us: float | None = None
    """If set, every bucket must be a whole number of these."""
    records_own_series: bool = False
    check_notes: Sequence[str] = ()
    """Lines for `bucketsim check`."""
    check_doubts: Sequence[str] = ()
    """Those of its warnings that are known after `setup`, for `bucketsim check` too."""
    _allows_twin = True

    def setup(self, context: Context) -> None:
        """Called once, before anything else. `context` has the seed and the run's times."""

    def initial_outputs(self) -> Mapping[str, Any]:
        """The outputs at time 0. By default, the numeric attributes named like outputs."""
        values = {name: getattr(self, name, None) for name in self.outputs}
        return {name: value for name, value in values.items() if isinstance(value, int | float)}

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """Run through one bucket, and return the outputs by port.

        Args:
            bucket: Has its `start` and `end`, and takes costs with `charge`.
            inputs: By port: a number, or a sequence of `Part`. One that nothing has set is absent.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an advance(bucket, inputs) method")

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings | None:
        """Called at the end, with an empty `bucket` and the `inputs` of the last barrier."""
        return None

    def save(self) -> Any:
        """The state as plain data. With None, a restarted federate replays from time 0."""
        return None

    def restore(self, state: Any) -> None:
        """Return to a `state` that `save` gave. It follows `setup` and `initial_outputs`."""
        raise NotImplementedError(f"{type(self).__name__} has save(), so it needs restore(state)")

    def reseed(self, context: Context) -> None:
        """Take every random number from here on from `context`. It follows `restore` in a trial.

        With this method, `restore` must also work on an instance that has already advanced.
        """

    def _prepare_to_run(self) -> None:
        """Called after the set-up of a run, and not of a check. It must not take long."""

    def _shut_down(self) -> None:
        """Called when this instance is no longer needed, however its run ended."""
