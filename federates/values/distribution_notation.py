"""Distributions as scenarios, table cells and Arena write them."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate
from statistics import NormalDist
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from federates.values.distributions import CUMULATIVE, PARAMETERS, Distribution, is_measured
from protocol.errors import suggest
from protocol.spec import note_doubt, unit_of
from protocol.tabular import Holds, Nicety
from protocol.time import exact_text, to_micros

Measure = Callable[[object], float]

_ARENA = {
    "expo": "exponential",
    "unif": "uniform",
    "tria": "triangular",
    "norm": "normal",
    "logn": "lognormal",
    "gamm": "gamma",
    "weib": "weibull",
    "erla": "erlang",
    "john": "johnson",
    "disc": "discrete",
    "cont": "continuous",
    "pois": "poisson",
}
_SCALE_FIRST = ("gamm", "weib")
_NAMES = (*PARAMETERS, "weighted", "poisson")
_CALL = re.compile(
    r"\s*(?:(?P<shift>[^*()]+?)\s*(?<!\d[eE])\+)?\s*(?:(?P<factor>[^*()]+?)\s*\*)?"
    r"\s*(?P<kind>[A-Za-z]+)\s*\((?P<cells>.*)\)\s*(?:\+(?P<later>[^*()]+))?"
)
_LONGEST_POISSON = 100_000
_MOST_CUT = 0.05


def parse(written: object, measure: Measure, info: ValidationInfo) -> Distribution:
    """`measure` reads one number, such as a time with its unit."""
    found = distribution_in(written, measure)
    if found.cut_share > _MOST_CUT:
        mean, deviation = found.values
        rise = deviation * NormalDist().pdf(mean / deviation) / (1 - found.cut_share)
        note_doubt(
            info,
            f"{written} has {found.cut_share:.0%} of its draws below zero. They are drawn again, "
            f"which makes its mean {1 + rise / mean:.3g} times as large. Check the units of the "
            "normal's deviation, or use lognormal",
        )
    return found


def distribution_in(written: object, measure: Measure) -> Distribution:
    """As `parse`, without its doubts."""
    if isinstance(written, str) and "(" in written and (call := _CALL.fullmatch(written)):
        return _called(call, measure)
    if isinstance(written, list):
        raise ValueError(f"a list needs a meaning: write {{sequence: {written!r:.40}}}.")
    if not isinstance(written, Mapping):
        return Distribution("constant", (float(measure(written)),))
    named = [(str(kind), given) for kind, given in written.items() if kind != "shift"]
    if len(named) != 1:
        raise ValueError("give one distribution, such as {exponential: 5}.")
    return _shifted(_named(*named[0], measure), written.get("shift"), measure)


def _called(call: re.Match[str], measure: Measure) -> Distribution:
    """As in `2 + 10 * BETA(1.5, 3)`, which is how Arena's Input Analyzer gives a fit."""
    kind, inner = call["kind"].lower(), call["cells"]
    # Semicolons part the numbers where commas are decimal marks.
    cells = inner.replace(",", ".").split(";") if ";" in inner else inner.split(",")
    if kind == "beta" and len(cells) == 2:
        found = _named(kind, [*cells, 0, call["factor"] or 1], measure)
    else:
        found = _scaled(_named(kind, cells, measure), call["factor"])
    return _shifted(_shifted(found, call["shift"], measure), call["later"], measure)


def _named(name: str, given: Any, measure: Measure) -> Distribution:
    kind = _ARENA.get(name.lower(), name.lower())
    if kind not in _NAMES:
        raise ValueError(f'there is no distribution "{name}". {suggest(name, _NAMES)}')
    if kind == "weighted":
        return _weighted(given, measure)
    names = ("mean",) if kind == "poisson" else PARAMETERS[kind]
    is_reversed = name.lower() in _SCALE_FIRST
    if isinstance(given, Mapping) and set(given) == set(names):
        given, is_reversed = [given[name] for name in names], False
    given = given if isinstance(given, list) else [given]
    if not given or (names and len(given) != len(names)) or isinstance(given[0], Mapping):
        wanted = "probability, value, ..." if kind in CUMULATIVE else "value, value, ..."
        wanted = ", ".join(names[::-1] if is_reversed else names) or wanted
        raise ValueError(f"{name} takes [{wanted}].")
    if kind == "poisson":
        return _poisson(_number(given[0]), measure)
    if kind == "johnson":
        return _johnson(given, measure)
    values = tuple(
        float(measure(value) if is_measured(kind, place) else _number(value))
        for place, value in enumerate(given[::-1] if is_reversed else given)
    )
    return _cumulative(kind, values) if kind in CUMULATIVE else _checked(kind, values)


def _checked(kind: str, values: tuple[float, ...]) -> Distribution:
    if kind == "erlang":
        if values[1] % 1 or not values[1]:
            raise ValueError("erlang takes [the mean of one phase, a whole number of phases].")
        return _checked("gamma", values[::-1])
    if kind in ("uniform", "triangular"):
        if list(values) != sorted(values):
            raise ValueError(f"{kind} takes [{', '.join(PARAMETERS[kind])}] in rising order.")
        if values[0] == values[-1]:
            return Distribution("constant", values[:1])
    elif kind in ("gamma", "weibull"):
        if values[0] < 0.05 or not values[1]:
            raise ValueError(f"{kind} needs a shape of 0.05 or more and a scale above zero.")
    elif kind == "beta":
        if min(values[:2]) < 0.05 or values[2] >= values[3]:
            raise ValueError("beta needs two shapes of 0.05 or more, and then low below high.")
    elif PARAMETERS[kind] and not values[0]:
        raise ValueError(f"the mean of {kind} must be more than zero.")
    return Distribution(kind, values)


def _cumulative(kind: str, values: tuple[float, ...]) -> Distribution:
    shares, points = list(values[::2]), list(values[1::2])
    if len(values) % 2 or shares != sorted(shares) or shares[-1] != 1:
        raise ValueError(
            f"{kind} takes pairs of a cumulative probability and a value, and the probabilities "
            "must rise to 1. For plain weights, use weighted."
        )
    if kind == "continuous" and points != sorted(points):
        raise ValueError("continuous takes its values in rising order.")
    return Distribution(kind, values)


def _weighted(given: Any, measure: Measure) -> Distribution:
    if isinstance(given, list) and all(isinstance(e, str) and ":" in e for e in given):
        given = dict(each.rsplit(":", 1) for each in given)
    weights = [_number(each) for each in given.values()] if isinstance(given, Mapping) else []
    if not any(weights):
        raise ValueError("weighted takes values with their weights, as {2: 70, 5: 30}.")
    return _by_weights(map(measure, given), weights)


def _poisson(mean: float, measure: Measure) -> Distribution:
    """As a table of all the counts that a draw of 52 bits can reach."""
    if not 0 < mean <= _LONGEST_POISSON:
        raise ValueError(f"poisson takes a mean above 0 and up to {_LONGEST_POISSON:,}.")
    reach = 9 * math.sqrt(mean) + 12
    counts = range(max(int(mean - reach), 0), int(mean + reach))
    weights = [math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in counts]
    return _by_weights(map(measure, counts), weights)


def _johnson(given: list[Any], measure: Measure) -> Distribution:
    gamma, delta = (_signed(each, _number) for each in given[:2])
    scale, location = float(measure(given[2])), _signed(given[3], measure)
    if abs(gamma) > 20 or abs(delta) < 0.1 or not scale:
        raise ValueError(
            "johnson needs a gamma from -20 to 20, a delta of 0.1 or more on either side of zero, "
            "and a lambda above zero."
        )
    if (found := Distribution("johnson", (gamma, delta, scale, location))).mean <= 0:
        raise ValueError("the mean of johnson must be more than zero. Raise its xi.")
    return found


def _by_weights(values: Iterable[float], weights: list[float]) -> Distribution:
    sums = list(accumulate(weights))
    pairs = zip((each / sums[-1] for each in sums), values, strict=True)
    return Distribution("discrete", tuple(float(each) for pair in pairs for each in pair))


def _scaled(found: Distribution, written: object) -> Distribution:
    if written is None:
        return found
    if not (factor := _number(written)):
        raise ValueError("the factor must be more than zero.")
    return _mapped(found, lambda value: value * factor)


def _shifted(found: Distribution, written: object, measure: Measure) -> Distribution:
    if written is None:
        return found
    shift = _signed(written, measure)
    if found.kind in ("constant", "empirical", "sequence", "discrete"):
        return _mapped(found, lambda value: max(value + shift, 0.0))
    if found.mean + shift <= 0:
        raise ValueError("the shift takes the mean below zero. Raise it.")
    return found._replace(shift=found.shift + shift)


def _mapped(found: Distribution, change: Callable[[float], float]) -> Distribution:
    values = (
        change(value) if is_measured(found.kind, place) else value
        for place, value in enumerate(found.values)
    )
    return found._replace(values=tuple(values))


def _signed(written: object, measure: Measure) -> float:
    text = str(written).strip()
    return -float(measure(text[1:])) if text.startswith("-") else float(measure(text))


def _number(value: Any) -> float:
    try:
        is_percent = isinstance(value, str) and value.rstrip().endswith("%")
        number = float(value.rstrip()[:-1]) / 100 if is_percent else float(value)
        if not isinstance(value, bool) and 0 <= number < 1e15:
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{value!r} is not a number of zero or more.")


def _random_time(written: object, info: ValidationInfo) -> Distribution:
    """The steps of a large shop have few different times, so each is parsed once."""
    assert info.context is not None
    known: dict[str, Distribution] = info.context.setdefault("times", {})
    if (text := repr(written)) not in known:
        known[text] = parse(written, lambda each: to_micros(each, unit_of(info)), info)
    return known[text]


@functools.lru_cache(maxsize=1024)
def _written_time(time: Distribution) -> object:
    return time.written(exact_text)


_KEYS = {
    **{kind: ", ".join(names) or "a list of values" for kind, names in PARAMETERS.items()},
    **dict.fromkeys(CUMULATIVE, "cumulative probability, value, ..."),
    "weighted": "value: weight",
    "poisson": "mean",
    "shift": "what is added to each draw",
}
_SCHEMA = WithJsonSchema(
    {
        "anyOf": [
            {"type": ["number", "string"]},
            {
                "type": "object",
                "properties": {key: {"description": text} for key, text in _KEYS.items()},
                "additionalProperties": False,
            },
        ]
    }
)
RandomTime = Annotated[
    Distribution,
    PlainValidator(_random_time),
    PlainSerializer(_written_time),
    _SCHEMA,
    Holds.DURATION,
    Nicety.RANDOM,
]
RandomAmount = Annotated[
    Distribution,
    PlainValidator(lambda value, info: parse(value, _number, info)),
    PlainSerializer(lambda amount: amount.written(float)),
    _SCHEMA,
    Holds.AMOUNT,
]
