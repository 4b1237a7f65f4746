"""Every message on the wire. docs/protocol.md gives their order and meaning."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from protocol.entities import Entities
from protocol.ports import Ports
from protocol.records import Records

VERSION = 1
REVISION = 3
"""Of what built-in federates report. A run keeps its own, so that a later release can replay it."""

CheckName = Literal[
    "material", "links", "bucket", "warm-up", "replications", "load", "input", "models"
]
Figure = Literal["service level", "cost", "flow time", "throughput", "WIP", "stock"]
CHARGED = ("holding", "lateness", "activity")
"""The kinds of cost that are charged to buckets. Every run has them."""
REVENUE = "revenue"
"""The one kind of account that is no cost."""
Finite = Annotated[float, Field(allow_inf_nan=False)]


def _empty() -> Any:
    # Quicker than the deep copy that pydantic makes of a default of {}.
    return Field(default_factory=dict)


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid")


# From the coordinator


class Dating(_Message):
    """This tells a federate the scenario's start and its days off."""

    start: str
    """The date of time 0, in ISO 8601."""
    by_months: bool = False
    weekdays: str = "1111111"
    holidays: list[tuple[int, int]] = []


class Setup(_Message):
    """This first request tells a federate all that it needs to build itself."""

    type: Literal["setup"] = "setup"
    name: str
    kind: str
    config: dict[str, Any] = _empty()
    files: dict[str, bytes] = _empty()
    unit: int
    horizon: int
    warmup: int = 0
    seed: int = 0
    inputs: list[str] = []
    outputs: list[str] = []
    record: list[str] | Literal["all"] | None = None
    trace: bool = False
    revision: int = REVISION
    grain: int = 0
    """Every barrier is at a multiple of this time."""
    bucket: int = 0
    """The first size."""
    dating: Dating | None = None
    samples: bool = False
    """Whether the summary is to have each replication's measures."""


class Grant(_Message):
    """A grant lets a federate run one bucket, and brings its inputs."""

    type: Literal["grant"] = "grant"
    start: int
    end: int
    size: int
    values: dict[str, float] = _empty()
    entities: dict[str, Entities] = _empty()
    ahead: tuple[int, ...] = ()
    trial: bool = False


class Branch(_Message):
    """This asks a federate for a twin that runs a trial, or to take new random streams."""

    type: Literal["branch"] = "branch"
    streams: int
    afresh: bool = False
    copies: int = Field(default=1, ge=1)
    """The twin has this many times the federate's replications."""
    lasting: bool = False
    """The federate itself takes the new streams, as in a fork, and no twin is made."""


class Save(_Message):
    """This asks a federate for a snapshot."""

    type: Literal["save"] = "save"


class Restore(_Message):
    """This has a federate return to a saved state."""

    type: Literal["restore"] = "restore"
    state: bytes


class Finish(_Message):
    """This ends a federate's run, and asks for its summary."""

    type: Literal["finish"] = "finish"
    last: Grant


class Welcome(_Message):
    """This answers a hello or a heartbeat, with how long the federate may stay silent."""

    type: Literal["welcome"] = "welcome"
    timeout: float


class Refusal(_Message):
    """This tells a peer why it cannot join."""

    type: Literal["refusal"] = "refusal"
    reason: str


class Goodbye(_Message):
    """This tells a federate that the run is over, and why if it failed."""

    type: Literal["goodbye"] = "goodbye"
    error: str = ""


# From a federate


class Hello(_Message):
    """A federate sends this to join, and again whenever it is idle."""

    type: Literal["hello"] = "hello"
    name: str = Field(max_length=200)
    release: str = Field(default="", max_length=100)
    """Of bucketsim. Other programs leave it out."""


class Heartbeat(_Message):
    """A federate sends this while it is at work, to show that it is alive."""

    type: Literal["heartbeat"] = "heartbeat"
    session: bytes = Field(max_length=255)


class Report(_Message):
    """A report answers a grant with the bucket's outputs and costs."""

    type: Literal["report"] = "report"
    values: dict[str, Finite] = _empty()
    half_widths: dict[str, Finite] = _empty()
    amounts: dict[str, Finite] = _empty()
    entities: dict[str, Entities] = _empty()
    records: dict[str, Records] = _empty()
    holding: Finite = 0.0
    lateness: Finite = 0.0
    activity: Finite = 0.0
    late_orders: Finite = 0.0
    replanned: bool = False
    firm_until: int | None = None
    pace: Annotated[Finite, Field(gt=0)] | None = None
    ended: int | None = None
    """When, within this bucket, the federate's model ended. The run then ends too."""
    work: Annotated[Finite, Field(ge=0)] = 0.0
    """In a trial, what its replications did. See `Bucket.work`."""


class Ready(_Message):
    """This answers a set-up with the federate's ports and first outputs."""

    type: Literal["ready"] = "ready"
    inputs: Ports = _empty()
    outputs: Ports = _empty()
    aliases: dict[str, str] = _empty()
    step: float | None = Field(default=None, gt=0)
    own_series: bool = False
    notes: list[str] = []
    doubts: list[str] = []
    """For `bucketsim check`, as the notes are. In a run, the summary repeats them."""
    initial: Report = Field(default_factory=Report)


class Snapshot(_Message):
    """A snapshot holds a federate's saved state, and says whether it can run trials."""

    type: Literal["snapshot"] = "snapshot"
    state: bytes | None = None
    branches: bool = False
    only_afresh: str = ""
    replicates: bool = False
    """Whether a branch may ask for copies."""


class Course(_Message):
    """A course tells the checks how a federate's headline figures went during the run."""

    times: list[int]
    figures: dict[Figure, tuple[list[Finite], list[Finite]]]
    """Two running totals at those times. The figure is the growth of one over that of the other."""
    replications: int = Field(default=1, ge=1)
    is_ongoing: bool | None = None
    """Whether it starts up under a load without end. With None, it is as those that feed it."""
    first_change: int | None = None
    """When its own load first changes on purpose."""
    fill: int = 0
    """How long work takes to pass through it."""

    @model_validator(mode="after")
    def _a_total_at_each_time(self) -> Self:
        if any(len(totals) != len(self.times) for pair in self.figures.values() for totals in pair):
            raise ValueError("a course needs each total at each of its times")
        return self


class Account(_Message):
    """An account holds one kind of cost, or the revenue, since the warm-up."""

    kind: str
    samples: list[Finite] = Field(min_length=1)
    """The total in each replication."""
    of: str = ""
    """What its subjects are, such as "station"."""
    subjects: list[str] = []
    means: list[Finite] = []
    half_widths: list[Finite] = []

    @model_validator(mode="after")
    def _a_figure_for_each_subject(self) -> Self:
        if not len(self.subjects) == len(self.means) == len(self.half_widths or self.means):
            raise ValueError("an account needs a mean for each of its subjects")
        if self.kind in ("cost", "total", "profit"):
            raise ValueError(f"{self.kind} is worked out, and is no kind of account")
        return self


class Summary(_Message):
    """A summary holds a federate's measures and warnings for the whole run."""

    type: Literal["summary"] = "summary"
    measures: dict[str, tuple[Finite | None, Finite | None]] = _empty()
    warnings: list[str] = []
    records: dict[str, Records] = _empty()
    notes: list[str] = []
    """Remarks that fail no check."""
    failures: dict[CheckName, list[str]] = _empty()
    """Warnings by the check that they fail. Those in `warnings` fail `models`."""
    is_random: bool | None = None
    """Whether it draws random numbers, if it says."""
    course: Course | None = None
    accounts: list[Account] = []
    totals: dict[str, list[Finite]] = _empty()
    """For outputs in use, by replication since the warm-up: a count's sum, a level's integral."""
    unpriced: dict[str, dict[str, Finite]] = _empty()
    """The mean capacity that costs nothing: `servers` and `duty` by station, and `operators`."""
    samples: bytes = b""
    """If the set-up asks: for each replication its first measures, as little-endian doubles."""

    def warnings_for(self, check: CheckName) -> list[str]:
        return [*(self.warnings if check == "models" else ()), *self.failures.get(check, ())]


class Done(_Message):
    """This answers a request that has no result."""

    type: Literal["done"] = "done"


class Failure(_Message):
    """This answers a request that the federate could not carry out."""

    type: Literal["failure"] = "failure"
    error: str
    bad_input: bool = False
    at: list[str | int] = []


class Sourced(_Message):
    """Wraps an answer for which users' code read further files, so that its bytes stay the same."""

    type: Literal["sourced"] = "sourced"
    answer: bytes
    files: dict[str, str]
    """The SHA-256 of each, by its path from the code's folder. Empty if the code writes it."""


Request = Setup | Grant | Branch | Save | Restore | Finish
Reply = Ready | Report | Snapshot | Summary | Done | Failure
Message = Request | Reply | Sourced | Welcome | Refusal | Goodbye | Hello | Heartbeat
