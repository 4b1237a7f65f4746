"""Outputs that a scenario counts as costs or revenues."""

import copy
from collections.abc import Mapping
from typing import Self

from coordinator.federation import Federation, Posting
from protocol.errors import BadInput
from protocol.messages import CHARGED, REVENUE, Ready, Report
from protocol.ports import ENTITY_KINDS, Kind, mean_of


def method_for(posting: Posting, ready: Ready) -> Posting:
    """The posting with the method that its port calls for, or BadInput."""
    kinds, name = ready.outputs[posting.port].kinds, f"{posting.federate}.{posting.port}"
    if kinds[0] in ENTITY_KINDS:
        raise BadInput(f'"{name}" carries {kinds[0]}. Name a port with a number.', posting.at)
    if kinds[0] == Kind.COUNT:
        if posting.method not in (None, "count"):
            problem = f'"{name}" is a count, which is summed. Give it only a scale.'
            raise BadInput(problem, posting.at)
        return posting.model_copy(update={"method": "count"})
    is_held = kinds[0] == Kind.AVERAGE or mean_of(posting.port) in ready.outputs
    if is_held and posting.method != "level":
        problem = f'"{name}" is a level. Say what a unit of it costs in a time unit, as in'
        raise BadInput(f"{problem} {{from: {name}, rate: 2}}.", posting.at)
    method = posting.method or ("rate" if Kind.RATE in kinds else "total")
    return posting.model_copy(update={"method": method})


class Postings:
    """This takes a run's barriers in order, and says what each posting came to in each bucket."""

    def __init__(self, federation: Federation, ready: Mapping[str, Ready]) -> None:
        self.all, self._unit = federation.postings, federation.unit
        self._units = [ready[p.federate].outputs[p.port].per or self._unit for p in self.all]
        self._last = [ready[p.federate].initial.values.get(p.port, 0.0) for p in self.all]
        self._reached = [0] * len(self.all)
        # A cost of no known sort would mislead the policy `cost`, which models each sort. And where
        # there is revenue too, the least cost may be that of selling the least.
        sees_all = federation.sizing.policy == "search" and all(p.kind != REVENUE for p in self.all)
        other = "activity" if sees_all else None
        self._charged_as = [p.kind if p.kind in CHARGED else other for p in self.all]

    def branch(self) -> Self:
        other = copy.copy(self)
        other._last, other._reached = list(self._last), list(self._reached)
        return other

    def amounts(self, end: int, reports: Mapping[str, Report]) -> dict[int, tuple[int, float]]:
        """By the place of each posting whose federate reported: since when, and how much."""
        found = {}
        for place, posting in enumerate(self.all):
            if report := reports.get(posting.federate):
                start, self._reached[place] = self._reached[place], end
                found[place] = start, posting.scale * self._amount(place, report, end - start)
        return found

    def charged(self, end: int, reports: Mapping[str, Report]) -> Mapping[str, Report]:
        """The reports as a bucket policy sees them, with these costs among their own."""
        if not any(self._charged_as):
            return reports
        seen = dict(reports)
        for place, (_, amount) in self.amounts(end, reports).items():
            if kind := self._charged_as[place]:
                report = seen[name := self.all[place].federate]
                seen[name] = report.model_copy(update={kind: getattr(report, kind) + amount})
        return seen

    def _amount(self, place: int, report: Report, span: int) -> float:
        posting, before, own_unit = self.all[place], self._last[place], self._units[place]
        if posting.method == "count":
            return report.values.get(posting.port, 0.0)
        value = self._last[place] = report.values.get(posting.port, before)
        if posting.method == "total":
            return value - before
        mean = report.values.get(mean_of(posting.port), value)
        integral = report.amounts.get(posting.port, mean * span / own_unit)
        return integral if posting.method == "rate" else integral * own_unit / self._unit
