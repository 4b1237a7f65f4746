"""How much of an item's own unit a row's quantity is."""

import pytest

from federates.mrp.model.units import Conversions, is_a_measure
from federates.mrp.spec.tables import MrpSpec
from protocol.errors import BadInput
from protocol.time import DAY

BOXES = [
    {"from": "box", "to": "pcs", "factor": 10},
    {"item": "nut", "from": "Box", "to": "pcs", "factor": 50},
    {"item": "nut", "from": "pcs", "to": "g", "factor": 4},
]


def conversions(**units):
    items = [{"item": item, "unit": unit} for item, unit in units.items()]
    return Conversions(MrpSpec.read({"items": items, "units": BOXES}, DAY))


@pytest.mark.parametrize(
    ("item", "own", "given", "factor"),
    [
        ("pin", "kg", None, 1),
        ("pin", "roll", "roll", 1),
        ("pin", "kg", "Kg(s).", 1),
        ("pin", "g", "lb", 453.59237),
        ("pin", "ft", "in", 1 / 12),
        ("pin", "pair", "dozen", 6),
        ("pin", "ea", "box", 10),
        ("nut", "ea", "box", 50),
        ("nut", "box", "kg", 1000 / 4 / 50),
    ],
)
def test_a_factor_goes_by_the_items_own_conversions_first(item, own, given, factor):
    assert conversions(**{item: own}).factor(item, item, given, []) == pytest.approx(factor, 1e-14)


def test_another_items_conversion_does_not_count():
    with pytest.raises(BadInput, match='"pin" is kept in kg, and this row has box'):
        conversions(pin="kg").factor("pin", "pin", "box", [])


def test_an_item_without_a_unit_takes_the_first_that_it_is_seen_in():
    known = conversions(pin=None, nut=None)
    seen = [("pin", "kg"), ("nut", "m"), ("pin", "kilogram")]
    assert [known.factor(item, item, unit, []) for item, unit in seen] == [1, 1, 1]
    with pytest.raises(BadInput, match='"pin" is in g here, and in kg elsewhere'):
        known.factor("pin", "pin", "g", [])


def test_weights_volumes_and_lengths_are_measures():
    units = [None, "pcs", "box", "KG", "ml", "ft"]
    assert [unit for unit in units if is_a_measure(unit)] == ["KG", "ml", "ft"]
