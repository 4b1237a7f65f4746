"""Whether the links keep the material: each stock between linked flows against its holder."""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.checks.check import Checker, Judgement, Totals
from bucketsim.results.figures import figure
from bucketsim.results.tables import Reported
from coordinator.federation import Link
from coordinator.store import Store
from protocol.material import Balance, Crossing
from protocol.messages import Report

Floats = NDArray[np.float64]

_APART = 0.05
"""The share of its usual level by which a stock may differ, beyond what is on the links."""
_LOST = 0.02
"""The share of all that flowed that may go missing."""
_ROUNDING = 2.0
"""In units: a shop holds whole ones."""
_MOST_IN_DETAIL = 2


class _Series:
    """One output at time 0 and at each barrier that its federate meets."""

    def __init__(self, port: str, initial: Report) -> None:
        self._port = port
        self._times, self._values = array("d", [0]), array("d", [initial.values.get(port, 0.0)])
        self.amount = 0.0
        """What a rate has come to."""

    def add(self, time: int, report: Report) -> None:
        self._times.append(time)
        self._values.append(report.values.get(self._port, 0.0))
        self.amount += report.amounts.get(self._port, 0.0)

    @property
    def times(self) -> Floats:
        return np.array(self._times)

    @property
    def values(self) -> Floats:
        return np.array(self._values)

    def at(self, times: Floats) -> Floats:
        return self.values[self.times.searchsorted(times, "right") - 1]

    def counted_by(self, times: Floats) -> Floats:
        """A count's running total."""
        totals: Floats = np.interp(times, self.times, self.values.cumsum())
        return totals


class _Finding(NamedTuple):
    text: str
    remedy: str = ""
    """It has one if it fails the check."""


class MaterialChecker(Checker):
    name = "material"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        federation = self.federation
        ports = [port for balance in federation.balances for port in balance.outputs()]
        for balance in federation.balances:
            links = [*self._into(balance.model, balance.level), *self._finishing(balance)]
            ports += [(link.sender, link.output) for link in links]
        for each in federation.crossings:
            ports += [(link.sender, link.output) for link in self._into(each.federate, each.flow)]
            ports.append((each.federate, each.flow))
        self._series = {
            (name, port): _Series(port, self.ready[name].initial) for name, port in ports
        }

    def watches(self, earlier: Sequence[Checker]) -> bool:
        return bool(self._series)

    def add(self, barrier: Reported) -> None:
        bucket, reports = barrier
        for (name, _), series in self._series.items():
            if name in reports:
                series.add(bucket.end, reports[name])

    def judge(self, totals: Totals) -> Judgement:
        if not totals.buckets:
            return self.not_made("No bucket has run.")
        findings = [*map(self._balance, self.federation.balances), *self._crossings()]
        if failures := [each for each in findings if each.remedy]:
            remedies = dict.fromkeys(each.remedy for each in failures)
            return self.failed([each.text for each in failures], " ".join(remedies))
        if not findings:
            return self.not_made("No stock of a model was found between linked flows.")
        texts = list(dict.fromkeys(each.text for each in findings))
        if len(texts) > _MOST_IN_DETAIL + 1:
            texts[_MOST_IN_DETAIL:] = [f"{len(texts) - _MOST_IN_DETAIL} more agree as well."]
        return self.passed(" ".join(texts))

    def _into(self, federate: str, port: str | None) -> list[Link]:
        aliases = self.ready[federate].aliases
        return [
            link
            for link in self.federation.links
            if link.receiver == federate and aliases.get(link.input, link.input) == port
        ]

    def _finishing(self, balance: Balance) -> list[Link]:
        sender = balance.maker or balance.holder
        return [k for k in self._into(balance.model, balance.outflow) if k.sender == sender]

    def _balance(self, balance: Balance) -> _Finding:
        if not balance.level:
            return self._hidden(balance)
        setters = self._into(balance.model, balance.level)
        return self._set(balance, setters[0]) if setters else self._integrated(balance)

    def _scale(self, balance: Balance) -> float:
        """How many of the model's units one of the holder's is."""
        return abs(self._finishing(balance)[0].scale)

    def _held(self, balance: Balance, times: Floats) -> Floats:
        """At these times, in the model's units."""
        levels = [self._series[name, ports.level].at(times) for name, ports in balance.holders]
        held: Floats = np.sum(levels, axis=0) * self._scale(balance)
        return held

    def _finished(self, balance: Balance, times: Floats) -> Floats:
        """By these times, in the model's units."""
        series = self._series[balance.holder, balance.ports.finished]
        return series.counted_by(times) * self._scale(balance)

    def _on_the_links(self, balance: Balance, times: Floats) -> Floats:
        """What may be in transit at each of the model's barriers: a bucket's flow on each."""
        own = self._series[balance.holder, balance.ports.finished]
        in_its_bucket = own.at(times) * self._scale(balance)
        in_ours = np.diff(self._finished(balance, times), prepend=0)
        onward = {(name, ports.onward) for name, ports in balance.earlier}
        transit = sum(k.transit for k in self.federation.links if (k.sender, k.output) in onward)
        travelling = self._finished(balance, times) - self._finished(balance, times - transit)
        crossing = np.maximum(in_its_bucket, in_ours) * len(balance.holders)
        allowed: Floats = crossing + travelling + _ROUNDING * self._scale(balance)
        return allowed

    def _integrated(self, balance: Balance) -> _Finding:
        """A stock that only its flows move must follow the holder by itself."""
        stock = self._series[balance.model, balance.level or ""]
        times, levels = stock.times, stock.values
        held = self._held(balance, times)
        # Releases run now ahead of the model's inflow and now behind it, so means are compared.
        gaps, allowed = levels - held, self._on_the_links(balance, times)
        earlier, later = slice((len(times) + 1) // 2), slice(len(times) // 2, None)
        beyond = max(abs(gaps[half].mean()) - allowed[half].mean() for half in (earlier, later))
        mine, theirs = float(levels[later].mean()), float(held[later].mean())
        text = (
            f"{_stock(balance)} averages {figure(mine)} in the second half of the run, and "
            f"{_holder(balance)} {figure(theirs)}"
        )
        usual = max(np.abs(levels).mean(), held.mean())
        if max(beyond, self._phantom(balance, times, gaps)) <= _APART * usual:
            return _Finding(f"{text}, which agree but for what is on the links.")
        cause = f"They began at {figure(levels[0])} and {figure(held[0])}"
        if scrapped := self._scrapped(balance):
            cause += f", and {figure(scrapped)} were scrapped"
        return _Finding(f"{text}, so the model counts material wrongly. {cause}.", _remedy(balance))

    def _phantom(self, balance: Balance, times: Floats, gaps: Floats) -> float:
        """Nothing is on the links at time 0, so a gap that stays counts, however small beside them.

        It does not stay if the holder gets those contents in another way, such as by releases.
        """
        rounding, later = _ROUNDING * self._scale(balance), slice(len(times) // 2, None)
        in_transit = self._on_the_links(balance, times) - rounding
        if self._finishing(balance)[0].timing == "same":
            in_transit -= np.diff(self._finished(balance, times), prepend=0)
        left = (gaps - in_transit)[later].mean()
        return float(abs(gaps[0]) - rounding) if abs(left - gaps[0]) < abs(left) else 0.0

    def _set(self, balance: Balance, link: Link) -> _Finding:
        """A link that sets a stock hides each difference, by adding material or taking it away."""
        stock = self._series[balance.model, balance.level or ""]
        times, levels = stock.times, stock.values
        setter = self._series[link.sender, link.output]
        given = setter.at(times) * link.scale
        if dropped := self._dropped(balance, levels[0], given[0]):
            return dropped
        flowed = float(self._finished(balance, times)[-1])
        is_set = np.diff(setter.times.searchsorted(times, "right")) > 0
        removed = float((levels - given)[1:][is_set].sum())
        unexplained = min(abs(removed), abs(removed - self._scrapped(balance)))
        last = slice(3 * (len(times) - 1) // 4, None)  # what is under way counts only at the end
        under_way = 2 * self._on_the_links(balance, times)[last].max()
        allowed = _LOST * flowed + under_way + np.abs(np.diff(given[last])).max(initial=0)
        # A conveyor stays where it is set, and within the bucket a stock is set before it moves.
        is_judged = link.timing == "next" and not np.array_equal(levels[1:], given[:-1])
        if is_judged and unexplained > allowed:
            change = "took" if removed > 0 else "added"
            same_material = (
                f"Give the flows of {_stock(balance)} and the links of {balance.holder} the same "
                "material: link each of its flows, with scales that undo each other."
            )
            return _Finding(
                f"To keep {_stock(balance)} at {link.sender}.{link.output}, their link {change} "
                f"{figure(abs(removed))} that no flow accounts for, while {figure(flowed)} were "
                "finished.",
                _remedy(balance) if balance.ports.plans_ahead else same_material,
            )
        return _Finding(
            f"{_stock(balance)} follows {link.sender}.{link.output}, from {figure(given[0])} to "
            f"{figure(given[-1])}, while {figure(flowed)} were finished."
        )

    def _hidden(self, balance: Balance) -> _Finding:
        """A link replaces a delay, whose contents are then the holder's."""
        times = self._series[balance.holder, balance.ports.level].times
        first, flowed = self._held(balance, times)[0], self._finished(balance, times)
        contents = balance.hidden_contents
        if contents is not None and (dropped := self._dropped(balance, contents, first)):
            return dropped
        return _Finding(
            f"{_holder(balance)} takes the place of the delay {_stock(balance)}. It began with "
            f"{figure(first)}, and {figure(flowed[-1])} were finished."
        )

    def _dropped(self, balance: Balance, own: float, given: float) -> _Finding | None:
        """Material that the model loses or gains at time 0 matters until a warm-up has passed."""
        times = self._series[balance.holder, balance.ports.finished].times
        warmup = np.array([float(self.federation.warmup)])
        gap, flowed = abs(own - given), self._finished(balance, times)[-1]
        is_small = gap <= max(_APART * abs(own), _LOST * flowed, _ROUNDING * self._scale(balance))
        is_over = self._finished(balance, warmup)[0] >= gap
        if balance.is_declared or is_small or is_over:
            return None
        fate = "are never delivered" if own > given else "appear from nothing"
        return _Finding(
            f"{_stock(balance)} holds {figure(own)} at time 0 and {_holder(balance)} "
            f"{figure(given)}, so {figure(gap)} {fate}.",
            _remedy(balance),
        )

    def _scrapped(self, balance: Balance) -> float:
        counts = (self._series[name, own.lost] for name, own in balance.holders if own.lost)
        return float(sum(each.values.sum() for each in counts)) * self._scale(balance)

    def _crossings(self) -> Iterator[_Finding]:
        for crossing in self.federation.crossings:
            if finding := self._crossing(crossing):
                yield finding

    def _crossing(self, crossing: Crossing) -> _Finding | None:
        """Only counts and rates carry material."""
        sent = in_transit = 0.0
        links = self._into(crossing.federate, crossing.flow)
        taken = self._series[crossing.federate, crossing.flow]
        for link in links:
            series = self._series[link.sender, link.output]
            is_count = self.ready[link.sender].outputs[link.output].kinds[0] == "count"
            amount = series.values.sum() if is_count else series.amount
            last = series.counted_by(taken.times[-2:]) if is_count else np.zeros(1)
            sent += float(amount) * link.scale
            in_transit += max(np.ptp(last), abs(amount) / len(taken.times)) * abs(link.scale)
        if not sent:
            return None
        senders = " and ".join(f"{link.sender}.{link.output}" for link in links)
        flow = f"{crossing.federate}.{crossing.flow}"
        text = f"{senders} sent {figure(sent)}, and {flow} took {figure(taken.amount)}"
        if abs(sent - taken.amount) <= _LOST * abs(sent) + in_transit:
            return _Finding(f"{text}.")
        return _Finding(
            f"{text}, since the model limits that flow. The rest is lost.",
            f"Let {flow} take all that it is sent: start the stock that it drains with the "
            "sender's contents, or lift the limit of that stock or conveyor.",
        )


def _stock(balance: Balance) -> str:
    return f'"{balance.name}" in {balance.model}'


def _holder(balance: Balance) -> str:
    return " + ".join(f"{name}.{ports.level}" for name, ports in balance.holders)


def _remedy(balance: Balance) -> str:
    if balance.earlier:
        return (
            f"Make one shop of {' and '.join(name for name, _ in balance.holders)}, and write "
            f"`{balance.line}` there. Or start the model with what they hold, under parameters."
        )
    if balance.is_declared:
        return f"Write `{balance.line}` in place of the stands_for under {balance.line_at}."
    why = ""
    if balance.ports.plans_ahead:
        why = "A planner meets demand from its own stock, and orders ahead of it. "
    return (
        f"{why}Write `{balance.line}` under {balance.line_at}, in place of the links of its flows "
        "and its level."
    )
