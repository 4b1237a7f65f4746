"""A run's costs, revenue and profit, added up over its federates replication by replication."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from federates.interface.estimates import estimate
from federates.interface.federate import Estimate
from protocol.messages import CHARGED, REVENUE, Account

TOTALS = ("cost", REVENUE, "profit")


class MoneyRow(NamedTuple):
    """One kind of cost, or the revenue, of one station, pool, item, product or output."""

    kind: str
    federate: str
    of: str
    name: str
    mean: float
    half_width: float | None


class _Amount(NamedTuple):
    kind: str
    mean: float
    samples: Sequence[float] = ()
    half_width: float | None = None
    """In place of the samples, where a federate does not give them."""

    def negated(self) -> "_Amount":
        return self._replace(mean=-self.mean, samples=[-each for each in self.samples])


class Money:
    """All the accounts of a run."""

    def __init__(self) -> None:
        self._amounts = [_Amount(kind, 0.0) for kind in CHARGED]
        self._accounts: list[tuple[str, Account]] = []
        self._lumps: list[MoneyRow] = []

    def add_federate(
        self, name: str, accounts: Sequence[Account], charged: Mapping[str, Estimate]
    ) -> None:
        """`charged` has its own figure for each of the kinds that are charged to buckets."""
        for kind, (mean, half_width) in charged.items():
            if own := [each.samples for each in accounts if each.kind == kind]:
                samples = list(map(math.fsum, zip(*own, strict=False)))
                self._amounts.append(_Amount(kind, mean or 0.0, samples))
            else:
                self.add_lump(MoneyRow(kind, name, "federate", name, mean or 0.0, half_width))
        self._accounts += [(name, each) for each in accounts if each.kind in charged]
        for each in accounts:
            if each.kind not in charged:
                self.add_account(name, each)

    def add_account(self, federate: str, account: Account) -> None:
        mean = estimate(account.samples).mean or 0.0
        self._amounts.append(_Amount(account.kind, mean, account.samples))
        self._accounts.append((federate, account))

    def add_lump(self, row: MoneyRow) -> None:
        """An amount that is not known by replication."""
        self._amounts.append(_Amount(row.kind, row.mean, (), row.half_width))
        if row.mean:
            self._lumps.append(row)

    def totals(self) -> dict[str, Estimate]:
        """Each kind of cost, then `cost`, and `revenue` and `profit` if anything earns."""
        by_kind = defaultdict(list)
        for amount in self._amounts:
            by_kind[amount.kind].append(amount)
        earned = by_kind.pop(REVENUE, [])
        spent = [amount for amounts in by_kind.values() for amount in amounts]
        found = {kind: _sum(amounts) for kind, amounts in by_kind.items()}
        cost = math.fsum(each.mean or 0.0 for each in found.values())
        found["cost"] = _sum(spent)._replace(mean=cost)
        if earned:
            found[REVENUE] = _sum(earned)
            profit = _sum([*earned, *(amount.negated() for amount in spent)])
            found["profit"] = profit._replace(mean=(found[REVENUE].mean or 0.0) - cost)
        return found

    def samples(self, count: int) -> dict[str, list[float]]:
        """The same totals in each of so many replications."""
        parts: dict[str, list[Sequence[float]]] = {key: [] for key in self.totals()}
        for amount in self._amounts:
            own = amount.samples if len(amount.samples) == count else [amount.mean] * count
            parts[amount.kind].append(own)
            if amount.kind != REVENUE:
                parts["cost"].append(own)
            if "profit" in parts:
                parts["profit"].append(own if amount.kind == REVENUE else [-each for each in own])
        return {key: [*map(math.fsum, zip(*each, strict=True))] for key, each in parts.items()}

    def rows(self) -> list[MoneyRow]:
        """Kind by kind, with the largest first."""
        order = {kind: place for place, kind in enumerate(self.totals())}
        rows = [*self._lumps, *(row for each in self._accounts for row in _rows(*each))]
        return sorted(rows, key=lambda row: (order[row.kind], -abs(row.mean)))


def _rows(federate: str, account: Account) -> Iterator[MoneyRow]:
    widths: Sequence[float | None] = account.half_widths or [None] * len(account.means)
    for name, mean, half_width in zip(account.subjects, account.means, widths, strict=True):
        yield MoneyRow(account.kind, federate, account.of, name, mean, half_width)


def _sum(amounts: Sequence[_Amount]) -> Estimate:
    """Federates with unlike numbers of replications exchange no parts, so their errors are
    independent. Half-widths without samples are added, which holds for any correlation."""
    groups = defaultdict(list)
    for amount in amounts:
        if len(amount.samples) > 1:
            groups[len(amount.samples)].append(amount.samples)
    paired = (map(math.fsum, zip(*group, strict=True)) for group in groups.values())
    widths = [estimate(samples).half_width or 0.0 for samples in paired]
    others = [each.half_width for each in amounts if each.half_width is not None]
    half_width = math.hypot(*widths) + math.fsum(others) if widths or others else None
    return Estimate(math.fsum(each.mean for each in amounts), half_width)


def measure_name(key: str) -> str:
    """What a key of `summary["money"]` is called among the measures."""
    return "cost.total" if key == "cost" else key if key in TOTALS else f"cost.{key}"
