"""What a port carries."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BaseModel, Field, WrapSerializer, WrapValidator

from protocol.errors import listing

_MANY_PORTS = 300


class Kind(StrEnum):
    """What a port carries: a LEVEL, an AVERAGE, a COUNT or a RATE, or else PARTS or ORDERS."""

    LEVEL = "level"
    """A value at the bucket's end."""
    AVERAGE = "average"
    """A time-weighted mean over the bucket."""
    COUNT = "count"
    """How many happened in the bucket."""
    RATE = "rate"
    """An amount per time unit."""
    PARTS = "parts"
    """Time-stamped parts."""
    ORDERS = "orders"
    """Time-stamped orders, or their completions."""


ENTITY_KINDS = (Kind.PARTS, Kind.ORDERS)


class Domain(BaseModel, extra="forbid", frozen=True):
    """The numbers that an input can take."""

    least: int | float | None = None
    most: int | float | None = None
    whole: bool = False
    choices: list[int] = []

    def unmet_by(self, value: float, noise: float = 0.0) -> str:
        """What it takes, in words, unless the value is that. `noise` widens the bounds."""
        if self.choices:
            return "" if value in self.choices else f"one of {listing(map(str, self.choices))}"
        is_low = self.least is not None and value < self.least and self.least - value > noise
        is_high = self.most is not None and value > self.most and value - self.most > noise
        if not (is_low or is_high or (self.whole and value % 1 != 0)):
            return ""
        number = "a whole number" if self.whole else "a number"
        if self.least is None:
            return number if self.most is None else f"{number} of at most {self.most:,}"
        if self.most is None:
            return f"{number} of at least {self.least:,}"
        return f"{number} from {self.least:,} to {self.most:,}"


class Port(BaseModel, extra="forbid", frozen=True):
    """A port is one input or output of a federate."""

    kinds: list[Kind] = Field(min_length=1)
    """What it can be read or driven as, best first."""
    per: int | None = Field(default=None, gt=0)
    """The time unit of its rate in microseconds, where that is not the scenario's."""
    stock: bool = False
    """An input that is set once per new value, and then moves on by itself."""
    non_negative: bool = False
    replications: int = 1
    units: str = ""
    role: str = ""
    """The federate's own word for it, such as "flow"."""
    domain: Domain | None = None
    """For an input. An event that sets it to another number is refused before the run."""


def _abridged(ports: dict[str, Port], dump: Callable[[dict[str, Port]], Any]) -> Any:
    """A large shop has many thousands of ports, and only a few that differ. Each of the others
    is sent as the name of the first that is like it."""
    if len(ports) < _MANY_PORTS:
        return dump(ports)
    firsts: dict[int, str] = {}
    like = {name: firsts.setdefault(id(port), name) for name, port in ports.items()}
    return like | dump({name: ports[name] for name in firsts.values()})


def _shared(ports: Any, validate: Callable[[Any], dict[str, Port]]) -> dict[str, Port]:
    if not isinstance(ports, dict):
        return validate(ports)
    whole = {name: port for name, port in ports.items() if type(port) is not str}
    if len(whole) == len(ports):
        return validate(ports)
    valid = validate(whole)
    shared = {name: valid.get(name) or valid.get(port) or port for name, port in ports.items()}
    return validate(shared)  # which refuses a name that leads to no port


Ports = Annotated[dict[str, Port], WrapValidator(_shared), WrapSerializer(_abridged)]


def mean_of(level: str) -> str:
    """The name of the output that gives a level's mean over the bucket, where there is one."""
    return f"mean_{level}"


def mean_port(level: str, outputs: Mapping[str, Port]) -> str | None:
    """Name the output that gives a level's mean, if these outputs have one."""
    mean = outputs.get(mean_of(level))
    return mean_of(level) if mean and Kind.AVERAGE in mean.kinds else None
