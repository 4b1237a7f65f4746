"""Where a run's material must add up: plain data that kinds hand to the check of it."""

from pydantic import BaseModel


class HolderPorts(BaseModel, frozen=True):
    """The ports of something that holds material, such as one product of a shop."""

    feed: str
    """The input that takes a rate."""
    level: str
    finished: str
    also_finished: tuple[str, ...] = ()
    """Other outputs that count what is finished, such as the total of all products."""
    lost: str | None = None
    """The count of what it scraps, if it can."""
    onward: str | None = None
    """The output that passes its parts on to another holder."""
    plans_ahead: bool = False
    """Whether it starts work when a plan says so, and not as it is fed."""


class Balance(BaseModel, frozen=True):
    """A model's stock or delay lies between two linked flows, and should match their holder."""

    model: str
    name: str
    level: str | None
    """The stock's port. A delay has none."""
    outflow: str
    hidden_contents: float | None = None
    """What a delay holds at time 0, unless the holder starts with that."""
    holder: str
    ports: HolderPorts
    earlier: tuple[tuple[str, HolderPorts], ...] = ()
    """The holders that the material passes before this one, each with its federate."""
    maker: str | None = None
    """The shop whose completions are the outflow, if the holder is the planner that orders them."""
    line: str
    """What makes the holder stand for it."""
    line_at: str
    is_declared: bool
    """Whether the scenario has such a line."""

    @property
    def holders(self) -> list[tuple[str, HolderPorts]]:
        return [*self.earlier, (self.holder, self.ports)]

    def outputs(self) -> list[tuple[str, str]]:
        """Those that the check reads, each with its federate."""
        held = [(name, p) for name, own in self.holders for p in (own.level, own.lost) if p]
        held.append((self.holder, self.ports.finished))
        return [*held, (self.model, self.level)] if self.level else held


class Crossing(BaseModel, frozen=True):
    """A linked flow, of which its model may take less than the links give."""

    federate: str
    flow: str
