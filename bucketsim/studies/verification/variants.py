"""What is run besides the scenario as written: other buckets, and each model alone."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import accumulate
from typing import Any

from bucketsim.scenario.scenario import Scenario
from bucketsim.studies.design import Changes, Variant
from coordinator.federation import Federation, Sizing
from federates.interface.kind import Entry
from protocol.messages import Ready
from protocol.time import SECOND, UNITS, describe, to_micros

AS_WRITTEN = "as written"
_PLAIN = re.compile(r"[\w .=-]+")


def written_time(micros: int, unit: int) -> str:
    """A text that reads back as the same microseconds, in the scenario's unit if it can."""
    for each in (unit, *(length for length in reversed(UNITS.values()) if length < unit)):
        text = describe(micros, each)
        if to_micros(text, unit) == micros and len(text.partition(" ")[0]) <= 7:
            return text
    return f"{micros // SECOND}.{micros % SECOND:06} second"


def as_flags(changes: Changes) -> str:
    """The options with which a command makes these changes."""
    texts = (v if isinstance(v, str) else json.dumps(v) for v in changes.values())
    pairs = (f"{path}={text}" for path, text in zip(changes, texts, strict=True))
    # Double quotes suit every shell, but only where there is nothing for one to expand.
    quoted = (f'"{pair}"' if _PLAIN.fullmatch(pair) else shlex.quote(pair) for pair in pairs)
    return " ".join(f"--set {each}" for each in quoted)


def usual_size(sizes: Iterable[list[int]]) -> int:
    """The median over time of the sizes that a policy chose."""
    ordered = sorted(sizes)
    elapsed = list(accumulate(time for _, time in ordered))
    pairs = zip(ordered, elapsed, strict=True)
    return next(size for (size, _), time in pairs if 2 * time > elapsed[-1])


@dataclass
class WrittenScenario:
    """The scenario as it was written, from which the variants are made."""

    scenario: Scenario
    federation: Federation
    entries: Mapping[str, Entry]

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(name for name, entry in self.entries.items() if entry.kind.runs_alone)

    @property
    def has_policy(self) -> bool:
        return self.federation.sizing.policy != "fixed"

    @property
    def bucket_can_matter(self) -> bool:
        """`until` ends a run at a barrier, and users' own code may step by the bucket."""
        has_code = any(entry.kind.code_key for entry in self.entries.values())
        return bool(self.federation.links or self.federation.until or has_code)

    def time(self, micros: int) -> str:
        return written_time(micros, self.federation.unit)

    def as_written(self) -> Variant:
        return Variant(AS_WRITTEN, {}, {}, self.scenario, followed=self.models)

    def changes(self, ready: Mapping[str, Ready], held: int, size: int) -> Changes:
        """Those that give a fixed bucket of `size` to the models that had one of `held`."""
        federation = self.federation
        changes: Changes = {"bucket": self.time(size)}
        for name, entry in self.entries.items():
            every = federation.members[name].every
            # Every federate meets the barrier of an event, and the one at which `until` is met.
            tried = size if federation.events or federation.until else size * every
            for key, value in entry.kind.for_bucket(
                entry.spec, ready[name], held * every, tried
            ).items():
                changes[f"federates.{name}.{key}"] = self._written(value)
        return changes

    def plans_by_buckets(self, ready: Mapping[str, Ready]) -> bool:
        """Whether some planner's period is the bucket, and so has to be held."""
        size = self.federation.sizing.size
        return any(path.endswith(".period") for path in self.changes(ready, size, size))

    def with_bucket(self, ready: Mapping[str, Ready], held: int, size: int) -> Variant:
        changes = self.changes(ready, held, size)
        name, scenario = f"bucket {self.time(size)}", self.scenario.set(changes)
        return Variant(name, {}, changes, scenario, followed=self.models)

    def alone(self, model: str, variables: list[str], changes: Changes | None = None) -> Variant:
        """The model without its links, with its own equations for what they set."""
        name = f"{model} alone" + (", with a smaller time step" if changes else "")
        scenario, reshape = self.scenario.set(changes or {}), partial(_alone, model, variables)
        return Variant(name, {}, changes or {}, scenario, reshape=reshape, followed=(model,))

    def _written(self, value: Any) -> Any:
        is_time = isinstance(value, timedelta)
        return self.time(value // timedelta(microseconds=1)) if is_time else value


def _alone(model: str, variables: list[str], federation: Federation) -> Federation:
    member = federation.members[model].model_copy(deep=True)
    events = [event for event in federation.events if event.federate == model]
    until = federation.until if federation.until and federation.until.federate == model else None
    member.setup.inputs = sorted({event.port for event in events})
    member.setup.outputs = [until.port] if until else []
    member.setup.record = variables
    size = federation.sizing.size
    sizing = Sizing(size=size, step=size, minimum=size, maximum=size)
    kept = {"members": {model: member}, "events": events, "until": until, "sizing": sizing}
    return federation.model_copy(update=kept | {"links": [], "balances": [], "crossings": []})
