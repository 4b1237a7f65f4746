"""An item and its uses."""

from dataclasses import dataclass, field

from federates.mrp.kernels.amounts import amount_of
from federates.mrp.model.quantities import MOST, ONE, millionths
from federates.mrp.model.units import is_a_measure
from federates.mrp.spec.lead_times import LeadTime
from federates.mrp.spec.tables import ItemRow
from protocol.time import NEVER

_AT_ONCE = LeadTime()


@dataclass(slots=True)
class Use:
    """One BOM row. It holds for orders that are released from `start` until before `end`."""

    parent: int
    component: int
    quantity: float
    """For one of the parent."""
    start: int
    end: int
    scrap: float
    times: int = 0
    """The quantity, if that is a whole number."""
    rounds_up: bool = False
    """Scrap does not take part of a piece."""

    @property
    def is_one_for_one(self) -> bool:
        return self.times == 1 and self.start <= 0 and self.end >= NEVER and not self.rounds_up

    def include_scrap(self, component: "Item") -> None:
        """And make a by-product's quantity positive."""
        if self.quantity < 0:
            self.quantity *= self.scrap - 1
        elif self.scrap:
            self.quantity *= 1 + self.scrap
            self.rounds_up = component.whole and not is_a_measure(component.row.unit)
        if self.quantity % 1 == 0 and self.quantity <= MOST:
            self.times = int(self.quantity)


@dataclass(slots=True)
class Item:
    row: ItemRow
    name: str
    number: int
    on_hand: int
    """Below zero if more was booked out than in."""
    share: int
    """Its yield."""
    lead_time: LeadTime = _AT_ONCE
    level: int = 0
    """The low-level code: the deepest place at which any BOM uses it."""
    whole: bool = True
    """Whether it comes in whole units only."""
    steps: tuple[int, int] = (ONE, ONE)
    """An order is rounded up to a multiple of the first, and then of the second."""
    largest: int = 0
    """The largest order, or 0 if there is no limit."""
    components: list[Use] = field(default_factory=list)
    parents: list[Use] = field(default_factory=list)
    by_products: list[Use] = field(default_factory=list)

    @property
    def base_name(self) -> str:
        """Without its site."""
        return self.name.removesuffix(f"@{self.row.site}")

    @property
    def procurement(self) -> str:
        if self.row.source:
            return "transfer"
        return "make" if self.row.made_at or self.components or self.by_products else "buy"

    @property
    def comes_by_chance(self) -> bool:
        """Whether each order has a lead time of its own."""
        return self.lead_time.time.kind != "constant" and not self.row.made_at

    def set_sizes(self, whole: bool) -> None:
        """Those that its orders may have."""
        row, self.whole = self.row, whole
        last = millionths(row.multiple) or (ONE if whole else 1)
        first = millionths(row.lot_size) if row.lot_rule == "fixed_quantity" else last
        most = millionths(row.maximum) // first * first
        self.steps, self.largest = (first, last), most // last * last

    def needs(self, quantity: int, release: int) -> list[tuple[int, int]]:
        """The components of an order, and how much of each."""
        return _amounts(self.components, quantity, release)

    def yields(self, quantity: int, release: int) -> list[tuple[int, int]]:
        """The by-products of an order."""
        return _amounts(self.by_products, quantity, release)


def _amounts(uses: list[Use], quantity: int, release: int) -> list[tuple[int, int]]:
    amounts = ((use.component, int(amount_of(use, quantity, release))) for use in uses)
    return [(component, amount) for component, amount in amounts if amount]
