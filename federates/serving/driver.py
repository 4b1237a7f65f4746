"""Drives one Federate: grants become calls, and what it returns becomes reports."""

import math
from collections.abc import Mapping
from typing import Any

from federates.interface.federate import Bucket, Context, Estimate, Federate, Findings, Flow
from federates.interface.parts import Parts, pack_parts
from protocol.entities import Entities
from protocol.errors import BadInput, RunError, suggest
from protocol.messages import Grant, Ready, Report, Setup, Summary
from protocol.ports import ENTITY_KINDS, Kind, Port
from protocol.time import describe

_PAIRS = (Estimate, Flow)
_ONLY_FLOATS, _ONLY_ESTIMATES = frozenset([float]), frozenset([Estimate])


class Driver:
    """A driver calls a federate's methods, and checks what they return."""

    def __init__(self, federate: Federate, setup: Setup, trial: bool = False) -> None:
        self.federate = federate
        self.context = Context(setup, trial)
        self._unit = setup.unit
        federate.setup(self.context)
        self._inputs = _ports(federate.inputs, federate.replications)
        self._outputs = _ports(federate.outputs, federate.replications)
        self._numeric = {n for n, p in self._outputs.items() if p.kinds[0] not in ENTITY_KINDS}
        listed = isinstance(setup.record, list) and not federate.records_own_series
        for place, name in enumerate(setup.record or () if listed else ()):
            if name not in self._numeric:
                problem = f'there is no output "{name}" to record.'
                raise BadInput(
                    f"{problem} {suggest(name, sorted(self._numeric))}", ("record", place)
                )
        none = Parts(Entities(data=b""), setup.unit)
        self._nothing: dict[str, Any] = {
            name: none
            for name in setup.inputs
            if name in self._inputs and self._inputs[name].kinds[0] in ENTITY_KINDS
        }

    def ready(self) -> Ready:
        federate = self.federate
        initial = self._report(federate.initial_outputs(), Bucket(0, 0, 0, self._unit))
        return Ready(
            inputs=self._inputs,
            outputs=self._outputs,
            aliases=dict(federate.port_aliases),
            step=federate.time_step_us,
            own_series=federate.records_own_series,
            notes=list(federate.check_notes),
            doubts=list(federate.check_doubts),
            initial=Report(**initial),
        )

    def advance(self, grant: Grant) -> Report:
        return Report(**self.report_fields(grant))

    def report_fields(self, grant: Grant) -> dict[str, Any]:
        bucket = Bucket(grant.start, grant.end, grant.size, self._unit, ahead_us=grant.ahead)
        return self._report(self.federate.advance(bucket, self._given(grant)), bucket)

    def finish(self, last: Grant) -> Summary:
        bucket = Bucket(last.start, last.end, last.size, self._unit)
        findings = self.federate.finish(bucket, self._given(last)) or Findings()
        if not isinstance(findings, Findings):
            raise RunError(f"finish() must return Findings or None, not {findings!r:.60}.")
        measures: Any = findings.measures
        if not _ONLY_ESTIMATES.issuperset(map(type, measures.values())):
            measures = {
                name: value
                if isinstance(value, Estimate)
                else (self._number(name, value, bucket), None)
                for name, value in measures.items()
            }
        records: Any = findings.records
        return Summary(
            measures=measures,
            warnings=list(findings.warnings),
            records=records,
            notes=list(findings.notes),
            failures={check: list(texts) for check, texts in findings.failures.items() if texts},
            is_random=self.context.is_used if findings.is_random is None else findings.is_random,
            course=findings.course,
            accounts=list(findings.accounts),
            totals=findings.totals,
            unpriced=findings.unpriced,
            samples=findings.samples,
        )

    def _given(self, grant: Grant) -> dict[str, Any]:
        inputs = self._nothing | grant.values
        for port, entities in grant.entities.items():
            inputs[port] = Parts(entities, self._unit)
        return inputs

    def _report(self, outputs: Mapping[str, Any] | None, bucket: Bucket) -> dict[str, Any]:
        values: dict[str, Any] = {}
        fields: dict[str, Any] = {"type": "report", "values": values}
        if not (type(outputs) is dict or outputs is None or isinstance(outputs, Mapping)):
            raise RunError(f"advance() must return a dict of outputs, not {outputs!r:.60}.")
        for name, value in (outputs or {}).items():
            if name not in self._numeric:
                if (entities := self._entities(name, value, bucket)).data:
                    fields.setdefault("entities", {})[name] = entities
                continue
            if isinstance(value, _PAIRS):
                key = "half_widths" if isinstance(value, Estimate) else "amounts"
                value, second = value
                if second is not None:
                    fields.setdefault(key, {})[name] = second
            if value is not None:
                values[name] = value
        for key in ("values", "amounts", "half_widths"):
            if key in fields:
                fields[key] = self._numbers(fields[key], bucket)
        if bucket.costs:
            fields |= self._numbers(bucket.costs, bucket)
        if bucket.records:
            fields["records"] = bucket.records
        if bucket.replanned:
            fields["replanned"] = True
        if bucket.firm_until_us is not None:
            fields["firm_until"], fields["pace"] = bucket.firm_until_us, bucket.pace
        if bucket.ended_us is not None:
            fields["ended"] = bucket.ended_us
        if bucket.work and self.context.trial:
            fields["work"] = self._number("work", bucket.work, bucket)
        return fields

    def _numbers(self, values: dict[str, Any], bucket: Bucket) -> dict[str, float]:
        given = values.values()
        if _ONLY_FLOATS.issuperset(map(type, given)) and all(map(math.isfinite, given)):
            return values
        return {name: self._number(name, value, bucket) for name, value in values.items()}

    def _number(self, name: str, value: Any, bucket: Bucket) -> float:
        try:
            if math.isfinite(value):
                return float(value)
        except TypeError:
            pass
        raise RunError(
            f'"{name}" is {value!r:.60} at {describe(bucket.end_us, self._unit)}, '
            "and must be a finite number."
        )

    def _entities(self, name: str, value: Any, bucket: Bucket) -> Entities:
        if name not in self._outputs:
            raise RunError(f'"{name}" is not among its outputs. {suggest(name, self._outputs)}')
        try:
            return value if isinstance(value, Entities) else pack_parts(value, self._unit)
        except (ValueError, TypeError) as error:
            when = describe(bucket.end_us, self._unit)
            raise RunError(f'"{name}" at {when} must be a list of Part: {error}') from None


def _ports(declared: Mapping[str, Kind | Port], replications: int) -> dict[str, Port]:
    if not isinstance(declared, Mapping):
        raise BadInput('write inputs and outputs as dicts, such as {"stock": Kind.LEVEL}.')
    for name, port in declared.items():
        if not isinstance(port, Port) and port not in list(Kind):
            raise BadInput(f'port "{name}" has no kind {port!r}. {suggest(port, Kind)}')
    return {
        name: port if isinstance(port, Port) else Port(kinds=[port], replications=replications)
        for name, port in declared.items()
    }
