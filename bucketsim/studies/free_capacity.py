"""A study's warning that an option has more capacity, and pays nothing for it."""

from collections.abc import Iterator, Mapping

from bucketsim.studies.execution.worker import RunOutcome
from protocol.errors import listing

_SORTS = {
    "servers": ("adds servers at", "Give the station cost_owned or cost_on_duty", 1e-9),
    # Work that goes on past the end of a shift makes the time on duty vary a little.
    "duty": (
        "adds time on duty at",
        "Give it cost_on_duty, or its operators a wage",
        0.03,
    ),
    "operators": ("adds operators or shifts to", "Give the pool a wage", 1e-9),
}


def free_capacity(outcomes: Mapping[str, Mapping[int, RunOutcome]], baseline: str) -> Iterator[str]:
    """Yield a warning for each sort of capacity. One run of each variant shows its capacity."""
    unpriced = {
        name: runs[min(runs)].get("unpriced", {}) for name, runs in outcomes.items() if runs
    }
    for sort, (adds, advice, tolerance) in _SORTS.items():
        before = unpriced.get(baseline, {}).get(sort, {})
        added = {
            variant: [
                subject
                for subject, amount in own.get(sort, {}).items()
                if amount > before.get(subject, amount) * (1 + tolerance)
            ]
            for variant, own in unpriced.items()
        }
        if variants := [f'"{name}"' for name, subjects in added.items() if subjects]:
            subjects = dict.fromkeys(each for own in added.values() for each in own)
            who = variants[0] if len(variants) == 1 else f"Each of {listing(variants, 3)}"
            yield (
                f"{who} {adds} {listing(subjects, 3)}, and nothing is charged for that, so it "
                f"looks cheaper than it is. {advice}."
            )
