"""The values that one variable of a search may take."""

import math
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self

from pydantic import PlainValidator, WithJsonSchema, model_validator

from protocol.spec import Fault, Spec
from protocol.time import NUMBER_AND_UNIT, UNIT_NAMES, UNITS, unit_name

_MOST_STEPS = 2**63
_MOST_PLACES = 10**12
"""The sampler cannot tell more apart, so a range with more steps is searched as if continuous."""
_FORMS = "a variable takes {min: 1, max: 9}, with min below max, or a list of values."


class Bound(NamedTuple):
    amount: Fraction
    is_whole: bool
    """As it was written, so 2.0 is not."""
    unit: str
    """As it was spelled, if this is a time with a unit."""


def _bound(written: object) -> Bound:
    match = NUMBER_AND_UNIT.fullmatch(str(written).strip())
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f'write a number, or a time such as "90 min", not {written!r:.40}.')
    number, unit = match.groups()
    if unit:
        unit_name(unit)
    is_whole = number.lstrip("+-").isdigit() if unit else type(written) is int
    return Bound(Fraction(number), is_whole, unit)


WrittenBound = Annotated[
    Any,
    PlainValidator(lambda written: None if written is None else _bound(written)),
    WithJsonSchema({"type": ["number", "string", "null"], "examples": [2.5, "90 min"]}),
]


class RangeSpec(Spec):
    min: WrittenBound = None
    max: WrittenBound = None
    step: WrittenBound = None
    among: list[Any] = []

    @model_validator(mode="before")
    @classmethod
    def _just_choices(cls, written: Any) -> Any:
        return {"among": list(written)} if isinstance(written, list | tuple) else written

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if not self.among and not (self.min and self.max):
            raise Fault(_FORMS)
        if self.step and self.step.amount <= 0:
            raise Fault("step must be more than zero.", "step")
        return self

    @property
    def bounds(self) -> list[Bound]:
        return [each for each in (self.min, self.max, self.step) if each]


class Range:
    """Each value has a place: its number from 0, or from 0 to 1 if the range is continuous."""

    def __init__(self, spec: RangeSpec, time_unit: int) -> None:
        """Beside a time, a bare number is in `time_unit`. Raises Fault."""
        self.choices = spec.among
        self.last_place: int | None = len(spec.among) - 1
        """None if it is continuous."""
        if spec.among:
            return
        self._unit, (self._low, self._high, *step) = _in_one_unit(spec.bounds, time_unit)
        self._width = self._high - self._low
        if self._width <= 0:
            raise Fault(_FORMS)
        steps_by_one = "step" not in spec.model_fields_set and all(b.is_whole for b in spec.bounds)
        self._step = step[0] if step else Fraction(1) if steps_by_one else None
        # A step such as 0.16666666667 is meant to reach the end.
        self._steps = math.floor(self._width / self._step + Fraction("1e-9")) if self._step else 0
        if self._steps >= _MOST_STEPS:
            raise Fault("this range has too many steps. Give a larger step, or `step: null`.")
        self.last_place = self._steps if self._step and self._steps <= _MOST_PLACES else None

    def place_at(self, share: float) -> float:
        """That far from its first value to its last."""
        return share if self.last_place is None else round(Fraction(share) * self.last_place)

    def at(self, place: float) -> Any:
        if self.choices:
            return self.choices[int(place)]
        number = self._number(place)
        return f"{number} {self._unit}" if self._unit else number

    def _number(self, place: float) -> float:
        along = Fraction(place)
        if self._step and self.last_place is None:
            along = Fraction(round(along * self._steps))
        value = min(self._low + along * (self._step or self._width), self._high)
        if not self._step or value.denominator != 1:
            # Short enough to read, and long enough to tell apart the values of a narrow range.
            finest = self._step or self._width / 1000
            needed = len(str(math.ceil(max(abs(self._low), abs(self._high)) / finest))) + 1
            digits = min(max(12 if self._step else 6, needed), 17)
            value = min(max(Fraction(f"{float(value):.{digits}g}"), self._low), self._high)
        return int(value) if value.denominator == 1 and abs(value) < 2**63 else float(value)


def _in_one_unit(bounds: list[Bound], time_unit: int) -> tuple[str, list[Fraction]]:
    """The shortest that they use, or none if they are plain numbers."""
    if not any(each.unit for each in bounds):
        return "", [each.amount for each in bounds]
    units = [each.unit or UNIT_NAMES[time_unit] for each in bounds]
    lengths = {unit: UNITS[unit_name(unit)] for unit in units}
    pairs = list(zip(units, bounds, strict=True))
    used = [unit for unit, each in pairs if each.unit or each.amount]
    shortest = min(used, key=lengths.__getitem__)
    return shortest, [each.amount * lengths[unit] / lengths[shortest] for unit, each in pairs]
