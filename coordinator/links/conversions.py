"""How values cross a link. Each conversion keeps what it has not yet delivered."""

import math
from collections import deque

from coordinator.federation import Link
from coordinator.links.sampling import Sampling
from protocol.errors import RunError
from protocol.messages import Report
from protocol.ports import Kind, Port, mean_of
from protocol.time import describe

_NOISE = 1e-9


class Conversion:
    def __init__(self, link: Link, output: Port, input: Port, unit: int) -> None:
        self.link = link
        self.input = input
        self.unit = unit
        self.sender_unit = output.per or unit
        self.receiver_unit = input.per or unit
        self._same = link.timing == "same"
        self._reported: deque[tuple[int, int, float, float | None]] = deque()

    def put(self, start: int, end: int, report: Report) -> None:
        link = self.link
        if (value := report.values.get(link.output)) is None:
            return
        value *= link.scale
        if (amount := report.amounts.get(link.output)) is not None:
            amount *= link.scale
        if not math.isfinite(value):
            raise self._fault(f"is {value} after scaling", end)
        if self.input.non_negative and value < 0:
            if value < -_NOISE:
                raise self._fault(f"is {value:g}", end)
            value = 0.0
        self._reported.append((start, end, value, amount))

    def take(self, start: int, end: int) -> float | None:
        """The input for the receiver's bucket, or None if there is nothing to set."""
        # A receiver that meets rarely runs last, and must not see what came after its start.
        known = end if self._same else start
        while self._reported and self._reported[0][1] <= known:
            self.absorb(*self._reported.popleft())
        return self.deliver(start, end)

    def take_last(self, start: int, end: int) -> float | None:
        """The input at the end of the run, for a bucket that never comes."""
        return self.take(start, end)

    def absorb(self, start: int, end: int, value: float, amount: float | None) -> None:
        raise NotImplementedError

    def deliver(self, start: int, end: int) -> float | None:
        raise NotImplementedError

    def error(self) -> dict[str, float]:
        """What bucketing did to the values on this link."""
        return {}

    def _fault(self, problem: str, time: int) -> RunError:
        link = self.link
        return RunError(
            f"{link.sender}.{link.output} {problem} at {describe(time, self.unit)}, which "
            f"{link.receiver}.{link.input} cannot take. Bound it in {link.sender}'s model."
        )


class Held(Conversion):
    """A value that the receiver keeps until the next one comes."""

    _value: float | None = None
    _fresh = False
    _jumps = _size = 0.0

    def absorb(self, start: int, end: int, value: float, amount: float | None) -> None:
        if self._value is not None:
            self._jumps += abs(value - self._value)
            self._size += max(abs(value), abs(self._value))
        self._value, self._fresh = value, True

    def deliver(self, start: int, end: int) -> float | None:
        fresh, self._fresh = self._fresh, False
        return self._value if fresh or not self.input.stock else None

    def error(self) -> dict[str, float]:
        return {"change_per_bucket": self._jumps / self._size if self._size else 0.0}


class Level(Held):
    def __init__(self, link: Link, output: Port, input: Port, unit: int) -> None:
        super().__init__(link, output, input, unit)
        self._sampling = Sampling()
        self._mean = mean_of(link.output)

    def put(self, start: int, end: int, report: Report) -> None:
        super().put(start, end, report)
        if (value := report.values.get(self.link.output)) is not None:
            mean = report.values.get(self._mean)
            if (amount := report.amounts.get(self.link.output)) is not None and end > start:
                mean = amount * self.sender_unit / (end - start)
            self._sampling.add(end - start, value, mean)

    def error(self) -> dict[str, float]:
        return super().error() | self._sampling.figures()


class Average(Held):
    _span = 0

    def error(self) -> dict[str, float]:
        return {} if self._same else super().error()

    def absorb(self, start: int, end: int, value: float, amount: float | None) -> None:
        earlier = self._span if self._fresh else 0
        self._span = earlier + end - start
        if earlier and self._value is not None:
            value += (self._value - value) * earlier / self._span
        super().absorb(start, end, value, amount)


class Count(Conversion):
    _count = 0.0

    def absorb(self, start: int, end: int, value: float, amount: float | None) -> None:
        self._count += value

    def deliver(self, start: int, end: int) -> float:
        count, self._count = self._count, 0.0
        return count


class CountToRate(Count):
    _rate = 0.0

    def deliver(self, start: int, end: int) -> float:
        self._rate = super().deliver(start, end) * self.receiver_unit / (end - start)
        return self._rate

    def take_last(self, start: int, end: int) -> float | None:
        """Within the bucket, all has been delivered. The flow has not stopped for that."""
        return self._rate if self._same else self.take(start, end)


class Rate(Conversion):
    """The sender's current rate, corrected so that the totals on both sides agree."""

    _rate = 0.0
    _known = 0
    _owed = 0.0
    _signed = False
    _corrected = _sent = 0.0

    def absorb(self, start: int, end: int, value: float, amount: float | None) -> None:
        if amount is None:
            # A sender that integrates nothing means its rate for the bucket that uses it.
            amount = (value if self._same else self._rate) * (end - start) / self.sender_unit
        if self.input.non_negative and amount < -_NOISE:
            raise self._fault(f"comes to {amount:g} in the bucket that ends", end)
        self._signed |= min(value, amount) < -_NOISE
        self._rate, self._known = value, end
        self._owed += amount
        self._sent += abs(amount)

    def deliver(self, start: int, end: int) -> float:
        length = (end - start) / self.sender_unit
        rate = (self._owed + self._rate * (end - self._known) / self.sender_unit) / length
        if math.isclose(rate, self._rate, rel_tol=_NOISE):
            rate = self._rate
        elif not self._signed:
            rate = max(rate, 0.0)
        if not self._same:
            self._corrected += abs(rate - self._rate) * length
        self._owed -= rate * length
        return rate * (self.receiver_unit / self.sender_unit)

    def error(self) -> dict[str, float]:
        return {"corrected_share": self._corrected / self._sent if self._sent else 0.0}


CONVERSIONS: dict[tuple[Kind, Kind], type[Conversion]] = {
    (Kind.LEVEL, Kind.LEVEL): Level,
    (Kind.LEVEL, Kind.AVERAGE): Level,
    (Kind.AVERAGE, Kind.AVERAGE): Average,
    (Kind.AVERAGE, Kind.LEVEL): Average,
    (Kind.COUNT, Kind.COUNT): Count,
    (Kind.COUNT, Kind.RATE): CountToRate,
    (Kind.RATE, Kind.RATE): Rate,
}


def conversion_for(output: Port, input: Port) -> type[Conversion] | None:
    for wanted in input.kinds:
        for offered in output.kinds:
            if conversion := CONVERSIONS.get((offered, wanted)):
                return conversion
    return None
