"""Which waiting part, batch or kit a station takes next."""

from collections.abc import Callable

from federates.shop.kernel.lines import precedes
from federates.shop.kernel.native import Limit, apart, give_up, inlined, kernel
from federates.shop.kernel.rules import RULES, Job, Urgency
from federates.shop.kernel.tables import NONE, PartRow, Shop, StationRow, StepRow
from federates.shop.kernel.work import keystone
from protocol.time import NEVER

FIFO = list(RULES).index("fifo")


def _by_number(number: int, rules: list[Urgency]) -> Callable[[int, Job], float]:
    """A kernel that tries each rule's number in turn, since kernels cannot hold functions."""

    def unknown(wanted: int, job: Job) -> float:
        give_up(Limit.NO_RULE)
        return 0.0

    def this_or_later(wanted: int, job: Job) -> float:
        return this(job) if wanted == number else later(wanted, job)

    if number == len(rules):
        return inlined(unknown)
    this, later = rules[number], _by_number(number + 1, rules)
    return inlined(this_or_later)


_apply_rule = _by_number(0, list(RULES.values()))


@kernel
def _urgency(
    shop: Shop, rule: int, part: PartRow, step: StepRow, quantity: int, priority: float
) -> float:
    work = step.lot_work + step.unit_work * quantity
    work_left = step.lot_work_left + step.unit_work_left * quantity
    now = shop.clock.now >> shop.clock.shift
    return _apply_rule(rule, Job(now, part.due, priority, quantity, work, work_left))


@apart
def batch_mates(shop: Shop, station: StationRow, batch: int, enough: int) -> tuple[int, int]:
    """How many ready parts may share a batch, counted up to `enough` a line, and the first."""
    count, first = 0, NONE
    for number in range(station.first_queue, station.first_queue + station.queues):
        index, found = shop.queues[number].head, 0
        while index != NONE and found < enough and shop.parts[index].ready <= shop.clock.now:
            part = shop.parts[index]
            if shop.steps[part.step].batch == batch:
                found += 1
                if first == NONE or precedes(part, shop.parts[first]):
                    first = index
            index = part.next
        count += found
    return count, first


@kernel
def _beats(shop: Shop, index: int, urgency: float, best: int, lowest: float) -> bool:
    if best == NONE or urgency != lowest:
        return best == NONE or urgency < lowest
    return precedes(shop.parts[index], shop.parts[best])


@apart
def choose(shop: Shop, station: StationRow, known: int) -> tuple[int, int, int]:
    """Among what is ready by `known`: the part, and the product if it completes a kit.

    Also when the next part that is already in line becomes ready.
    """
    best, kit, lowest, later = NONE, NONE, 0.0, NEVER
    for number in range(station.first_queue, station.first_queue + station.queues):
        index = NONE if shop.queues[number].component else shop.queues[number].head
        while index != NONE:
            part = shop.parts[index]
            step, least = shop.steps[part.step], station.batch_min
            if part.ready > known:
                later = min(later, part.ready)
                break
            # Blocked parts are out of the dispatcher's reach, but for one at the head of the line.
            if not part.inside and part.previous != NONE and least == 1:
                break
            if least == 1 or batch_mates(shop, station, step.batch, least)[0] >= least:
                urgency = _urgency(shop, station.rule, part, step, part.quantity, part.priority)
                if _beats(shop, index, urgency, best, lowest):
                    best, lowest = index, urgency
                if station.rule == FIFO:
                    break
            index = part.next
    for row in range(station.first_kit, station.first_kit + station.kits):
        product, index = shop.products[shop.kits[row]], keystone(shop, shop.kits[row])
        if index == NONE:
            continue
        part, step = shop.parts[index], shop.steps[product.entry]
        urgency = _urgency(shop, station.rule, part, step, 1, product.priority)
        if part.ready > known:
            later = min(later, part.ready)
        elif _beats(shop, index, urgency, best, lowest):
            best, kit, lowest = index, shop.kits[row], urgency
    return best, kit, later
