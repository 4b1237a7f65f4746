"""What one review of the bucket size found and decided, in the scenario's time unit."""

from pydantic import BaseModel


class Candidate(BaseModel):
    """A size, with its mean costs per time unit over the trials."""

    size: float
    trials: int
    copies: int = 1
    """Each trial had this many times the run's replications."""
    holding: float | None = None
    lateness: float | None = None
    activity: float | None = None
    total: float | None = None
    late_orders: float | None = None
    excess: float | None = None
    """Its total less that of the chosen size, over the trials that both had."""
    excess_error: float | None = None
    """The standard error of that."""
    failure: str = ""


class Memory(BaseModel):
    """All that the search carries from one review to the next, so that `resume` repeats none."""

    next_look: float = 0.0
    """When the next review is due."""
    for_shift: bool = False
    """Whether the next review is timed for a shift of load."""
    rise: float | None = None
    """When costs will step up, if the trial to the horizon showed that and it is still to come."""
    spent: float = 0.0
    streams: int = 0
    raced_at: float | None = None
    load: float = 0.0
    rounds: list[list[tuple[float, float]]] = []
    """Since the load last changed: for each set of streams, the sizes with their settled costs."""
    forecast: list[tuple[float, float, float]] = []
    """Of the chosen size."""
    gave_up: bool = False


class Decision(BaseModel):
    """A decision gives the size that a review chose, with its evidence."""

    time: float
    size: float
    reason: str
    until: float = 0.0
    """How far the trials looked."""
    candidates: list[Candidate] = []
    warning: str = ""
    memory: Memory
