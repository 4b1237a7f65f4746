"""Times and quantities that may be random, as scenarios and table cells write them."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from protocol.errors import suggest
from protocol.spec import unit_of
from protocol.tabular import Holds
from protocol.time import exact_text, to_micros

if TYPE_CHECKING:
    from numpy.random import Generator

PARAMETERS = {
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("shape", "scale"),
    "weibull": ("shape", "scale"),
    "empirical": (),
    "sequence": (),
}
_MOST_TRIES = 1000
_CALL = re.compile(r"\s*([A-Za-z]+)\s*\((.*)\)\s*")


class Distribution(NamedTuple):
    kind: str
    values: tuple[float, ...]

    @property
    def mean(self) -> float:
        """The nominal mean. A normal's true mean is higher, by what its cut at zero removes."""
        if self.kind == "gamma":
            return self.values[0] * self.values[1]
        if self.kind == "weibull":
            return self.values[1] * math.gamma(1 + 1 / self.values[0])
        if self.kind in ("normal", "lognormal"):
            return self.values[0]
        return math.fsum(self.values) / len(self.values)

    @property
    def is_random(self) -> bool:
        return self.kind not in ("constant", "sequence")

    @property
    def can_be_zero(self) -> bool:
        return self.kind in ("constant", "empirical", "sequence") and 0 in self.values

    def written(self, write: Callable[[float], object]) -> object:
        """As `parse` reads it. `write` is the reverse of its `measure`."""
        if self.kind == "constant":
            return write(self.values[0])
        shapes = PARAMETERS[self.kind].count("shape")
        return {self.kind: [*self.values[:shapes], *map(write, self.values[shapes:])]}

    def log_parameters(self) -> tuple[float, float]:
        """The mean and deviation of a lognormal's logarithm."""
        mean, deviation = self.values
        variance = math.log1p((deviation / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)

    def sample(self, random: "Generator", index: int) -> float:
        """Draw number `index`, for code outside the compiled kernels."""
        kind, values = self
        if kind in ("constant", "sequence"):
            return values[index % len(values)]
        if kind == "empirical":
            return values[random.integers(len(values))]
        if kind == "weibull":
            return values[1] * random.weibull(values[0])
        parameters = self.log_parameters() if kind == "lognormal" else values
        while (value := float(getattr(random, kind)(*parameters))) < 0:
            pass
        return value

    def sample_beyond(self, random: "Generator", elapsed: float) -> float:
        """A random time, given that it has already lasted for `elapsed`."""
        if self.kind == "exponential":
            return max(elapsed, 0) + self.sample(random, 0)
        draws = (self.sample(random, 0) for _ in range(_MOST_TRIES))
        return next((time for time in draws if time >= elapsed), elapsed)


def parse(written: object, measure: Callable[[object], float]) -> Distribution:
    """`measure` reads one number, such as a time with its unit."""
    if isinstance(written, str) and (call := _CALL.fullmatch(written)):
        inner = call[2]
        # Semicolons part the numbers where commas are decimal marks.
        cells = inner.replace(",", ".").split(";") if ";" in inner else inner.split(",")
        written = {call[1].lower(): cells}
    if isinstance(written, list):
        raise ValueError(f"a list needs a meaning: write {{sequence: {written!r:.40}}}.")
    if not isinstance(written, Mapping):
        return Distribution("constant", (float(measure(written)),))
    if len(written) != 1:
        raise ValueError("give one distribution, such as {exponential: 5}.")
    ((kind, given),) = written.items()
    if kind not in PARAMETERS:
        raise ValueError(f'there is no distribution "{kind}". {suggest(kind, PARAMETERS)}')
    names = PARAMETERS[kind]
    if isinstance(given, Mapping) and set(given) == set(names):
        given = [given[name] for name in names]
    given = given if isinstance(given, list) else [given]
    if not given or (names and len(given) != len(names)) or isinstance(given[0], Mapping):
        raise ValueError(f"{kind} takes [{', '.join(names) or 'value, value, ...'}].")
    values = tuple(
        float(_number(value) if names[place : place + 1] == ("shape",) else measure(value))
        for place, value in enumerate(given)
    )
    return _checked(kind, values)


def _checked(kind: str, values: tuple[float, ...]) -> Distribution:
    if kind in ("uniform", "triangular"):
        if list(values) != sorted(values):
            raise ValueError(f"{kind} takes [{', '.join(PARAMETERS[kind])}] in rising order.")
        if values[0] == values[-1]:
            return Distribution("constant", values[:1])
    elif kind in ("gamma", "weibull"):
        if values[0] < 0.05 or not values[1]:
            raise ValueError(f"{kind} needs a shape of 0.05 or more and a scale above zero.")
    elif PARAMETERS[kind] and not values[0]:
        raise ValueError(f"the mean of {kind} must be more than zero.")
    return Distribution(kind, values)


def _number(value: Any) -> float:
    try:
        if not isinstance(value, bool) and 0 <= float(value) < 1e15:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{value!r} is not a number of zero or more.")


_SCHEMA = WithJsonSchema(
    {
        "anyOf": [
            {"type": ["number", "string"]},
            {
                "type": "object",
                "properties": {
                    kind: {"description": ", ".join(names) or "a list of values"}
                    for kind, names in PARAMETERS.items()
                },
                "additionalProperties": False,
            },
        ]
    }
)
RandomTime = Annotated[
    Distribution,
    PlainValidator(lambda value, info: parse(value, lambda v: to_micros(v, unit_of(info)))),
    PlainSerializer(lambda time: time.written(exact_text)),
    _SCHEMA,
    Holds.DURATION,
]
RandomAmount = Annotated[
    Distribution,
    PlainValidator(lambda value: parse(value, _number)),
    PlainSerializer(lambda amount: amount.written(float)),
    _SCHEMA,
    Holds.AMOUNT,
]
ZERO = Distribution("constant", (0.0,))
