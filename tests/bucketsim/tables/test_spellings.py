"""A name that differs from another only in case is matched or refused."""

import pytest

from bucketsim import BadInput
from tests.scenarios import scenario, shop, simulate

SHIFTS = [
    {"calendar": "days", "from": "06:00", "to": "10:00"},
    {"calendar": "DAYS", "from": "10:00", "to": "14:00"},
]


def flow_time(**stations):
    """Of 6 hours of work that is released at midnight."""
    stations["saw"] = {"calendar": "days"}
    line = shop({"saw": 6}, stations=stations, shifts=SHIFTS)
    line["releases"] = [{"product": "part", "at": 0}]
    return simulate({"s": line}, time_unit="hour", horizon=48, bucket=48)["s.flow_time.part"].mean


def test_a_shift_belongs_to_its_calendar_in_any_case():
    assert flow_time() == 12


def test_calendars_that_are_both_used_stay_two():
    assert flow_time(drill={"calendar": "DAYS"}) == 24 + 8


def painting(*setups):
    steps = {"a": "red", "b": "RED"}
    return {
        "kind": "des",
        "stations": {"booth": {"setups": list(setups)}},
        "products": {
            name: {"route": [{"station": "booth", "time": 1, "family": family}]}
            for name, family in steps.items()
        },
        "releases": [{"product": name, "at": 0} for name in steps],
    }


def test_families_are_two_only_if_the_setups_name_both():
    with pytest.raises(BadInput, match='is the family "RED" the same as "red"'):
        simulate({"s": painting({"time": 2})})
    both = painting({"from": "red", "to": "RED", "time": 2})
    assert simulate({"s": both})["s.makespan"].mean == 4


ROUTED = {"routings": [{"item": "a", "station": "Saw", "time": 1}]}
USES = [{"parent": "a", "component": "b", "quantity": 1, "alternative": n} for n in "xX"]


@pytest.mark.parametrize(
    ("planner", "shops", "message"),
    [
        (ROUTED, {"s": {"products": {"A": {"holding_cost": 1}}}}, '"A" the same as the item "a"'),
        (
            ROUTED | {"items": [{"item": "a", "made_at": "s"}]},
            {"s": {}, "t": {"stations": {"saw": {}}}},
            'which shop has "Saw"',
        ),
        ({"bom": USES}, {}, 'is the alternative "X" the same as "x"'),
        ({"units": [{"item": "A", "from": "box", "to": "pc", "factor": 9}]}, {}, 'no item "A"'),
    ],
)
def test_a_slip_that_would_drop_a_row_is_refused(planner, shops, message):
    federates = {"p": {"kind": "mrp", "items": [{"item": "a"}, {"item": "b"}], **planner}}
    federates |= {name: {"kind": "des", **keys} for name, keys in shops.items()}
    with pytest.raises(BadInput, match=message), scenario(federates)._loaded():
        pass
