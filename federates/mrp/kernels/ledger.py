"""One replication's stock, the claims on it, and what is counted for each item."""

from federates.mrp.kernels.tables.books import (
    ORDERS,
    STOCK_TIME,
    SUM_COUNT,
    DeliveryRow,
    FirmOrderRow,
)
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.model.quantities import ONE
from federates.native.kernels import apart, inlined, kernel
from federates.native.tables import NONE, Rows


@kernel
def place_of(rows: Rows[FirmOrderRow] | Rows[DeliveryRow], used: int, number: int) -> int:
    """Of the order or the delivery with this number, or NONE if it has been cleared away."""
    if not used or number > rows[used - 1].number:
        return NONE
    # The latest rows have no gaps between their numbers, so the first place to try is often right.
    first, last = max(used - 1 - (rows[used - 1].number - number), 0), used - 1
    while rows[first].number < number:
        middle = (first + last + 1) >> 1
        if rows[middle].number <= number:
            first = middle
        elif middle == first + 1:
            return NONE
        else:
            last = middle
    return first if rows[first].number == number else NONE


@kernel
def open_order(planner: Planner, number: int) -> int:
    """Its place, or NONE if it is not open."""
    place = place_of(planner.orders, planner.used.orders, number)
    return place if place != NONE and planner.orders[place].completed == NONE else NONE


@kernel
def components_end(planner: Planner, order: FirmOrderRow) -> int:
    item = planner.items[order.item]
    return item.first_by_product if order.takes_components else item.first_use


@inlined
def count(planner: Planner, key: int, item: int, amount: float) -> None:
    """For the bucket, and since the warm-up."""
    items = planner.clock.items
    planner.sums[key * items + item] += amount
    planner.sums[(SUM_COUNT + key) * items + item] += amount


@kernel
def leave_out(planner: Planner, key: int, item: int, amount: float) -> None:
    """Of the totals, since it belongs to the warm-up."""
    planner.sums[(SUM_COUNT + key) * planner.clock.items + item] -= amount


@kernel
def hold(planner: Planner, key: int, item: int, quantity: int, since: int) -> None:
    """Correct the charge for what is held, by a change that came at this time."""
    lasting = planner.books.charged_until - since
    count(planner, key, item, quantity / ONE * (lasting / planner.clock.unit))


@apart
def hold_all(planner: Planner, start: int, end: int) -> None:
    """Charge for all that is held now until `end`. Each change then corrects the charge."""
    planner.books.charged_until = end
    for item in range(planner.clock.items):
        row = planner.stocks[item]
        levels = row.stock, row.backlog, row.on_order
        for level in range(3):
            hold(planner, STOCK_TIME + level, item, levels[level], start)


@kernel
def clear_sums(planner: Planner, first_key: int) -> None:
    items = planner.clock.items
    for cell in range(first_key * items, (first_key + SUM_COUNT) * items):
        planner.sums[cell] = 0.0


@kernel
def queue(planner: Planner, item: int, quantity: int, claimant: int) -> None:
    """What comes in goes to the oldest claim."""
    books, row = planner.books, planner.stocks[item]
    place = books.free_claim
    if place == NONE:
        place = books.claims_made
        books.claims_made += 1
    else:
        books.free_claim = planner.claims[place].next
    planner.used.claims += 1
    claim = planner.claims[place]
    claim.claimant, claim.quantity, claim.next = claimant, quantity, NONE
    if row.first_claim == NONE:
        row.first_claim = place
    else:
        planner.claims[row.last_claim].next = place
    row.last_claim = place
    row.owed += quantity


@kernel
def claim(planner: Planner, item: int, quantity: int, claimant: int) -> bool:
    """Set aside what is free, and queue for the rest. True if that was all of it.

    While any claim is queued nothing is free, since each receipt is allotted at once.
    """
    row = planner.stocks[item]
    short = quantity - row.free
    row.free = max(-short, 0)
    if short > 0:
        queue(planner, item, short, claimant)
    return short <= 0


@kernel
def allot_to_oldest(planner: Planner, item: int) -> tuple[int, int, bool]:
    """Set free stock aside: for whom, how much, and whether that settles the claim."""
    row = planner.stocks[item]
    place = row.first_claim
    oldest = planner.claims[place]
    given = min(oldest.quantity, row.free)
    row.free -= given
    row.owed -= given
    oldest.quantity -= given
    if not oldest.quantity:
        row.first_claim, oldest.next = oldest.next, planner.books.free_claim
        planner.books.free_claim = place
        planner.used.claims -= 1
    return oldest.claimant, given, not oldest.quantity


@kernel
def issue(planner: Planner, item: int, quantity: int, now: int) -> None:
    """Take out of the stores what was set aside."""
    planner.stocks[item].stock -= quantity
    hold(planner, STOCK_TIME, item, -quantity, now)


@kernel
def _add_exactly(planner: Planner, partials: int, amount: float) -> int:
    """Shewchuk's sum, which is kept as floats that do not overlap. Returns how many they are."""
    kept = 0
    for place in range(partials):
        other = planner.partials[place]
        large, small = (other, amount) if abs(amount) < abs(other) else (amount, other)
        amount = large + small
        lost = small - (amount - large)
        if lost:
            planner.partials[kept] = lost
            kept += 1
    planner.partials[kept] = amount
    return kept + 1


@kernel
def _rounded_sum(planner: Planner, left: int) -> float:
    """The float nearest to the sum of the partials, as `math.fsum` gives it."""
    total, lost = 0.0, 0.0
    while left and not lost:
        left -= 1
        before, total = total, total + planner.partials[left]
        lost = planner.partials[left] - (total - before)
    is_beyond_a_tie = left and (lost < 0) == (planner.partials[left - 1] < 0)
    if is_beyond_a_tie and (total + 2 * lost) - total == 2 * lost:
        return total + 2 * lost
    return total


@apart
def _cost(planner: Planner, key: int, price: int) -> float:
    items, partials = planner.clock.items, 0
    for item in range(items):
        amount = planner.sums[key * items + item] * planner.prices[price * items + item]
        if amount:
            partials = _add_exactly(planner, partials, amount)
    return max(_rounded_sum(planner, partials), 0.0)


@apart
def add_up_costs(planner: Planner, first_key: int) -> None:
    books = planner.books
    books.holding = _cost(planner, first_key + STOCK_TIME, 0)
    books.lateness = _cost(planner, first_key + STOCK_TIME + 1, 1)
    books.activity = _cost(planner, first_key + ORDERS, 2)
