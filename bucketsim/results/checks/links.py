"""Whether the error that bucketing causes on a link matters."""

from bucketsim.results.bucketing.signals import Signals
from bucketsim.results.checks.check import Checker, Judgement, Totals
from bucketsim.results.links import Error, bucketing_error, is_biased
from bucketsim.results.tables import Reported
from coordinator.federation import Link
from coordinator.store import Store
from protocol.material import Balance
from protocol.ports import mean_port
from protocol.time import UNIT_NAMES

# The shares beyond which a link's error matters.
_DELAY, _CORRECTED, _CHANGE = 0.05, 0.1, 1 / 3
_WEIGHT_OF_NOISE = 1 / 3
"""A random rate's corrections cancel out, and only make its receiver's load more uneven."""


class LinksChecker(Checker):
    name = "links"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.signals = Signals(self.federation.links, self.ready, self.federation.warmup)

    def add(self, barrier: Reported) -> None:
        self.signals.add(barrier)

    def judge(self, totals: Totals) -> Judgement:
        if not self.federation.links:
            return self.not_made("The scenario has no links.")
        if not (errors := self.store.fact("links", {})):
            return self.not_made("The links are measured at the end of the run.")
        remedies, unit = {}, UNIT_NAMES[self.federation.unit]
        for link in self.federation.links:
            error = errors.get(str(link), {})
            if remedy := self._remedy(link, error, totals):
                if balance := self._stand_in_behind(link):
                    remedy = _stand_in_remedy(balance, link, error)
                remedies[f"{link}: {bucketing_error(error, unit)}."] = remedy
        if not remedies:
            return self.passed("No link is biased, or late or coarse enough to matter.")
        failure = self.failed(list(remedies), " ".join(dict.fromkeys(remedies.values())))
        return failure._replace(warnings=list(map(" ".join, remedies.items())))

    def _stand_in_behind(self, link: Link) -> Balance | None:
        """The one whose `stands_for` made this link."""
        if link.at[:1] == ["links"]:
            return None
        ends = {(link.sender, link.output), (link.receiver, link.input)}
        for balance in self.federation.balances:
            ports = (balance.ports.feed, balance.ports.level, balance.ports.finished)
            is_its = any((balance.holder, port) in ends for port in ports)
            if is_its and balance.is_declared and balance.model in (link.sender, link.receiver):
                return balance
        return None

    def _remedy(self, link: Link, error: Error, totals: Totals) -> str:
        """It is empty if the error does not matter."""
        if error.get("late"):
            delay = error["mean_delay"] * error["late"] / error["sent"]
            if delay <= _DELAY * _flow_time(link, totals):
                return ""
            return "Use timing: same, a transit time of a bucket or more, or smaller buckets."
        if (corrected := error.get("corrected_share", 0)) > _CORRECTED:
            weight = max(self.signals.regularity(link), _WEIGHT_OF_NOISE)
            return "Use timing: same, or smaller buckets." * (corrected * weight > _CORRECTED)
        # A value that only jumps about at random is as often too high as too low while it is held.
        changes_much = error.get("change_per_bucket", 0) > _CHANGE
        is_coarse = changes_much and self.signals.swing(link) > _CHANGE
        if not (is_coarse or is_biased(error)):
            return ""
        if mean := mean_port(link.output, self.ready[link.sender].outputs):
            return f"Link {link.sender}.{mean} instead."
        return f"Use smaller buckets, or link a smoothed value from {link.sender}."


def _stand_in_remedy(balance: Balance, link: Link, error: Error) -> str:
    """The scenario has no line for such a link, so its port and its timing cannot be changed."""
    if balance.ports.plans_ahead and link.output == balance.ports.level and is_biased(error):
        return (
            f"{balance.holder} orders once in each period, so its open orders match "
            f'"{balance.name}" only if the lead time is a whole number of periods. Give '
            f"{balance.holder} a `period` that divides both the lead time and the bucket."
        )
    return "Use smaller buckets."


def _flow_time(link: Link, totals: Totals) -> float:
    """Of a link's parts, in the federates at its two ends, as far as those measure it."""
    total = 0.0
    for name, port in ((link.sender, link.output), (link.receiver, link.input)):
        pairs = totals.measures[name].pairs if name in totals.measures else {}
        total += pairs.get(f"flow_time.{port.partition('.')[2]}", (None,))[0] or 0.0
    return total
