"""A federation as the coordinator sees it: all that a run needs, with every file read."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from protocol.material import Balance, Crossing
from protocol.messages import Dating, Ready, Setup
from protocol.planning import PlanningTimes
from protocol.spec import Spec

Seconds = Annotated[float, Field(gt=0, le=1e9)]


class Member(BaseModel):
    """A member is one federate: its set-up, where it runs, and how often it meets the others."""

    setup: Setup
    every: int = 1
    host: str | None = None
    external: bool = False
    """It is someone else's program, which its user starts."""
    planning: PlanningTimes | None = None
    has_references: bool = False
    """Its orders have references or customers, which the result files then give."""


class Link(BaseModel):
    """A link carries one federate's output to another's input."""

    sender: str
    output: str
    receiver: str
    input: str
    timing: Literal["next", "same"] = "next"
    transit: int = 0
    scale: float = 1.0
    at: list[str | int] = []

    def __str__(self) -> str:
        return f"{self.sender}.{self.output} -> {self.receiver}.{self.input}"


class Sizing(BaseModel):
    """This gives the bucket policy, the first size and its bounds, in microseconds."""

    policy: str = "fixed"
    size: int
    step: int
    minimum: int
    maximum: int
    parameters: dict[str, Any] = {}
    limit: int | None = None
    """How many buckets the run may have."""


class Event(BaseModel):
    """An event sets a federate's input at a given time."""

    time: int
    federate: str
    port: str
    value: float
    lasts_until: int = 0
    """Where it begins an outage: when that ends."""
    at: list[str | int] = []


class Until(BaseModel):
    """The run ends when this port rises or falls to the value."""

    federate: str
    port: str
    value: float
    rising: bool


class Posting(BaseModel):
    """A posting counts a federate's output as a cost or as a revenue."""

    name: str
    kind: str
    """Of its account."""
    federate: str
    port: str
    scale: float = 1.0
    method: Literal["count", "rate", "level", "total"] | None = None
    """A count is summed, a rate or a level is integrated, and a total's growth is taken."""
    at: list[str | int] = []


class RecoverySpec(Spec):
    """These limits are in wall-clock seconds, and change no result."""

    join: Seconds = 300.0
    silence: Annotated[Seconds, Field(ge=3)] = 60.0
    snapshot: Annotated[float, Field(ge=0, le=1e9)] = 30.0
    restarts: Annotated[int, Field(ge=0, le=1000)] = 3
    deadline: Seconds | None = None


class Fork(BaseModel):
    """A barrier from which a run goes on otherwise than the one that it was copied from."""

    bucket: int
    time: int
    sizing: Sizing
    """Until then."""
    events: int
    """How many of the events are from before."""
    origin: str
    """A digest of the run until then."""
    seed: int | None = None
    """For fresh random streams."""
    changes: list[str] = []


class Precision(BaseModel):
    """This is the half-width that a run's intervals are to reach, and its replications for that."""

    half_width: float
    replications: int
    most: int


class Federation(BaseModel):
    """A federation holds the federates, links, events and bucket sizes of one run."""

    title: str = "scenario"
    unit: int
    horizon: int
    warmup: int = 0
    sizing: Sizing
    members: dict[str, Member]
    links: list[Link] = []
    balances: list[Balance] = []
    crossings: list[Crossing] = []
    events: list[Event] = []
    until: Until | None = None
    precision: Precision | None = None
    postings: list[Posting] = []
    patience: RecoverySpec = Field(default_factory=RecoverySpec)
    """The scenario's `recovery`, under the name that stored runs have for it."""
    folder: str = "."
    """Where users' Python files are found."""
    text: str = ""
    """The scenario as it was written."""
    notes: list[str] = []
    """What was left out or assumed in reading its tables."""
    doubts: list[str] = []
    """What in its input may make the result wrong."""
    forks: list[Fork] = []

    def as_far_as(self, bucket: int, ready: Mapping[str, Ready]) -> "Federation":
        """Without the forks that came after this bucket, and the inputs that only they set."""
        kept = [fork for fork in self.forks if fork.bucket <= bucket]
        if not (later := self.forks[len(kept) :]):
            return self
        before = self.model_copy(deep=True)
        before.forks, before.sizing = kept, later[0].sizing
        before.events = self.events[: later[0].events]
        in_use = {(link.receiver, link.input) for link in self.links}
        in_use |= {(event.federate, event.port) for event in before.events}
        for name, member in before.members.items():
            aliases, setup = ready[name].aliases, member.setup
            setup.inputs = [
                port for port in setup.inputs if (name, aliases.get(port, port)) in in_use
            ]
        return before

    @property
    def dating(self) -> Dating | None:
        return next(iter(self.members.values())).setup.dating

    @property
    def externals(self) -> list[str]:
        return [name for name, member in self.members.items() if member.external]
