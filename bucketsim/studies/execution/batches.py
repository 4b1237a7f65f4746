"""Many replications of a study in one run, as its shops' and planners' own replications."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bucketsim.results.money import measure_name
from bucketsim.results.summary import summarizer_of
from coordinator.federation import Federation
from coordinator.store import Store
from federates.interface.registry import kind_named

LARGEST = 1_000

Samples = dict[str, list[float | None]]
"""By measure, its value in each replication."""


def obstacle(federation: Federation) -> str | None:
    """Why the replications of one run would not be independent runs of the whole federation."""
    for name, member in federation.members.items():
        if not kind_named(member.setup.kind).gives_samples:
            return f'"{name}" has no replications of its own'
    if any(link.at[:1] == ["links"] for link in federation.links):
        return "a link can carry a mean over all replications"
    if federation.until or federation.sizing.policy != "fixed":
        return "all replications together decide on the buckets, or on the end"
    return "it goes on from a stored run" if federation.forks else None


def replicated(federation: Federation, count: int) -> Federation:
    """A copy whose federates have so many replications, and report each."""
    members = {}
    for name, member in federation.members.items():
        config = member.setup.config | {"replications": count}
        setup = member.setup.model_copy(update={"config": config, "samples": True})
        members[name] = member.model_copy(update={"setup": setup})
    return federation.model_copy(update={"members": members})


def samples_in(store: Store) -> Samples:
    """Under the names that a run's measures have. A verdict on the whole run holds for each."""
    money, found = summarizer_of(store).money(), Samples()
    for federate, member in store.federation().members.items():
        summary, count = store.summaries()[federate], member.setup.config["replications"]
        columns = np.frombuffer(summary.samples, "<f8").reshape(count, -1).T.tolist()
        for place, (name, (mean, _)) in enumerate(summary.measures.items()):
            values = columns[place] if place < len(columns) else [mean] * count
            found[f"{federate}.{name}"] = [
                None if v is None or math.isnan(v) else v for v in values
            ]
    totals: Samples = {measure_name(key): [*each] for key, each in money.samples(count).items()}
    return totals | found


def one_by_one(outcome: dict[str, Any], count: int) -> Iterator[dict[str, Any]]:
    """The outcome of each replication of a batch."""
    samples: Samples = outcome.get("samples", {})
    shared = {key: value for key, value in outcome.items() if key != "samples"}
    for place in range(count):
        yield shared | {"measures": {name: values[place] for name, values in samples.items()}}
