"""Present values, depreciation and rates of return."""

import math

from federates.sd.functions.delays.ring_buffers import OWN, at, make_room, open_ring, pop
from federates.sd.functions.operators import power
from federates.sd.lowering.arguments import Argument
from federates.sd.lowering.builtins import Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Operand, apply, arithmetic, choose
from federates.sd.machine.header import Vector
from federates.sd.tree import NA

# A ledger has the amount of each fiscal period, the oldest first, and then the present one's.
_PAST, _MOST_PAST, _PERIOD, _PERIOD_END = range(OWN, OWN + 4)
# IRR searches outwards, over the logarithm of the growth in a unit of time.
_NEAREST_GROWTH, _WIDENING, _FARTHEST_GROWTH = 1e-6, 1.5, 15.0


@builtin(vensim="NPV")
def present_value(
    site: CallSite, stream: Reused, rate: Reused, initial: Node, factor: Node
) -> Node:
    return _discounted(site, stream, rate, initial, 1) * factor


@builtin(vensim="NPVE")
def present_value_at_ends(
    site: CallSite, stream: Reused, rate: Reused, initial: Node, factor: Node
) -> Node:
    return _discounted(site, stream, rate, initial, 1 / (rate * site.dt + 1)) * factor


def _discounted(site: CallSite, stream: Node, rate: Node, initial: Node, first: Operand) -> Node:
    discount = site.stock(lambda level: -level * rate / (rate * site.dt + 1), first)
    return site.stock(lambda _: stream * discount, initial) + stream * site.dt * discount


@builtin(xmile="NPV")
def stella_present_value(
    site: CallSite, stream: Reused, rate: Reused, initial: Node | None = None
) -> Node:
    """A step's amount counts as paid at its end. Stella starts with the stream's first value."""
    problem = "has an NPV whose rate changes. Each amount is discounted at the rate of its time."
    watched = site.warning(rate, arithmetic("<>", rate, site.frozen(rate)), problem)
    discount = apply(power, watched + 1, site.start - site.time - site.dt)
    return site.stock(lambda _: stream * discount, initial or stream)


def _annuity(rate: float, periods: float) -> float:
    """What a payment of 1 at the end of each period has grown to after the last."""
    return (math.pow(1 + rate, periods) - 1) / rate if rate != 0 else periods


@builtin(xmile="FV")
def final_sum(rate: float, periods: float, payment: float, first: float) -> float:
    """In this and the next two, what is paid out is below zero."""
    return -(first * math.pow(1 + rate, periods) + payment * _annuity(rate, periods))


@builtin(xmile="PV")
def first_sum(rate: float, periods: float, payment: float, final: float) -> float:
    return -(final + payment * _annuity(rate, periods)) / math.pow(1 + rate, periods)


@builtin(xmile="PMT")
def instalment(rate: float, periods: float, first: float, final: float) -> float:
    return -(final + first * math.pow(1 + rate, periods)) / _annuity(rate, periods)


@builtin(xmile="CGROWTH")
def compound_growth(percent: float, *, dt: float) -> float:
    return (math.pow(1 + percent / 100, dt) - 1) / dt


@builtin(vensim="DEPRECIATE STRAIGHTLINE")
def straight_line(
    site: CallSite, stream: Reused, life: Node, fiscal: Reused, initial: Node
) -> Node:
    life, fiscal = site.once(life, "life"), site.once(fiscal, "fiscal period")
    periods = apply(_periods_in, life, fiscal, site.dt)
    ledger = _ledger(site, stream, apply(_open, periods - 1, fiscal, site.start, initial, site.dt))
    return site.hold(apply(_evenly, ledger, stream))


@builtin(vensim="DEPRECIATE BY SCHEDULE")
def by_schedule(
    site: CallSite, stream: Reused, schedule: Argument, initial: Node, life: Node, changeover: Node
) -> Node:
    shares = schedule.gathered().cells
    fiscal = site.hold(site.once(life, "life") / shares.length)
    problem = "calls DEPRECIATE BY SCHEDULE with initial amounts, which is not supported."
    empty = site.failing(0, arithmetic("<>", initial, 0), problem)
    begun = apply(_period_start, site.start, changeover, fiscal)
    ledger = _ledger(site, stream, apply(_open, shares.length - 1, fiscal, begun, empty, site.dt))
    return site.hold(apply(_scheduled, ledger, stream, shares))


@builtin(vensim="INTERNAL RATE OF RETURN")
def internal_rate(
    site: CallSite, stream: Reused, fiscal: Reused, initial: Node, paid: Node
) -> Node:
    fiscal = site.once(fiscal, "fiscal period")
    ledger = _ledger(site, stream, apply(_open, math.inf, fiscal, site.start, 0, site.dt))
    return site.hold(apply(_solve, ledger, stream * site.dt, initial, (paid - site.start) / fiscal))


@builtin(xmile="IRR")
def stella_internal_rate(site: CallSite, stream: Reused, missing: Node | None = None) -> Node:
    ledger = _ledger(site, stream, apply(_open, math.inf, site.dt, site.start, 0, site.dt))
    rate = site.hold(apply(_rate_nearest_zero, ledger, stream * site.dt, site.dt))
    return choose(arithmetic("=", rate, rate), rate, missing or math.nan)


def _ledger(site: CallSite, stream: Node, opening: Node) -> Node:
    ledger = site.belt(opening)
    site.do(site.program.moves, apply(_book, ledger, stream, site.now, site.dt))
    return ledger


def _periods_in(life: float, fiscal: float, dt: float) -> float:
    return max(math.floor(life / max(fiscal, dt) + 0.5), 1)


def _period_start(time: float, changeover: float, fiscal: float) -> float:
    return changeover + math.floor((time - changeover) / fiscal + 1e-9) * fiscal


def _open(cells: Vector, kept: float, fiscal: float, begun: float, rate: float, dt: float) -> float:
    """It keeps so many past periods, which had this rate. One that keeps all begins without any."""
    address, past = open_ring(cells, 1), 0 if kept == math.inf else kept
    ledger = cells[address:]
    ledger[_PAST] = past if make_room(cells, ledger, past + 1) else 0
    ledger[_MOST_PAST], ledger[_PERIOD] = kept, max(fiscal, dt)
    ledger[_PERIOD_END] = begun + ledger[_PERIOD]
    for period in range(int(ledger[_PAST])):
        cells[at(ledger, period)] = rate * ledger[_PERIOD]
    return address


def _book(cells: Vector, ledger: Vector, rate: float, now: float, dt: float) -> None:
    cells[at(ledger, int(ledger[_PAST]))] += rate * dt
    if now + 1.5 * dt > ledger[_PERIOD_END]:
        ledger[_PERIOD_END] += ledger[_PERIOD]
        if ledger[_PAST] == ledger[_MOST_PAST]:
            pop(cells, ledger)
        elif make_room(cells, ledger, ledger[_PAST] + 2):
            ledger[_PAST] += 1


def _evenly(cells: Vector, ledger: Vector, rate: float) -> float:
    for period in range(int(ledger[_PAST])):
        rate += cells[at(ledger, period)] / ledger[_PERIOD]
    return rate / (ledger[_PAST] + 1)


def _scheduled(cells: Vector, ledger: Vector, rate: float, shares: Vector) -> float:
    past, whole = int(ledger[_PAST]), shares[0]
    rate *= shares[0]
    for age in range(1, past + 1):
        rate += shares[age] * cells[at(ledger, past - age)] / ledger[_PERIOD]
        whole += shares[age]
    return rate / whole


def _worth(
    cells: Vector, ledger: Vector, latest: float, initial: float, paid: float, rate: float
) -> float:
    """At the end of the present period. A period's amounts count as paid at its end."""
    worth = 0.0
    for period in range(int(ledger[_PAST]) + 1):
        worth = worth * (1 + rate) + cells[at(ledger, period)]
    grown = initial * math.pow(1 + rate, ledger[_PAST] + 1 - paid) if initial else 0
    return worth + latest + grown


def _solve(cells: Vector, ledger: Vector, latest: float, initial: float, paid: float) -> float:
    low, high = -1 + 1e-6, 1.0
    at_low = _worth(cells, ledger, latest, initial, paid, low)
    if not at_low * _worth(cells, ledger, latest, initial, paid, high) < 0:
        return NA
    for _ in range(52):
        middle = (low + high) / 2
        if (_worth(cells, ledger, latest, initial, paid, middle) > 0) == (at_low > 0):
            low = middle
        else:
            high = middle
    return high


def _worth_at(cells: Vector, ledger: Vector, latest: float, growth: float) -> float:
    return _worth(cells, ledger, latest, 0, 0, math.expm1(growth))


def _rate_nearest_zero(cells: Vector, ledger: Vector, latest: float, dt: float) -> float:
    """For each unit of time. It is NaN if no rate makes the amounts worth nothing."""
    least, most = latest, latest
    for period in range(int(ledger[_PAST])):
        least = min(least, cells[at(ledger, period)])
        most = max(most, cells[at(ledger, period)])
    if not least < 0 < most:
        return math.nan
    total = _worth_at(cells, ledger, latest, 0)
    if total == 0:
        return 0
    near, far = 0.0, _NEAREST_GROWTH
    while near < _FARTHEST_GROWTH:
        if _worth_at(cells, ledger, latest, far * dt) * total < 0:
            return math.expm1(_root(cells, ledger, latest, near * dt, far * dt, total) / dt)
        if _worth_at(cells, ledger, latest, -far * dt) * total < 0:
            return math.expm1(_root(cells, ledger, latest, -near * dt, -far * dt, total) / dt)
        near, far = far, far * _WIDENING
    return math.nan


def _root(
    cells: Vector, ledger: Vector, latest: float, near: float, far: float, total: float
) -> float:
    """The worth has the sign of the total at `near`, and the other sign at `far`."""
    for _ in range(40):
        middle = (near + far) / 2
        if _worth_at(cells, ledger, latest, middle) * total > 0:
            near = middle
        else:
            far = middle
    return far
