"""Allocations and markets. Each party's share falls or rises with a price.

A profile is a shape, a priority and a width. The price that clears is found by bisection.
"""

import math

from federates.sd.functions.mathematics import normal_below
from federates.sd.lowering.arguments import Argument
from federates.sd.lowering.builtins import Reused, Terms, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import ONE, Node, Stretch, apply, arithmetic, choose
from federates.sd.machine.header import Vector
from federates.sd.tree import NA, Invalid

_SHAPE, _PRIORITY, _WIDTH, _FIELDS = range(4)
_FIXED, _RECTANGULAR, _TRIANGULAR, _NORMAL, _EXPONENTIAL, _EXACT_NORMAL = range(6)
_QUANTITY, _PARTY = _FIELDS, _FIELDS + 1
"""A party is a profile and then its quantity."""
_HALVINGS = 64


@builtin(vensim="ALLOCATE AVAILABLE")
def allocate_available(
    site: CallSite, requests: Argument, profiles: Argument, supply: Node
) -> Node:
    given = requests.gathered()
    parties, count = _parties(site, given.cells, profiles)
    return given.own_element(site.filled(given.cells.length, _allocate, parties, count, supply))


@builtin(vensim="ALLOCATE BY PRIORITY")
def allocate_by_priority(
    site: CallSite, requests: Argument, priorities: Argument, used: Node, width: Node, supply: Node
) -> Node:
    given = requests.gathered()
    count, parties = given.cells.length, _ranked(site, given.cells, priorities, used, width)
    return given.own_element(site.filled(count, _allocate, parties, count, supply))


@builtin(xmile="ALLOCATE")
def allocate(
    site: CallSite,
    supply: Reused,
    index: Node,
    requests: Terms,
    priorities: Terms,
    width: Reused,
    shape: Node = ONE,
) -> Node:
    """Stella's, which gives the share of the element that `index` numbers."""
    if len(requests.axes) != 1 or requests.folding.conditions:
        raise Invalid("must give ALLOCATE targets and priorities along the same one dimension.")
    wanted, ranks = (site.vector(each.value, requests.axes) for each in (requests, priorities))
    count, shape = wanted.length, site.hold(shape)
    is_normal = arithmetic("=", shape, _NORMAL)
    problem = "calls ALLOCATE with a shape that is not 1, 2, 3 or 4."
    exact = choose(is_normal, _EXACT_NORMAL, shape)
    checked = site.failing(exact, apply(_is_no_spread, shape), problem)
    parties = site.filled(count * _PARTY, _join_ranked, wanted, ranks, count, count, width, checked)
    amounts = site.filled(count, _allocate, parties, count, supply)
    is_short = apply(_total, parties, count, -math.inf, 1) > supply
    return site.warning(
        apply(_numbered, amounts, count, index),
        is_short & (width > 0) & arithmetic("not", is_normal),
        "has an ALLOCATE whose spread is read as Vensim's width. Compare a run with Stella's.",
    )


def _is_no_spread(shape: float) -> bool:
    return not _RECTANGULAR <= shape <= _EXPONENTIAL or shape != math.floor(shape)


def _numbered(amounts: Vector, count: int, index: float) -> float:
    return amounts[int(index) - 1] if 1 <= index < count + 1 else math.nan


@builtin(vensim="MARKETP")
def market_priority(
    site: CallSite, requests: Argument, priorities: Argument, used: Node, width: Node, supply: Node
) -> Node:
    given = requests.gathered().cells
    return apply(_threshold, _ranked(site, given, priorities, used, width), given.length, supply)


@builtin(vensim="ALLOC P")
def allocate_at(request: float, priority: float, width: float, threshold: float) -> float:
    return request * _share(_RECTANGULAR, priority - threshold, width)


@builtin(vensim="FIND MARKET PRICE")
def market_price(
    site: CallSite, wanted: Argument, buyers: Argument, offered: Argument, sellers: Argument
) -> Node:
    demand = _parties(site, wanted.gathered().cells, buyers)
    return apply(_clear, *demand, *_parties(site, offered.gathered().cells, sellers))


@builtin(vensim="DEMAND AT PRICE")
def demand_at_price(site: CallSite, quantity: Node, profile: Argument, price: Node) -> Node:
    return quantity * _share_of(site, profile, price, 1)


@builtin(vensim="SUPPLY AT PRICE")
def supply_at_price(site: CallSite, quantity: Node, profile: Argument, price: Node) -> Node:
    return quantity * _share_of(site, profile, price, -1)


def _share_of(site: CallSite, profile: Argument, price: Node, side: int) -> Node:
    given = profile.gathered().cells
    return _checked(site, apply(_share_at, given, price, side), given, 1, given.length)


def _parties(site: CallSite, quantities: Stretch, profiles: Argument) -> tuple[Stretch, Node]:
    given, count = profiles.gathered(2), quantities.length
    rows, fields = given.shape
    if rows != count:
        raise Invalid(f"allocates among {count} quantities with {rows} priority profiles.")
    parties = site.filled(count * _PARTY, _join, quantities, given.cells, count, fields)
    return parties, _checked(site, count, given.cells, count, fields)


def _checked(site: CallSite, value: Node | int, profiles: Stretch, count: int, fields: int) -> Node:
    if fields < _FIELDS:
        raise Invalid("needs priority profiles with a type, a priority and a width.")
    problem = "has a priority profile whose type is not from 0 to 4, which is not supported."
    return site.failing(value, apply(_has_unknown_shape, profiles, count, fields), problem)


def _ranked(
    site: CallSite, requests: Stretch, priorities: Argument, used: Node, width: Node
) -> Stretch:
    given, count = priorities.gathered().cells, requests.length
    if given.length != count:
        raise Invalid(f"allocates among {count} requests with {given.length} priorities.")
    return site.filled(
        count * _PARTY, _join_ranked, requests, given, count, used, width, _RECTANGULAR
    )


def _has_unknown_shape(profiles: Vector, count: int, fields: int) -> bool:
    unknown = 0
    for party in range(count):
        unknown += not _FIXED <= profiles[party * fields + _SHAPE] < _EXPONENTIAL + 1
    return unknown > 0


def _join(parties: Vector, quantities: Vector, profiles: Vector, count: int, fields: int) -> None:
    for party in range(count):
        parties[party * _PARTY + _QUANTITY] = max(quantities[party], 0)
        for field in range(_FIELDS):
            parties[party * _PARTY + field] = profiles[party * fields + field]


def _join_ranked(
    parties: Vector,
    requests: Vector,
    priorities: Vector,
    count: int,
    used: int,
    width: float,
    shape: float,
) -> None:
    for place in range(count):
        party = parties[place * _PARTY :]
        party[_SHAPE], party[_PRIORITY], party[_WIDTH] = shape, priorities[place], width
        party[_QUANTITY] = max(requests[place], 0) if place < used else 0


def _share(shape: int, margin: float, width: float) -> float:
    """What a party gets of its quantity, when the price is a margin better than its priority."""
    if shape == _FIXED:
        return 1
    if width <= 0:
        return margin > 0
    z = -abs(margin) / width
    if shape == _RECTANGULAR:
        tail = max(z + 0.5, 0)
    elif shape == _TRIANGULAR:
        tail = 2 * max(z + 0.5, 0) * (z + 0.5)
    elif shape == _EXACT_NORMAL:
        tail = normal_below(z)
    else:
        tail = _normal_tail(-z) if shape == _NORMAL else math.exp(z) / 2
    return 1 - tail if margin > 0 else tail


def _normal_tail(z: float) -> float:
    """Abramowitz and Stegun's formula 26.2.16, since Vensim's output has its error of 1e-5."""
    t = 1 / (1 + 0.33267 * z)
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return density * t * (0.4361836 + t * (-0.1201676 + t * 0.9372980))


def _share_at(profile: Vector, price: float, side: float) -> float:
    """The side is 1 for a buyer, and -1 for a seller."""
    return _share(int(profile[_SHAPE]), side * (profile[_PRIORITY] - price), profile[_WIDTH])


def _amount(parties: Vector, place: int, price: float, side: float) -> float:
    party = parties[place * _PARTY :]
    return party[_QUANTITY] * _share_at(party, price, side)


def _total(parties: Vector, count: int, price: float, side: float) -> float:
    total = 0.0
    for place in range(count):
        total += _amount(parties, place, price, side)
    return total


def _edge(parties: Vector, count: int, direction: float) -> float:
    """The highest or, with a direction of -1, the lowest price that moves any party."""
    edge = -math.inf
    for place in range(count):
        party = parties[place * _PARTY :]
        widths = 0.5 if party[_SHAPE] < _NORMAL else 5 if party[_SHAPE] < _EXPONENTIAL else 10
        if party[_SHAPE] >= _RECTANGULAR:
            edge = max(edge, direction * party[_PRIORITY] + widths * max(party[_WIDTH], 0))
    return direction * edge


def _threshold(parties: Vector, count: int, supply: float) -> float:
    """The lowest price at which the supply is enough."""
    low, high = _edge(parties, count, -1), _edge(parties, count, 1)
    if low > high:
        return 0
    reach = 5 * (high - low) + 1  # into the tails
    low, high = low - reach, high + reach
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _total(parties, count, middle, 1) > supply:
            low = middle
        else:
            high = middle
    return high


def _allocate(amounts: Vector, parties: Vector, count: int, supply: float) -> None:
    """Parties that a hair's breadth in price would satisfy share what is left."""
    supply = max(supply, 0)
    high = _threshold(parties, count, supply)
    low = high - 1e-12 * (1 + abs(high))
    if _total(parties, count, -math.inf, 1) <= supply:
        low, high = -math.inf, -math.inf
    least, most = _total(parties, count, high, 1), _total(parties, count, low, 1)
    for place in range(count):
        amount = _amount(parties, place, high, 1)
        if not least <= supply:  # fixed requests alone are too much
            amount *= supply / least
        elif most > least:
            amount += (_amount(parties, place, low, 1) - amount) * (supply - least) / (most - least)
        amounts[place] = amount


def _clear(buyers: Vector, buyer_count: int, sellers: Vector, seller_count: int) -> float:
    low = min(_edge(buyers, buyer_count, -1), _edge(sellers, seller_count, -1))
    high = max(_edge(buyers, buyer_count, 1), _edge(sellers, seller_count, 1))
    if low > high:
        return NA
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _total(buyers, buyer_count, middle, 1) > _total(sellers, seller_count, middle, -1):
            low = middle
        else:
            high = middle
    return high
