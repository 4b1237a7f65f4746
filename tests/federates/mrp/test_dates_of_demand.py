"""Which forecast an order consumes, and when an order is late."""

import pytest

from tests.federates.mrp.planning import planned, rows
from tests.scenarios import shop, simulate


@pytest.mark.parametrize(
    ("ordered", "left"),
    [
        (30, {3: 100, 5: 70, 10: 100, 14: 100}),
        (130, {3: 70, 10: 100, 14: 100}),
        (230, {10: 70, 14: 100}),
        (330, {14: 70}),
        (430, {}),
    ],
)
def test_an_order_consumes_backward_first_and_the_nearest_forecast_first(ordered, left):
    """The window of the order on day 9 reaches from 3 to 14, so days 2 and 15 keep theirs."""
    demand = [
        {"item": "x", "due": due, "quantity": 100, "type": "forecast"}
        for due in (2, 3, 5, 10, 14, 15)
    ]
    demand.append({"item": "x", "due": 9, "quantity": ordered})
    window = {"backward": 6, "forward": 5}
    plan = planned({"items": [{"item": "x"}], "demand": demand, "consumption": window})
    assert dict(rows(plan.orders, "due", "quantity")) == {2: 100, 9: ordered, 15: 100} | left


@pytest.mark.parametrize(("tolerance", "late"), [(0, 1), (1.5, 1), (2, 0), (3, 0)])
def test_an_order_that_is_two_days_overdue_and_ships_at_once_goes_by_the_tolerance(tolerance, late):
    planner = {
        "kind": "mrp",
        "items": [{"item": "x", "on_hand": 5}],
        "demand": [{"item": "x", "due": -2, "quantity": 5}],
        "tolerance": tolerance,
    }
    results = simulate({"p": planner})
    assert (results["p.late_orders"].mean, results["p.service_level"].mean) == (late, 1 - late)


@pytest.mark.parametrize(
    ("tolerance", "replans", "late"),
    [(0, [4, 5, 6], 1), (1, [5, 6], 1), (1.5, [6], 1), (2.75, [], 1), (3, [], 0)],
)
def test_an_order_from_a_slow_shop_goes_by_the_tolerance(tolerance, replans, late):
    """It is due at 4, is done at 6.5, and can be shipped from the barrier at 7."""
    planner = {
        "kind": "mrp",
        "items": [{"item": "part", "made_at": "s"}],
        "demand": [{"item": "part", "due": 4, "quantity": 7}],
        "tolerance": tolerance,
    }
    results = simulate({"p": planner, "s": shop({"m": 0.5})})
    assert (list(results.replans.time), results["p.late_orders"].mean) == (replans, late)


def forecasts(*dues):
    return [{"item": "x", "due": due, "quantity": 100, "type": "forecast"} for due in dues]


@pytest.mark.parametrize(
    ("dues", "order", "consumed"),
    [
        ((2, 8, 10), 1, None),
        ((2, 8, 10), 7, 2),
        ((2, 8, 10), 8, 8),
        ((2, 8, 10), 15, 10),
        ((2, 8, 10), 16, None),
        ((2,), 27, 2),
    ],
)
def test_a_forecast_lasts_until_the_next_and_the_last_as_long_as_the_longest(dues, order, consumed):
    demand = [*forecasts(*dues), {"item": "x", "due": order, "quantity": 130}]
    plan = planned({"items": [{"item": "x"}], "demand": demand})
    left = {due: 100 for due in dues if due != consumed}
    assert dict(rows(plan.orders, "due", "quantity")) == left | {order: 130}


@pytest.mark.parametrize(
    ("ordered", "horizon", "lots"), [(130, 6, [(3, 70)]), (230, 11, [(9, 230), (10, 70)])]
)
def test_an_order_that_comes_in_a_run_consumes_the_nearest_forecast_first(ordered, horizon, lots):
    """It comes on day 1 and is due on day 9."""
    order = {"item": "x", "every": 1, "to": 1.5, "notice": 8, "quantity": ordered}
    planner = {
        "kind": "mrp",
        "items": [{"item": "x"}],
        "demand": [*forecasts(3, 5, 10, 14), order],
        "consumption": {"backward": 6, "forward": 5},
    }
    assert rows(simulate({"p": planner}, horizon=horizon).orders, "due", "quantity") == lots
