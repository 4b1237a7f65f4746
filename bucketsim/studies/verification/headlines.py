"""The few figures by which a scenario is judged, and how far each may move before it matters."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from bucketsim.results.figures import figure, percent
from bucketsim.studies.execution.worker import RunOutcome
from coordinator.federation import Link
from federates.interface.estimates import estimate
from federates.interface.federate import Estimate
from protocol.messages import Ready

Runs = Mapping[int, RunOutcome]
"""A variant's complete runs, by replication."""

_SHARES = ("service_level", "fill_rate")
_SCALE_OF_A_SHARE = 0.5
"""A share is judged in points, since 2% against 3% is no larger an error than 97% against 98%."""
_MOST_OF_A_FEDERATE = 6


class Headline(NamedTuple):
    """A headline figure is a federate's measure, or the mean of a model's variable over time."""

    federate: str
    key: str
    is_variable: bool = False

    @property
    def name(self) -> str:
        return f"{self.federate}.{self.key}" + (" (mean)" if self.is_variable else "")

    @property
    def is_share(self) -> bool:
        return self.key in _SHARES and not self.is_variable

    def values(self, runs: Runs, of_variable: str = "mean") -> dict[int, float]:
        def value(run: RunOutcome) -> float | None:
            variables = run["details"]["variables"]
            found: float | None = (
                variables[self.federate].get(self.key, {}).get(of_variable)
                if self.is_variable
                else run["measures"].get(self.name)
            )
            return found

        return {n: found for n, run in sorted(runs.items()) if (found := value(run)) is not None}

    def estimate(self, runs: Runs) -> Estimate:
        return estimate(self.values(runs).values())

    def change(self, before: Runs, after: Runs) -> Estimate:
        """Replication by replication, since the two share their random numbers."""
        first, second = self.values(before), self.values(after)
        return estimate(second[n] - first[n] for n in first if n in second)

    def scale(self, *variants: Runs) -> float:
        """What a tolerance is a share of. A variable's mean can be zero, so its peak counts."""
        if self.is_share:
            return _SCALE_OF_A_SHARE
        sizes = (estimate(self.values(runs, "peak").values()).mean for runs in variants)
        return max(abs(size or 0) for size in sizes)

    def show(self, found: Estimate) -> str:
        return percent(*found) if self.is_share else figure(*found)


def headlines(runs: Runs, ready: Mapping[str, Ready], links: Sequence[Link]) -> list[Headline]:
    """The cost, and each federate's service, stock, flow time, throughput and work in process."""
    has_costs = any(run["measures"].get("cost.total") for run in runs.values())
    found = [Headline("cost", "total")] if has_costs else []
    first = runs[min(runs)]
    variables = first["details"]["variables"]
    for name in sorted(ready, key=variables.__contains__):
        if name in variables:
            inputs = [link.input for link in links if link.receiver == name]
            own_variables = _liveliest(variables[name], ready[name], inputs)
            own = (Headline(name, key, is_variable=True) for key in own_variables)
        else:
            own = (Headline(name, key) for key in _telling(name, first["measures"]))
        found += islice((each for each in own if each.values(runs)), _MOST_OF_A_FEDERATE)
    return found


def _liveliest(variables: Mapping[str, Any], ready: Ready, inputs: Sequence[str]) -> list[str]:
    """What a link sets is left out: it is its sender's figure, and is measured better there."""

    def swing(name: str) -> float:
        values, peak = variables[name]["values"], variables[name]["peak"]
        return float((max(values) - min(values)) / peak) if peak else 0.0

    driven = {ready.aliases.get(port, port) for port in inputs}
    return sorted((name for name in variables if name not in driven), key=swing, reverse=True)


def _telling(federate: str, measures: Mapping[str, float | None]) -> Iterator[str]:
    prefix = f"{federate}."
    own = {name.removeprefix(prefix): v for name, v in measures.items() if name.startswith(prefix)}
    if "service_level" in own:
        yield from (*_SHARES, "stock")
    elif "makespan" in own:
        done = {key: count or 0 for key, count in own.items() if key.startswith("completed.")}
        if done:
            product = max(done, key=done.__getitem__).partition(".")[2]
            yield from (f"throughput.{product}", f"flow_time.{product}")
        yield "wip"
    else:
        yield from own
