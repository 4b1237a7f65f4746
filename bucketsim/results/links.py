"""What bucketing did to each link, in plain words."""

from collections.abc import Mapping

from bucketsim.results.figures import figure
from protocol.time import with_unit

Error = Mapping[str, float]

_BIAS, _STANDARD_ERRORS = 0.1, 3


def bucketing_error(error: Error, unit: str) -> str:
    """Say in words what bucketing did to one link."""
    if late := error.get("late"):
        delay = with_unit(figure(error["mean_delay"]), unit)
        return f"{late:,} of {error['sent']:,} entered late, by {delay} on average"
    if "sent" in error:
        return f"exact: all {error['sent']:,} kept their times" if error["sent"] else "none sent"
    if is_biased(error):
        sampled, true = figure(error["sampled_mean"]), figure(error["true_mean"])
        return f"biased: it averages {sampled} at the barriers, and {true} over time"
    if share := error.get("corrected_share"):
        return f"{share:.1%} of the amount came late or early, and the totals were corrected"
    if change := error.get("change_per_bucket"):
        return f"held through each bucket, in which it changed by {change:.1%} on average"
    return "nothing lost or gained"


def is_biased(error: Error) -> bool:
    return abs(error.get("bias", 0)) > max(_BIAS, _STANDARD_ERRORS * error.get("bias_error", 0))
