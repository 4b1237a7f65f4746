"""The few measures by which a study's options are judged, and which way is better."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bucketsim.report.wording import measure_term, rounded, share
from federates.interface.federate import Estimate

COST, PROFIT = "cost.total", "profit"
MOST_CRITERIA = 4

Means = Mapping[str, Mapping[str, float]]
"""By measure, and then by option."""

_HIGHER_IS_BETTER = ("service_level", "fill_rate", "throughput", "completed", "shipped")
_LOWER_IS_BETTER = (
    *("flow_time", "wip", "late", "tardiness", "makespan", "queue_"),
    *("backlog", "stock", "scrapped", "cost"),
)


class Criterion(NamedTuple):
    """A criterion is a measure with its plain name."""

    measure: str
    name: str
    unit: str = ""
    sign: int = 0
    """1 if higher is better, -1 if lower is, and 0 if only the user can know."""

    @property
    def is_money(self) -> bool:
        return self.measure in (COST, PROFIT)

    @property
    def is_service(self) -> bool:
        return self.name == "Service" or self.name.startswith("Service (")

    @property
    def is_share(self) -> bool:
        return self.unit == "%"

    @property
    def heading(self) -> str:
        if self.is_service:
            return self.name.replace("Service", "Orders on time", 1)
        return f"{self.name} ({self.unit})" if self.unit and not self.is_share else self.name

    @property
    def noun(self) -> str:
        """As it stands within a sentence. A model's variable keeps its own letters."""
        if self.name == self.measure:
            return self.name
        return self.name[0].lower() + self.name[1:]

    @property
    def best(self) -> str:
        most = "best" if self.is_service else "highest" if self.sign > 0 else "lowest"
        return f"the {most} {self.noun}"

    def written(self, value: Estimate) -> str:
        return share(*value) if self.is_share else rounded(*value)

    def size(self, difference: Estimate) -> str:
        """Write a difference without its sign. Shares differ by points."""
        mean, width = difference
        if mean is None:
            return ""
        if self.is_share:
            points = rounded(100 * abs(mean), width and 100 * width, places=1)
            return f"{points} points"
        return rounded(abs(mean), width)

    def signed(self, difference: Estimate) -> str:
        mean = difference.mean or 0
        return ("+" if mean > 0 else "-" if mean < 0 else "") + self.size(difference)


def criterion_of(measure: str, means: Means, time_unit: str) -> Criterion:
    federate, _, key = measure.partition(".")
    if measure in (COST, PROFIT, "revenue"):
        return Criterion(measure, federate.capitalize(), "", -1 if measure == COST else 1)
    if federate == "cost":
        return Criterion(measure, f"Cost: {key}", "", -1)
    if not any(f"{federate}.{mark}" in means for mark in ("service_level", "makespan")):
        return Criterion(measure, measure)
    others = (name for name in means if name.partition(".")[2] == key and name != measure)
    whose = f" ({federate})" if any(others) else ""
    if key == "service_level":
        return Criterion(measure, f"Service{whose}", "%", 1)
    name, unit, style = measure_term(key, time_unit)
    is_lower = key.startswith(_LOWER_IS_BETTER)
    sign = 1 if key.startswith(_HIGHER_IS_BETTER) else -1 if is_lower else 0
    return Criterion(measure, name + whose, "%" if style == "share" else unit, sign)


def deciding_measures(means: Means, baseline: str, named: Sequence[str]) -> list[str]:
    """Money and service where there are any, then the measures that the study names."""
    money = [name for name in (PROFIT, COST) if any(means.get(name, {}).values())]
    levels = [name for name in means if name.partition(".")[2] == "service_level"]
    service = sorted(levels, key=lambda name: means[name].get(baseline, 1))[:1]
    others = named or ([] if service else [*_late_lots(means), *_of_the_main_product(means)])
    return list(dict.fromkeys([*money, *service, *others]))


def _late_lots(means: Means) -> list[str]:
    """They stand for service in a shop alone: those of the product where options differ most."""
    late = [name for name in means if name.partition(".")[2].startswith("late.")]
    late = [name for name in late if any(means[name].values())]
    spreads = {name: max(means[name].values()) - min(means[name].values()) for name in late}
    return [max(late, key=spreads.__getitem__)] if late else []


def _of_the_main_product(means: Means) -> list[str]:
    """Without customers, a shop is judged by its output, its work in process and its flow time."""
    rates = [name for name in means if name.partition(".")[2].startswith("throughput.")]
    if not rates:
        return []
    main = max(rates, key=lambda name: max(means[name].values()))
    shop, _, product = main.split(".", 2)
    return [name for name in (main, f"{shop}.wip", f"{shop}.flow_time.{product}") if name in means]
