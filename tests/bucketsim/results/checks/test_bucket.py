"""Whether one run shows that its bucket decides the result."""

import re

import pytest

from tests.scenarios import simulate, vensim


def plant(bucket, minutes=60, item=(), demand=({"rate": 12},), horizon=120, **planner):
    """Twelve frames a day keep a station half busy, and nothing is random."""
    planner = {
        "kind": "mrp",
        "items": [{"item": "frame", "lead_time": 2, "on_hand": 36, **dict(item)}],
        "routings": [{"item": "frame", "station": "saw", "time": f"{minutes} min"}],
        "demand": [{"item": "frame", **row} for row in demand],
        **planner,
    }
    federates = {"planner": planner, "shop": {"kind": "des"}}
    return simulate(federates, bucket=bucket, horizon=horizon, warmup=24)


def check_of(results):
    return next(each for each in results.summary["checks"] if each["name"] == "bucket")


def advised_size(check):
    return float(re.search(r"`bucket: ([\d.]+) days?`", check["remedy"])[1])


def test_a_bucket_beyond_the_lead_time_that_makes_all_orders_late_fails_and_its_remedy_works():
    results = plant(bucket=6)
    check = check_of(results)
    assert (results["planner.service_level"].mean, check["result"]) == (0, "failed")
    assert "bucket of 6 days" in check["detail"]
    assert 'exceeds the lead time of "frame", 2 days' in check["detail"]
    assert "`period: 6 days`" in check["remedy"]
    for planner in ({}, {"period": 6}):
        mended = plant(advised_size(check), **planner)
        assert (mended["planner.service_level"].mean, check_of(mended)["result"]) == (1, "passed")


def test_orders_that_are_late_only_by_the_wait_for_a_barrier_are_counted():
    # A lot of 72 starts on day 4 and is done on day 7. It is due on day 9, and booked on day 12.
    check = check_of(plant(bucket=6, period=6))
    assert check["detail"] == (
        "planner: finished work waits up to 6 days for a barrier, and 100.0% of the customer "
        "orders are late only by that wait."
    )
    assert "period" not in check["remedy"]


def test_orders_within_the_tolerance_are_not_late_by_the_wait():
    assert check_of(plant(bucket=6, period=6, tolerance=3))["result"] == "passed"


def test_orders_that_are_late_anyway_do_not_blame_the_bucket():
    results = plant(bucket=1, minutes=150)
    assert results["planner.service_level"].mean == 0
    assert check_of(results)["result"] == "passed"


def test_a_component_that_waits_for_a_barrier_makes_its_parent_late():
    # The tube is done on day 8.5, and booked on day 10. The frame then takes until 13, not 11.5.
    keys = {
        "items": [{"item": "frame", "lead_time": 4}, {"item": "tube", "lead_time": 2}],
        "bom": [{"parent": "frame", "component": "tube", "quantity": 1}],
        "routings": [
            {"item": "frame", "station": "bench", "time": 3},
            {"item": "tube", "station": "saw", "time": 2.5},
        ],
        "demand": [{"item": "frame", "due": 12, "quantity": 1}],
        "period": 2,
    }
    federates = {"planner": {"kind": "mrp", **keys}, "shop": {"kind": "des"}}
    coarse, fine = (simulate(federates, bucket=size, horizon=20) for size in (2, 0.5))
    assert [each["planner.service_level"].mean for each in (coarse, fine)] == [0, 1]
    assert [check_of(each)["result"] for each in (coarse, fine)] == ["failed", "passed"]


def test_orders_that_a_barrier_releases_in_a_bunch_fail_though_no_customer_waits():
    # Four days' tubes are booked at once, so three or four orders for frames start together.
    frame = {"item": "frame", "lead_time": 1, "on_hand": 200, "safety_stock": 200}
    keys = {
        "items": [frame, {"item": "tube", "lead_time": 1}],
        "bom": [{"parent": "frame", "component": "tube", "quantity": 1}],
        "routings": [{"item": name, "station": name, "time": "1 h"} for name in ("frame", "tube")],
        "demand": [{"item": "frame", "rate": 12}],
        "period": 1,
    }
    federates = {"planner": {"kind": "mrp", **keys}, "shop": {"kind": "des"}}
    coarse, fine = (simulate(federates, bucket=size, horizon=60, warmup=20) for size in (4, 1))
    assert coarse["shop.flow_time.frame"].mean > 2 * fine["shop.flow_time.frame"].mean
    assert "in a bunch" in check_of(coarse)["detail"]
    assert check_of(fine)["result"] == "passed"


def test_stock_that_the_bucket_makes_fails_unless_the_period_is_meant():
    # A bucket's 72 are there 3 days early, which is 36 on average, and each took 0.05 days.
    check = check_of(plant(bucket=6, minutes=1, item={"lead_time": 0.05}))
    assert "100.0% of the stock is there because" in check["detail"]
    assert check_of(plant(bucket=6, minutes=1, period=6))["result"] == "passed"


def test_lots_that_the_bucket_makes_fail_though_the_stock_hides_them():
    reserve = {"safety_stock": 1000, "on_hand": 1000}
    assert "sizes the shops' lots" in check_of(plant(bucket=6, minutes=1, item=reserve))["detail"]
    fixed = reserve | {"lot_rule": "fixed_quantity", "lot_size": 144}
    assert check_of(plant(bucket=6, minutes=1, item=fixed))["result"] == "passed"


def test_a_long_bucket_passes_where_it_changes_nothing():
    demand = [{"due": day, "quantity": 20} for day in range(6, 120, 6)]
    coarse, fine = (plant(size, demand=demand) for size in (6, 1))
    assert coarse["planner.stock"].mean == pytest.approx(fine["planner.stock"].mean)
    assert check_of(coarse)["result"] == "passed"


def test_a_bucket_beyond_the_notice_that_is_left_fails():
    # An order that comes just after a barrier is planned 4 days later, and has only 1 to spare.
    def bought(bucket):
        demand = [
            {"item": "x", "due": day + 0.5, "quantity": 5, "notice": 5} for day in range(9, 90)
        ]
        planner = {"kind": "mrp", "items": [{"item": "x", "lead_time": 4}], "demand": demand}
        return simulate({"planner": planner}, bucket=bucket, horizon=96)

    check = check_of(bought(4))
    assert 'the notice to spare for orders of "x", 1 day' in check["detail"]
    assert bought(advised_size(check))["planner.service_level"].mean == 1


def test_a_size_that_a_policy_chose_is_a_planning_decision():
    check = check_of(plant({"policy": "cost", "size": 6, "step": 1, "min": 5, "max": 8}))
    assert check["result"] == "passed"
    assert "planning decision" in check["detail"]


def test_a_long_run_is_judged_by_a_sample_of_its_buckets():
    check = check_of(plant(bucket=6, period=6, horizon=2400))
    assert "100.0% of the customer orders are late only" in check["detail"]


@pytest.mark.parametrize(("bucket", "result"), [(0.25, "passed"), (2, "failed")])
def test_a_loop_that_swings_only_by_the_delay_of_its_links_fails(tmp_path, bucket, result):
    # Without any delay, the stock goes straight to 100, with a time constant of 2 days.
    folders = [tmp_path / name for name in ("store", "buyer")]
    for folder in folders:
        folder.mkdir()
    store = vensim(folders[0], "Stock = INTEG(Supply - 20, 60)", "Supply = 20", step=0.25)
    buyer = vensim(folders[1], "Seen = 60", "Order = MAX(0, 20 + (100 - Seen) / 2)", step=0.25)
    links = [("store.Stock", "buyer.Seen"), ("buyer.Order", "store.Supply")]
    results = simulate({"store": store, "buyer": buyer}, links, bucket=bucket, horizon=120)
    check = check_of(results)
    assert check["result"] == result
    if result == "failed":
        assert "store -> buyer -> store" in check["detail"]
        assert advised_size(check) <= 0.5
