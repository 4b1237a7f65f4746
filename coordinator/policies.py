"""Bucket policies: what size the next bucket should have."""

import math
from dataclasses import dataclass
from numbers import Real

from coordinator.federation import Sizing
from protocol.errors import RunError


@dataclass(slots=True)
class Outcome:
    """What the whole federation reported for one bucket. Times are in the scenario's unit."""

    start: float
    end: float
    size: float
    holding: float = 0.0
    lateness: float = 0.0
    activity: float = 0.0
    late_orders: float = 0.0
    replanned: bool = False

    @property
    def total(self) -> float:
        return self.holding + self.lateness + self.activity


class BucketPolicy:
    """Picks each bucket's size. The four attributes are set before the first `choose`."""

    size: float
    """The first bucket's size."""
    minimum: float
    maximum: float
    step: float

    def choose(self, outcome: Outcome) -> tuple[float, str]:
        """The size wanted for the next bucket, and why. It is rounded and bounded afterwards."""
        return self.size, ""


class CostPolicy(BucketPolicy):
    """Lee and Wysk's heuristic, reconstructed: grow under lateness, shrink under holding."""

    def __init__(self, gain: float = 0.25) -> None:
        if not 0 < gain < 1:
            raise ValueError("gain must be between 0 and 1")
        self.gain = gain

    def choose(self, outcome: Outcome) -> tuple[float, str]:
        late, held = outcome.lateness, outcome.holding
        if late + held > 0:
            pull = (late - held) / (late + held)
            reason = f"lateness cost {late:.4g} against holding cost {held:.4g}"
        else:
            pull = 1.0 if outcome.late_orders else 0.0
            reason = f"{outcome.late_orders:.4g} late orders and no cost"
        # The unrounded size is kept, so that small pulls add up to a step.
        self.size = min(max(self.size * (1 + self.gain * pull), self.minimum), self.maximum)
        return self.size, reason


class Sizer:
    """Holds a policy to the scenario's `min`, `max` and `step`."""

    def __init__(self, sizing: Sizing, unit: int, policy: BucketPolicy) -> None:
        self.size = sizing.size
        self._sizing = sizing
        self._unit = unit
        self._policy = policy
        policy.size, policy.step = sizing.size / unit, sizing.step / unit
        policy.minimum, policy.maximum = sizing.minimum / unit, sizing.maximum / unit

    def observe(self, outcome: Outcome) -> str:
        """Set the next size, and say why if it changed."""
        sizing = self._sizing
        try:
            wanted, reason = self._policy.choose(outcome)
        except Exception as error:
            raise RunError(f"the bucket policy {sizing.policy} failed: {error!r}") from error
        if not isinstance(wanted, Real) or not math.isfinite(wanted):
            raise RunError(f"the bucket policy {sizing.policy} chose {wanted!r}, not a size.")
        size = round(wanted * self._unit / sizing.step) * sizing.step
        before, self.size = self.size, min(max(size, sizing.minimum), sizing.maximum)
        if self.size == before:
            return ""
        return f"{'grows' if self.size > before else 'shrinks'}: {reason}"
