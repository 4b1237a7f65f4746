"""Lots that are split into pieces, and that come together again."""

from federates.native.kernels import apart, kernel
from federates.native.tables import NONE
from federates.shop.kernels.common.lines import depart, line_up
from federates.shop.kernels.common.parts import free_row, mark_of, new_row
from federates.shop.kernels.tables.shop import Shop


@kernel
def _move_units(shop: Shop, source: int, units: int) -> int:
    """A new piece, with the first units of a lot or of another piece."""
    index = new_row(shop)
    new, old = shop.parts[index], shop.parts[source]
    new.product, new.number, new.born, new.origin = old.product, old.number, old.born, old.origin
    new.rank, new.due, new.order, new.priority = old.rank, old.due, old.order, old.priority
    new.step, new.ready, new.arrive, new.start = old.step, old.ready, old.arrive, old.start
    new.laps, new.inside, new.built_in, new.done, new.next = old.laps, 0, 0, NONE, NONE
    new.quantity, new.piece, new.lot = units, max(old.piece, 1), old.lot if old.piece else source
    new.work_left = 0
    old.quantity -= units
    shop.parts[new.lot].pieces += 1
    for place in range(shop.clock.part_marks):
        shop.marks[mark_of(shop, index, place)] = shop.marks[mark_of(shop, source, place)]
    return index


@kernel
def as_piece(shop: Shop, index: int) -> int:
    """A piece with all that this part has, the server that it holds included."""
    lot = shop.parts[index]
    if lot.piece:
        return index
    whole = _move_units(shop, index, lot.quantity)
    piece = shop.parts[whole]
    piece.done, piece.server, piece.finish = lot.done, lot.server, lot.finish
    lot.done, lot.step = NONE, 0
    return whole


@kernel
def cut_off(shop: Shop, index: int, units: int) -> int:
    """A piece with the first units of this one, which keeps the rest."""
    front = _move_units(shop, index, units)
    shop.parts[index].piece += units
    return front


@apart
def divide(shop: Shop, index: int, size: int) -> int:
    """Line up all pieces but the last, and return that. It holds the lot's server."""
    if shop.parts[index].quantity > size:
        index = as_piece(shop, index)
    while shop.parts[index].quantity > size:
        line_up(shop, cut_off(shop, index, size))
    return index


@apart
def gather(shop: Shop, index: int, tick: int) -> int:
    """A piece returns to its lot. Returns the lot if that was its last, or else NONE."""
    piece = shop.parts[index]
    lot = shop.parts[piece.lot]
    depart(shop, piece, tick)
    if piece.quantity:
        lot.step = max(lot.step, piece.step)
    lot.quantity, lot.laps, lot.ready = (
        lot.quantity + piece.quantity,
        max(lot.laps, piece.laps),
        tick,
    )
    for place in range(shop.clock.part_marks):
        own = mark_of(shop, piece.lot, place)
        shop.marks[own] = max(shop.marks[own], shop.marks[mark_of(shop, index, place)])
    lot.pieces -= 1
    piece.quantity, piece.piece = 0, 0
    free_row(shop, index)
    return NONE if lot.pieces else piece.lot
