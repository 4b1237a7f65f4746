"""Shops as whole scenarios write them: with dates, with tables, and several at once."""

import datetime
from collections import Counter

import jsonschema
import openpyxl
import pytest

import bucketsim
from bucketsim.scenario.schema import scenario_schema
from tests.commands import write
from tests.federates.shop.running import line, plant, step
from tests.scenarios import simulate

MONDAY = "2027-03-01"


def hours(shop, horizon=168, **keys):
    keys = {"time_unit": "hour", "horizon": horizon, "bucket": horizon, "trace": True} | keys
    return simulate({"shop": {"kind": "hybrid", **shop}}, **keys)


def worked(own, horizon=168, tables=(), **keys):
    """The spans in which a busy station with this calendar works."""
    shop = line({"m": 0.5}, None, {"m": {"calendar": "own"}}, wip=1)
    shop |= dict(tables) or {"calendars": {"own": own}}
    spans = []
    for end in hours(shop, horizon, **keys).trace.finish.dropna():
        spans.append((spans.pop()[0] if spans and spans[-1][1] == end - 0.5 else end - 0.5, end))
    return spans


def test_shifts_follow_the_clock_and_the_week_from_any_start():
    calendar = {"shifts": {"days": "mon-fri", "from": "08:00", "to": "4 pm"}}
    assert worked(calendar, 96, start="2027-03-05 10:00") == [(0, 6), (70, 78), (94, 96)]
    assert worked(calendar, 24) == [(8, 16)]
    assert worked(
        {"period": "1 day", "shifts": [{"from": "06:00", "to": "14:00"}]},
        10,
        start=f"{MONDAY} 06:00",
    ) == [(0, 8)]


def test_a_night_crosses_midnight_and_the_week_and_has_its_break():
    calendar = {
        "shifts": {"days": "sun", "from": "22:00", "to": "06:00"},
        "breaks": {"from": "02:00", "to": "02:30"},
    }
    assert worked(calendar, start=MONDAY) == [(0, 2), (2.5, 6), (166, 168)]


@pytest.mark.parametrize("whose", ["own", "scenario"])
def test_a_holiday_cancels_the_shifts_that_begin_on_it(whose):
    calendar, holidays = {"shifts": {"from": "22:00", "to": "06:00"}}, {"holidays": ["2027-03-02"]}
    keys = {"calendar": holidays} if whose == "scenario" else {}
    spans = worked(calendar | ({} if keys else holidays), 80, start=MONDAY, **keys)
    assert spans == [(0, 6), (22, 30), (70, 78)]


def test_shifts_without_days_keep_the_scenarios_working_days():
    calendar = {"shifts": [{"from": 8, "to": 9}, {"days": "sun", "from": 1, "to": 2}]}
    spans = worked(calendar, start=MONDAY, calendar={"working_days": "mon, wed"})
    assert spans == [(8, 9), (56, 57), (145, 146)]


def test_shifts_that_overlap_add_up():
    shifts = [{"from": 6, "to": 14, "on_duty": 1}, {"from": 12, "to": 20, "on_duty": 1}]
    shop = line({"m": 1}, None, {"m": {"servers": 2, "calendar": "c"}}, wip=4)
    assert (
        hours(shop | {"calendars": {"c": {"shifts": shifts}}}, 24)["shop.completed.part"].mean == 16
    )


@pytest.mark.parametrize("file", ["shifts.csv", "shifts.xlsx"])
def test_shifts_come_from_a_table(tmp_path, file):
    write(tmp_path, {"shifts.csv": "Calendar;Days;Start;End\nown;Mon, Tue;6:30;24:00"})
    book = openpyxl.Workbook()
    book.active.append(["Calendar", "Days", "Start", "End"])
    book.active.append(["own", "Mon-Tue", datetime.time(6, 30), datetime.time(0)])
    book.save(tmp_path / "shifts.xlsx")
    assert worked(None, tables={"shifts": file}, folder=tmp_path) == [(6.5, 24), (30.5, 48)]


def test_the_planner_counts_the_capacity_that_the_shop_works(tmp_path):
    calendar = {"shifts": {"from": "22:00", "to": "06:00"}, "holidays": "2027-03-02"}
    shop = {"kind": "des", "stations": {"m": {"calendar": "c"}}, "calendars": {"c": calendar}}
    planner = {
        "kind": "mrp",
        "items": [{"item": "x"}],
        "demand": [{"item": "x", "due": 3, "quantity": 1}],
    }
    planner["routings"] = [{"item": "x", "station": "m", "time": "1 h"}]
    written = {"time_unit": "day", "start": MONDAY, "horizon": 4, "bucket": 1}
    load = bucketsim.plan(written | {"federates": {"p": planner, "s": shop}}).load
    assert list(load.capacity_hours)[:4] == [8, 6, 2, 8]


def test_machines_outages_sources_and_steps_come_from_tables(tmp_path):
    files = {
        "machines.csv": "station,machine,speed\nm,old,0.5\nm,new,1",
        "service.csv": "Station,Every,First,Time\nm,1 week,0,3 h",
        "sources.csv": "product,every,first,limit\nx,1,2027-03-01 01:00,1",
        "routings.csv": "item,station,time,only on\nx,m,2,old",
    }
    shop = {
        "kind": "des",
        "stations": {"m": {}},
        "machines": "machines.csv",
        "maintenance": "service.csv",
        "sources": "sources.csv",
    }
    planner = {"kind": "mrp", "items": [{"item": "x"}], "routings": "routings.csv"}
    results = simulate(
        {"p": planner, "s": shop}, folder=write(tmp_path, files), time_unit="hour", start=MONDAY
    )
    assert results["s.makespan"].mean == 7


def test_arrival_rates_follow_the_time_of_day(tmp_path):
    write(tmp_path, {"rates.csv": "from,rate\n08:00,1\n10:00,0"})
    shop = line({"m": 0}, rates="rates.csv", spacing="even")
    assert list(hours(shop, 30, start=f"{MONDAY} 09:00", folder=tmp_path).trace.arrive) == [
        1,
        24,
        25,
    ]


def test_an_event_has_a_date():
    events = [{"at": "2027-03-01 02:00", "down": "shop.m", "for": 5}]
    assert hours(line({"m": 4}, [0]), start=MONDAY, events=events)["shop.makespan"].mean == 9
    with pytest.raises(bucketsim.BadInput, match="a date needs the scenario's start"):
        hours(line({"m": 4}, [0]), events=events)
    with pytest.raises(bucketsim.BadInput, match="before the start"):
        hours(line({"m": 4}, [0]), start="2027-04-01", events=events)


def rota(*shifts):
    return {"calendars": {"c": {"period": 24, "shifts": list(shifts)}}}


EARLY = {"from": 6, "to": 14}
NOTED = {
    "count from start, Monday 06:00": line({"m": 1}, [0], {"m": {"calendar": "c"}}) | rota(EARLY),
    'is 3, which exceeds the servers of "m"': line({"m": 1}, [0], {"m": {"calendar": "c"}})
    | rota(EARLY | {"on_duty": 3}),
    "Set at_shift_end": line({"m": 1}, [0], {"m": {"calendar": "c", "servers": 2}})
    | rota(EARLY, {"from": 14, "to": 22, "on_duty": 1}),
    "Set paused_operators": line({"m": 1}, [0], {"m": {"calendar": "c", "operators": "x"}})
    | rota(EARLY)
    | {"operators": {"x": {}}},
    "47% of its draws below zero": line({"m": {"normal": ["10 min", 2]}}, [0]),
}


@pytest.mark.parametrize("note", NOTED)
def test_a_likely_slip_is_pointed_out(note):
    summary = hours(NOTED[note], start=f"{MONDAY} 06:00").summary
    assert note in " ".join(summary["warnings"])


def test_a_distribution_that_yaml_has_split_is_explained(tmp_path):
    text = "time_unit: hour\nfederates: {shop: {sources: [{every: empirical(1,2,2,3)}]}}"
    with pytest.raises(bucketsim.BadInput, match=r"yaml:2: YAML has split empirical\(1.*quotes"):
        bucketsim.load(write(tmp_path, {"scenario.yaml": text}))


def test_the_schema_takes_the_short_forms():
    station = {
        "machines": ["a"],
        "dispatch": ["spt", "lifo"],
        "maintenance": {"parts": 9, "time": "EXPO(1)"},
    }
    shop = plant(
        {"m": station},
        {"p": {"rates": "rates.csv"}},
        p=step("m", {"weighted": {"1": 2}}, scrap="2%", only_on="a", rejoin=True),
    )
    shop["calendars"] = {
        "c": {"shifts": {"days": "mon", "from": "8:00", "to": 9}, "holidays": [MONDAY]}
    }
    written = {
        "time_unit": "hour",
        "horizon": 1,
        "bucket": 1,
        "federates": {"s": {"kind": "des", **shop}},
    }
    jsonschema.validate(written, scenario_schema())


def either(*stations):
    time = {"exponential": 0.3}
    return {"split": [{"share": 0.5, "route": [step(name, time, scrap=0.1)]} for name in stations]}


@pytest.mark.parametrize("listed", [("up", "down"), ("down", "up")])
def test_splits_in_linked_shops_are_independent_and_draw_as_in_one_shop(listed):
    source, halves = {"p": {"every": {"exponential": 1}}}, [either("a", "b"), either("c", "d")]
    shops = {
        "up": plant({"a": {}, "b": {}}, source, p=halves[0]),
        "down": plant({"c": {}, "d": {}}, {}, p=halves[1]),
    }
    keys = {"horizon": 2000, "bucket": 100, "trace": True}
    link = {"from": "up.out.p", "to": "down.in.p", "timing": "same"}
    cut = simulate({name: {"kind": "des", **shops[name]} for name in listed}, [link], **keys).trace
    whole = plant({name: {} for name in "abcd"}, source, p=halves)
    whole = simulate({"all": {"kind": "des", **whole}}, **keys).trace
    assert sorted(zip(cut.arrive, cut.station, strict=True)) == sorted(
        zip(whole.arrive, whole.station, strict=True)
    )
    paths = Counter(whole.sort_values("arrive").groupby("part").station.sum())
    assert [paths[path] for path in ("ac", "ad", "bc", "bd")] == pytest.approx([450] * 4, abs=70)
