"""Working days, months and exact dates. 1 March 2027 is a Monday."""

import pytest

import bucketsim
from bucketsim import BadInput
from tests.federates.mrp.planning import bom, planned, rows
from tests.scenarios import scenario, shop, simulate

MARCH = {"start": "2027-03-01"}
EASTER = {
    "working_days": "mon-fri",
    "holidays": ["2027-03-26", {"from": "29.3.2027", "to": "30.3.2027"}],
}


def sale(item, due, quantity=10, **more):
    return {"item": item, "due": due, "quantity": quantity, **more}


@pytest.mark.parametrize(
    ("lead", "due", "release"),
    [
        (1, "2027-03-08", "2027-03-05"),
        (3, "2027-03-08", "2027-03-05"),
        ("3 workdays", "2027-03-08", "2027-03-03"),
        ("1 working day", "2027-03-07", "2027-03-05"),
        ("2 wd", "2027-04-01", "2027-03-25"),
        ("0.5 workday", "2027-03-08", "2027-03-05 12:00"),
        (0, "2027-03-29", "2027-03-25"),
    ],
)
@pytest.mark.parametrize("netting", ["buckets", "dates"])
def test_nothing_is_released_on_a_day_off(lead, due, release, netting):
    planner = {"items": [{"item": "x", "lead_time": lead}], "demand": [sale("x", due)]}
    plan = planned(planner | {"netting": netting}, horizon=40, calendar=EASTER, **MARCH)
    assert rows(plan.orders, "release_date", "due_date") == [(release, due)]


@pytest.mark.parametrize(("start", "days"), [("2027-03-01", 5), ("2027-03-02", 7)])
def test_five_working_days_end_with_friday_or_with_the_next_monday(start, days):
    planner = {"items": [{"item": "x", "lead_time": "5 wd"}], "demand": [sale("x", 0)]}
    keys = {"start": start, "calendar": EASTER, "horizon": 10, "bucket": 1}
    results = simulate({"p": {"kind": "mrp", **planner}}, **keys)
    assert rows(results.orders, "released", "completed") == [(0, days)]


def test_a_runs_orders_and_deliveries_have_dates(tmp_path):
    items = [{"item": "x", "lead_time": 2.5}]
    planner = {"kind": "mrp", "items": items, "demand": [sale("x", 1), sale("x", 11)]}
    results = bucketsim.run(scenario({"p": planner}, **MARCH), tmp_path, on="inline")
    assert rows(results.orders, "released_date", "completed_date") == [
        ("2027-03-01", "2027-03-03 12:00"),
        ("2027-03-09 12:00", ""),
    ]
    assert (tmp_path / "deliveries.csv").read_text("utf-8").splitlines() == [
        "federate,replication,order,item,quantity,due,shipped,due_date,shipped_date",
        "p,0,1,x,10,1,2.5,2027-03-02,2027-03-03 12:00",
    ]


def test_an_item_is_released_on_the_days_of_its_first_station():
    days = {"period": "1 week", "shifts": [{"from": 0, "to": 5}]}
    plant = shop(
        {"mill": 0.01}, product="x", calendars={"c": days}, stations={"mill": {"calendar": "c"}}
    )
    planner = {"items": [{"item": "x", "lead_time": 1, "made_at": "s"}], "demand": [sale("x", 7)]}
    assert rows(planned(planner, {"s": plant}, **MARCH).orders, "release") == [(4,)]


def test_shops_stand_still_on_days_off_but_for_their_unlimited_stations():
    stations = {"cure": {"servers": "unlimited"}}
    plant = shop(
        {"mill": 2, "cure": 3}, stations=stations, sources=[{"product": "part", "at": [24]}]
    )
    for kind in ("des", "fast"):
        keys = {"horizon": 40, "calendar": EASTER, "trace": True, **MARCH}
        results = simulate({"s": plant | {"kind": kind}}, **keys)
        assert list(results.trace.finish) == [31, 34]  # Thursday, and the Wednesday after Easter


def test_holidays_come_from_a_file_and_working_days_need_a_calendar(tmp_path):
    (tmp_path / "off.csv").write_text("Name;Date\nWorks outing;05.03.2027\n", "utf-8")
    planner = {"items": [{"item": "x", "lead_time": "1 workday"}], "demand": [sale("x", 7)]}
    calendar = {"working_days": ["Mon", "tue-Friday"], "holidays": "off.csv"}
    assert list(planned(planner, folder=tmp_path, calendar=calendar, **MARCH).orders.release) == [3]
    with pytest.raises(BadInput, match="working days need `start` and `calendar"):
        planned(planner, **MARCH)


@pytest.mark.parametrize(
    "keys", [{"time_unit": "month", "horizon": 6}, {"bucket": "1 month", "horizon": 180}]
)
def test_monthly_demand_falls_in_its_own_month(keys):
    planner = {
        "items": [{"item": "x", "lead_time": "1 month"}, {"item": "y"}],
        "bom": bom(("x", "y", 1)),
        "demand": [sale("x", f"2027-{month:02}-01", month) for month in range(2, 6)],
    }
    assert rows(planned(planner, start="2027-01-01", **keys).orders, "due_date", "quantity") == [
        *((f"2027-{month:02}-01", month) for month in range(2, 6)),
        *((f"2027-{month - 1:02}-01", month) for month in range(2, 6)),
    ]


CHAIN = {
    "items": [{"item": name, "lead_time": 1} for name in "abcd"],
    "bom": bom(*((parent, component, 1) for parent, component in ("ab", "bc", "cd"))),
}


def test_four_levels_of_a_day_take_four_days_and_buckets_raise_no_alarm():
    planner = CHAIN | {"demand": [sale("a", 19)]}
    exact, bucketed = (planned(planner | {"netting": n}, bucket=7) for n in ("dates", "buckets"))
    assert list(exact.orders.release) == [18, 17, 16, 15]
    assert exact.messages.empty and bucketed.messages.empty
    assert "2 orders lack their lead time only because" in bucketed.notes[0]


@pytest.mark.parametrize("netting", ["buckets", "dates"])
def test_a_true_shortage_is_reported_for_what_the_dates_lack(netting):
    planner = CHAIN | {"demand": [sale("a", 3, 4), sale("a", 6)], "netting": netting}
    found = planned(planner, bucket=7).messages
    assert rows(found[found.action == "shortage"], "item", "quantity", "date") == [("d", 4, 0)]


def test_a_receipt_earlier_in_the_same_bucket_is_in_time():
    planner = {
        "items": [{"item": "x", "lead_time": 3}],
        "demand": [sale("x", 11)],
        "orders": [sale("x", 8)],
    }
    assert planned(planner, bucket=7).messages.empty
    late = planned(planner | {"orders": [sale("x", 12, reference="PO 7")]}, bucket=7, **MARCH)
    assert rows(late.messages, "action", "order", "needed_date")[0] == (
        "expedite",
        "PO 7",
        "2027-03-12",
    )
