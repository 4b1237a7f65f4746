"""What a federate spent and earned, by replication and by station, pool or item."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from federates.interface.estimates import student
from protocol.messages import REVENUE, Account

Floats = NDArray[np.float64]


def account(kind: str, of: str, subjects: Sequence[str], amounts: Floats) -> Account:
    """`amounts` has a row for each replication, and a column for each subject."""
    places = np.flatnonzero(amounts.any(axis=0))
    amounts, count = amounts[:, places], len(amounts)
    half_widths = []
    if count > 1:
        deviations = (amounts - amounts[0]).std(axis=0, ddof=1)  # exactly 0 if all are alike
        half_widths = (deviations * (student(count - 1) / math.sqrt(count))).tolist()
    return Account(
        kind=kind,
        samples=list(map(math.fsum, amounts.tolist())),
        of=of,
        subjects=[subjects[place] for place in places.tolist()],
        means=amounts.mean(axis=0).tolist(),
        half_widths=half_widths,
    )


def as_measures(accounts: Iterable[Account]) -> dict[str, Floats]:
    """By replication, under names such as `cost.wages` and `revenue`."""
    found: dict[str, Floats] = {}
    for each in accounts:
        name = REVENUE if each.kind == REVENUE else f"cost.{each.kind}"
        found[name] = found.get(name, 0.0) + np.array(each.samples)
    return found
