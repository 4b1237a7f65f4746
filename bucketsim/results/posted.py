"""The totals of the outputs that a scenario counts as costs or revenues."""

from collections.abc import Iterator, Mapping

import numpy as np

from coordinator.federation import Federation
from coordinator.postings import Postings
from federates.interface.accounts import account
from protocol.messages import REVENUE, Account, Ready, Report, Summary

_HOW = {
    "count": "the sum of {port}",
    "rate": "the integral of {port}, which is taken for a rate",
    "level": "the time that each unit of {port} is held",
    "total": "the growth of {port}, which is taken for a running total",
}


class Posted:
    """This adds up each posting since the warm-up."""

    def __init__(self, federation: Federation, ready: Mapping[str, Ready]) -> None:
        self._postings, self._warmup = Postings(federation, ready), federation.warmup
        self._sums = [0.0] * len(federation.postings)
        self._prorated: set[int] = set()
        self._fallen: set[int] = set()

    def add(self, end: int, reports: Mapping[str, Report]) -> None:
        for place, (start, amount) in self._postings.amounts(end, reports).items():
            if end <= self._warmup:
                continue
            self._sums[place] += amount * ((end - max(start, self._warmup)) / (end - start))
            if start < self._warmup:
                self._prorated.add(place)
            if amount * self._postings.all[place].scale < 0:
                self._fallen.add(place)

    def accounts(self, summaries: Mapping[str, Summary]) -> Iterator[tuple[str, Account]]:
        """Each with its federate. A federate's own totals are exact, and by replication."""
        for place, posting in enumerate(self._postings.all):
            own = self._own(place, summaries)
            samples = np.array(own) * posting.scale if own else np.array([self._sums[place]])
            name = posting.name if posting.kind == REVENUE else posting.port
            yield posting.federate, account(posting.kind, "output", [name], samples[:, None])

    def notes(self, summaries: Mapping[str, Summary]) -> Iterator[str]:
        for place, posting in enumerate(self._postings.all):
            how = _HOW[posting.method or "count"].format(port=f"{posting.federate}.{posting.port}")
            text = f"{posting.name} counts {how}."
            if posting.method == "total" and place in self._fallen:
                text += " But it falls at times. If it is a level, give it a `rate`."
            if place in self._prorated and not self._own(place, summaries):
                text += " The bucket in which the warm-up ends is prorated."
            yield text

    def _own(self, place: int, summaries: Mapping[str, Summary]) -> list[float]:
        posting = self._postings.all[place]
        summary = summaries.get(posting.federate)
        is_summed = posting.method in ("count", "level")
        return summary.totals.get(posting.port, []) if summary and is_summed else []
