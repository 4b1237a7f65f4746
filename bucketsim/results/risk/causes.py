"""The causes of late orders: from an order's overrun to a station, and then into words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.risk.shares import Integers, commonest, last_of_each
from federates.interface import delays
from federates.native.tables import NONE

PLANNED_LATE, COMPONENTS, UNFILLED = range(delays.WORK + 1, delays.WORK + 4)
"""The coarser causes that deliveries alone can tell."""
_WORDS = {
    delays.NO_SUPPLY: "nothing was on order for {}",
    delays.LEAD_TIME: "promised inside the lead time of {}",
    delays.OPEN_ORDER: "an open order for {} is due too late",
    delays.SCRAP: "scrap of {}",
    delays.SUPPLIER: "late delivery of the purchased item {}",
    delays.OVERRUN: "making {} takes longer than its lead time",
    delays.BARRIER: "{} is made, but not booked until the bucket ends",
    delays.LATE_RELEASE: "{} is released no sooner than it is due",
    delays.PAST_DUE: "{} was due before the start",
    delays.QUEUE: "waiting at {}",
    delays.DOWN: "downtime at {}",
    delays.WORK: "the work at {} takes longer than the time allowed",
    PLANNED_LATE: "the order for {} was planned too late",
    COMPONENTS: "the order for {} was short of components",
    UNFILLED: "no completed order for {} filled it",
}
_ORDER_BITS = 40


class Causes(NamedTuple):
    """One for each late delivery."""

    kind: Integers
    item: Integers
    station: Integers
    """NONE unless the kind is one of a station's."""

    def at(self, places: NDArray[Any]) -> "Causes":
        return Causes(*(column[places] for column in self))

    def codes(self) -> Integers:
        """Equal for causes of one kind at one station or, if they have none, of one item."""
        at_fault = np.where(self.station == NONE, self.item, self.station)
        codes: Integers = at_fault * len(_WORDS) + self.kind
        return codes

    def main(self, groups: Integers) -> "Causes":
        """Each group's most frequent cause, with the item that it most often held up."""
        codes, chosen = self.codes(), np.zeros(groups.max(initial=0) + 1, np.int64)
        places = commonest(groups, codes)
        chosen[groups[places]] = codes[places]
        agree = np.flatnonzero(codes == chosen[groups])
        return self.at(agree[commonest(groups[agree], self.item[agree])])


def at_stations(lots: NDArray[Any], overrun: Integers) -> tuple[Integers, Integers]:
    """The kind and the station. Waiting is the cause if it explains at least half the overrun."""
    waited = (lots["waited_at"] != NONE) & (2 * lots["lost"] >= overrun)
    waited |= lots["worked_at"] == NONE
    kind = np.where(waited, np.where(lots["was_down"], delays.DOWN, delays.QUEUE), delays.WORK)
    station = np.where(waited, lots["waited_at"], lots["worked_at"])
    return np.where(station == NONE, delays.OVERRUN, kind), station


def traced(late: NDArray[Any], lots: NDArray[Any]) -> Causes:
    """The causes of a planner's late deliveries, given the rows of its shops' lots."""
    causes = Causes(late["cause"].copy(), late["item"], np.full(len(late), NONE))
    is_past_due = late["due"] < 0
    causes.kind[is_past_due & (causes.kind == delays.LEAD_TIME)] = delays.PAST_DUE
    overran = np.flatnonzero(causes.kind == delays.OVERRUN)
    if not (len(overran) and len(lots)):
        return causes
    wanted = _key(late)[overran]
    lots = lots.compress(_is_among(_key(lots), wanted))
    if not len(lots):
        return causes
    keys, whole = _by_order(lots)
    places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    overran, places = overran[keys[places] == wanted], places[keys[places] == wanted]
    found = at_stations(whole[places], late["overrun"][overran])
    causes.kind[overran], causes.station[overran] = found
    return causes


def _key(rows: NDArray[Any]) -> Integers:
    keys: Integers = (rows["replication"] << _ORDER_BITS) + rows["order"]
    return keys


def _is_among(keys: Integers, wanted: Integers) -> NDArray[np.bool_]:
    """As `np.isin`, which would sort all the keys."""
    in_order = np.sort(wanted)
    found: NDArray[np.bool_] = in_order.take(in_order.searchsorted(keys), mode="clip") == keys
    return found


def _by_order(lots: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """One row for each order, whose lot may have been in several shops."""
    keys, firsts, groups = np.unique(_key(lots), return_index=True, return_inverse=True)
    if len(keys) == len(lots):
        return keys, lots.take(firsts)
    whole = lots[last_of_each(groups, lots["longest_wait"])]
    whole["worked_at"] = lots["worked_at"][last_of_each(groups, lots["longest_work"])]
    whole["lost"] = np.bincount(groups, lots["lost"])
    return keys, whole


def in_words(
    causes: Causes, items: Sequence[str], stations: Sequence[str], names_item: bool = True
) -> tuple[list[str], list[str], Integers]:
    """The distinct causes, the station or the item at fault in each, and each cause's place."""
    codes = causes.codes() * len(items) + causes.item
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    texts, at_fault = [], []
    for kind, item, station in zip(*(each.tolist() for each in causes.at(firsts)), strict=True):
        at_fault.append(items[item] if station == NONE else stations[station])
        whose = f", for {items[item]}" if station != NONE and names_item else ""
        texts.append(_WORDS[kind].format(at_fault[-1]) + whose)
    return texts, at_fault, places
