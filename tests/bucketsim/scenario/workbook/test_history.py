"""A sales history is no backlog. It gives the demand that the order book does not have yet."""

import pytest

import bucketsim
from bucketsim.scenario.workbook.history import WEEK, Sale, SalesLevel, levels, unbooked
from protocol.time import DAY
from tests.bucketsim.scenario.workbook.plants import (
    CENTRES,
    HISTORY,
    ROUTINGS,
    STOOLS,
    day,
    load,
    remarks,
    settings,
)

DATED = ["Item", "Due date", "Qty"]
FULL_BOOK = [DATED, *(["stool", day(n), 2] for n in range(14))]
PLANT = STOOLS | {"Orders": FULL_BOOK, "Sales history": HISTORY}


def demand(folder, sheets):
    return bucketsim.run(load(folder, sheets), on="inline")["planner.demand"].mean


@pytest.mark.parametrize(
    ("chosen", "units"),
    [
        ({"history": "average"}, 2 * 70),
        ({"history": "average", "history_level": "50%"}, 2 * 14 + 56),
        ({"history": "unused"}, 2 * 14),
    ],
)
def test_demand_goes_on_at_the_historys_level_where_the_book_ends(chosen, units, tmp_path):
    found = demand(tmp_path, PLANT | settings(horizon=70, **chosen))
    assert found == pytest.approx(units, abs=2)  # the first order comes after one interval


@pytest.mark.parametrize("header", ["Shipped", "Open qty"])
def test_what_has_shipped_still_counts_as_history(header, tmp_path):
    head, *rows = HISTORY
    last = [row[head.index("Qty")] if header == "Shipped" else 0 for row in rows]
    history = [[*head, header], *([*row, cell] for row, cell in zip(rows, last, strict=True))]
    sheets = PLANT | {"Sales history": history} | settings(horizon=70, history="average")
    assert demand(tmp_path, sheets) == pytest.approx(2 * 70, abs=2)


def test_random_orders_have_that_mean(tmp_path):
    # 56 Poisson orders of 2 have a deviation of 15 units, so 200 runs have an error of about 1.
    found = demand(tmp_path, PLANT | settings(horizon=70, replications=200))
    assert found == pytest.approx(2 * 70, abs=4)


def test_a_shop_gets_the_same_level(tmp_path):
    sheets = {"Routings": ROUTINGS, "Work centres": CENTRES, "Sales history": HISTORY}
    scenario = load(tmp_path, sheets | settings(horizon=70, history="average"))
    completed = bucketsim.run(scenario, on="inline")["shop.completed.stool"].mean
    assert completed == pytest.approx(2 * 70, abs=2)


def test_a_forecast_takes_the_historys_place_and_orders_consume_it(tmp_path):
    sheets = PLANT | {"Forecast": [["Item", "Date", "Qty"], ["stool", day(0), 40]]}
    assert demand(tmp_path, sheets) == 40
    assert "[Sales history]: not used" in remarks(load(tmp_path, sheets))[0]


def weeks_of(*counts):
    """So many orders of one unit on the last day of each week."""
    weeks = enumerate(counts, 1)
    return [Sale("a", week * WEEK - DAY, 1) for week, count in weeks for _ in range(count)]


TEN_A_WEEK = {"a": SalesLevel(WEEK / 10, 1, 0)}


def test_a_book_that_thins_out_is_filled_up():
    found = unbooked(weeks_of(10, 6, 2), TEN_A_WEEK, 1, 0)
    assert found == [(WEEK, 0.4), (2 * WEEK, 0.8), (3 * WEEK, 1)]


def test_a_week_that_is_quiet_by_chance_is_not_filled_up():
    assert unbooked(weeks_of(6, 14, 7, 13), TEN_A_WEEK, 1, 0) == [(4 * WEEK, 1)]


def test_only_the_last_year_counts():
    sales = [Sale("a", n * DAY, 9 if n < 300 else 1) for n in range(700)]
    assert levels(sales, [])["a"].rate * DAY == pytest.approx(1, rel=0.01)


def test_totals_of_periods_are_not_taken_for_single_orders():
    totals = [Sale("a", n * 4 * WEEK, 80) for n in range(6)]
    assert levels(totals, [])["a"] == (WEEK, 20, 0, True)
    assert levels(totals, [Sale("a", 0, 5)])["a"] == (WEEK / 4, 5, 0, False)
