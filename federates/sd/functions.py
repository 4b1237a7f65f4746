"""The functions of time and chance that a model may call, in place of or beside PySD's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pysd.py_backend.components import Time

from federates.federate import stream_key

Values = Any


def _truncated_normal(u: Values, low: Values, high: Values, mean: Values, sd: Values) -> Values:
    from scipy.special import ndtr, ndtri

    # Worked in the lower tail, where small probabilities keep their digits.
    scale = np.where(sd > 0, sd, 1) * np.where(low > mean, -1, 1)
    first, last = ndtr((low - mean) / scale), ndtr((high - mean) / scale)
    return np.clip(mean + (sd > 0) * scale * ndtri(first + u * (last - first)), low, high)


def _truncated_exponential(
    u: Values, low: Values, high: Values, shift: Values, stretch: Values
) -> Values:
    least = np.maximum(low, shift)
    return least - stretch * np.log1p(u * np.expm1((least - high) / stretch))


def _gaussian(u: Values, mean: Values, sd: Values) -> Values:
    from scipy.special import ndtri

    return mean + sd * ndtri(u)


def _lognormal(u: Values, mean: Values, sd: Values) -> Values:
    variance = np.log1p((sd / mean) ** 2)
    return np.exp(_gaussian(u, np.log(mean) - variance / 2, np.sqrt(variance)))


def _poisson(u: Values, mean: Values) -> Values:
    from scipy.stats import poisson

    return poisson.ppf(u, mean)


# Each turns a uniform variate into its own. The model's seed argument follows the others.
RANDOM: dict[str, tuple[int, Callable[..., Values]]] = {
    "random_0_1": (0, lambda u: u),
    "random_uniform": (2, lambda u, low, high: low + (high - low) * u),
    "random_normal": (4, _truncated_normal),
    "random_exponential": (4, _truncated_exponential),
    "gaussian": (2, _gaussian),
    "lognormal": (2, _lognormal),
    "exponential": (1, lambda u, mean: -mean * np.log1p(-u)),
    "poisson": (1, _poisson),
}


def _arguments(count: int) -> str:
    return ", ".join(f"%({place})s" for place in range(count))


_CLOCK, _NUMPY = "__data['time']", (("numpy",),)
TEMPLATES: dict[str, tuple[str, tuple[Any, ...]]] = {
    "/": ("np.divide(%(0)s, %(1)s)", _NUMPY),
    "^": ("np.float_power(%(0)s, %(1)s)", _NUMPY),
    "floor": ("np.floor(%(0)s)", _NUMPY),
    "floored_modulo": ("np.mod(%(0)s, %(1)s)", _NUMPY),
    "pulse": (f"{_CLOCK}.pulse({_arguments(2)})", ()),
    "pulse_train": (f"{_CLOCK}.pulse_train({_arguments(4)})", ()),
    "impulse": (f"{_CLOCK}.impulse({_arguments(3)})", ()),
    **{
        f"model_{name}": (f"{_CLOCK}.{name}()", ())
        for name in ("initial_time", "final_time", "time_step", "saveper")
    },
    **{
        name: (f"{_CLOCK}.draw(__data['scope'], '{name}', %(size)s, {_arguments(count + 1)})", ())
        for name, (count, _) in RANDOM.items()
    },
}


class ModelTime(Time):  # type: ignore[misc]
    """A model's time. Half a step's margin keeps pulses clear of rounding, as in Vensim."""

    seed = 0
    steps = 0

    def pulse(self, start: Values, width: Values) -> Values:
        step = self.time_step()
        since = self() + step / 2 - start
        return 1.0 * ((since > 0) & (since < width + (width == 0) * step))

    def pulse_train(self, start: Values, interval: Values, width: Values, end: Values) -> Values:
        step = self.time_step()
        since = self() + step / 2 - start
        within = since % (interval + (interval <= 0) * 1e300) < np.maximum(width, step)
        return 1.0 * ((since > 0) & within & (self() - step / 2 < end))

    def impulse(self, size: Values, first: Values, interval: Values) -> Values:
        step = self.time_step()
        return size / step * self.pulse_train(first, interval, step, np.inf)

    def draw(self, scope: Any, name: str, shape: tuple[int, ...], site: int, *given: Values) -> Any:
        """A function of the seed, the call and the step alone, so it has no state to lose."""
        key = stream_key(self.seed, scope.py_name, site, self.steps)
        uniform = np.random.default_rng(key).random(shape)
        drawn = RANDOM[name][1](uniform, *map(np.asarray, given))
        return drawn if shape else float(drawn)
