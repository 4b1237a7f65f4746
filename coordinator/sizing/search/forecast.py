"""What trials foresee of the load, and whether the real run departs from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coordinator.sizing.policies import Outcome
from coordinator.sizing.trials import ACTIVITY, HOLDING, LATENESS, Amounts, Costs

Forecast = list[tuple[float, float, float]]
"""Times, with the running sums of the load and of the total cost."""

_SLICES, _MOST_SLICES = 24, 1000
# Ratios: of a step that is worth a review of its own, and of figures that count as different.
_SHIFT, _OTHER_LOAD, _SURPRISE = 1.8, 1.35, 1.5
COSTLIER, _FAR_COSTLIER = 1.5, 2.5
# Late orders decide only between sizes that cost the same.
_WEIGHTS = np.array([1.0, 1.0, 1.0, 1e-9])


class LoadShift(NamedTuple):
    time: float
    rising: bool


def total_of(amounts: Amounts) -> Amounts:
    totals: Amounts = (amounts.T * _WEIGHTS).sum(axis=-1)
    return totals


def load_of(amounts: Amounts) -> Amounts:
    """Holding follows the load more closely than lateness or the cost of orders does."""
    holding, activity = amounts[HOLDING], amounts[ACTIVITY]
    lateness = np.minimum(amounts[LATENESS], 10 * (holding + activity))  # a burst is no new load
    load: Amounts = holding + 0.05 * (lateness + activity)
    return load


def loads_differ(one: float | Amounts, other: float | Amounts) -> bool:
    return bool(one > _OTHER_LOAD * other or other > _OTHER_LOAD * one)


def find_shift(costs: Costs, start: float, end: float) -> LoadShift | None:
    """The last time before the load steps up or down for good, if it does."""
    times = np.linspace(start, end, _SLICES + 1)
    load = load_of(costs.between(times))
    split = _step_in(load)
    before, after = np.median(load[:split]), np.median(load[split:])
    if max(before, after) > _SHIFT * min(before, after) > 0:
        return LoadShift(float(times[split - 1]), bool(after > before))
    return None


def find_rise(costs: Costs, start: float, end: float, within: float) -> float | None:
    """The last time before the total cost steps far up for good, to about `within`.

    Holding need not rise with the load, since busier shops finish less early.
    """
    slices = min(max(round((end - start) / within), 2 * _SLICES), _MOST_SLICES)
    times = np.linspace(start, end, slices + 1)
    totals = total_of(costs.between(times))
    if totals.min() < 0 or not totals.any():
        return None
    # An overloaded plant's cost goes on growing, and its logarithm shows where that began.
    split = _step_in(np.log(totals + 0.01 * totals.mean()))
    is_rise = np.median(totals[split:]) > _FAR_COSTLIER * np.median(totals[:split])
    return float(times[split - 1]) if is_rise else None


def _step_in(series: Amounts) -> int:
    """Where to split it so that two levels fit it best."""
    count = len(series)

    def contrast(split: int) -> float:
        gap = series[:split].mean() - series[split:].mean()
        return float(gap * gap * split * (count - split))

    return max(range(_SLICES // 4, count - 1), key=contrast)


def forecast_from(trials: Sequence[Costs], start: float, end: float) -> Forecast:
    if not trials:
        return []
    # A plant that is starting up is too uneven to be held to a forecast.
    start = max(start, min(trials[0].under_way or start, (start + end) / 2))
    times = np.linspace(start, end, _SLICES + 1)
    amounts = np.mean([costs.between(times) for costs in trials], axis=0)
    sums = (np.cumsum([0, *each(amounts)]).tolist() for each in (load_of, total_of))
    return list(zip(times.tolist(), *sums, strict=True))


def is_surprise(buckets: Sequence[Outcome], forecast: Forecast) -> bool:
    """Whether the load or the cost is far off, to the same side, in both halves of `buckets`."""
    if not forecast or buckets[0].start < forecast[0][0] or buckets[-1].end > forecast[-1][0]:
        return False
    times, *sums = np.array(forecast).T
    middle, sides = len(buckets) // 2, []
    for half in (buckets[:middle], buckets[middle:]):
        amounts = np.sum([(b.holding, b.lateness, b.activity, b.late_orders) for b in half], axis=0)
        real = np.array([load_of(amounts), total_of(amounts)])
        span = [half[0].start, half[-1].end]
        foreseen = np.array([np.diff(np.interp(span, times, each))[0] for each in sums])
        sides.append(1 * (real > foreseen * _SURPRISE) - 1 * (real * _SURPRISE < foreseen))
    return bool((sides[0] * sides[1] > 0).any())
