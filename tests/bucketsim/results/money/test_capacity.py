"""What stations and operators cost."""

import pytest

import bucketsim
from tests.bucketsim.results.money.plants import DAY_SHIFT, money, run, workshop

SAWS = {"servers": 2, "calendar": "day", "cost": 7, "cost_owned": 3, "cost_on_duty": 5}
ENGINES = pytest.mark.parametrize("kind", ["des", "fast", "hybrid"])


@ENGINES
@pytest.mark.parametrize("servers", [1, 50])
def test_a_spare_machine_is_not_free(kind, servers):
    results = run(workshop({"servers": servers, "cost": 7, "cost_owned": 3}, kind))
    owned = servers * 60 * 3
    assert money(results) == {"activity": 35, "ownership": owned, "cost": owned + 35}
    assert results.summary["cost"]["total"] == results["cost.total"].mean == owned + 35
    assert results["shop.cost.ownership"].mean == owned


@ENGINES
@pytest.mark.parametrize("bucket", [1, 7, 72])
def test_time_on_duty_follows_the_calendar_after_the_warmup(kind, bucket):
    found = money(run(workshop(SAWS, kind, {"bucket": bucket})))
    assert found == {"activity": 35, "ownership": 120 * 3, "on_duty": 40 * 5, "cost": 595}


def test_a_server_that_stays_to_finish_or_is_under_repair_is_on_duty():
    stays = money(run(workshop(SAWS | {"at_shift_end": "finish"})))
    assert stays["on_duty"] == (40 + 3) * 5
    down = money(run(workshop(SAWS, top={"events": [{"at": 50, "down": "shop.saw", "for": 20}]})))
    assert (down["on_duty"], down["ownership"]) == (200, 360)


# With one saw from hour 36 on, 2 * 24 + 36 hours are owned, and 8 + 8 + 4 + 8 are on duty.
ONE_SOLD = {"activity": 35, "ownership": 84 * 3, "on_duty": 28 * 5, "cost": 427}


@ENGINES
def test_costs_follow_an_event_that_sets_the_servers(kind):
    events = [{"at": 36, "set": {"shop.servers.saw": 1}}]
    assert money(run(workshop(SAWS, kind, {"events": events}))) == ONE_SOLD


@ENGINES
def test_costs_follow_an_event_that_adds_a_machine(kind):
    found = money(
        run(workshop(SAWS, kind, {"events": [{"at": 36, "set": {"shop.servers.saw": 3}}]}))
    )
    assert (found["ownership"], found["on_duty"]) == ((120 + 36) * 3, (40 + 4 + 8) * 5)


@ENGINES
def test_costs_follow_an_event_that_changes_the_shifts(kind):
    calendars = DAY_SHIFT | {"long": {"shifts": {"from": "06:00", "to": "22:00"}}}
    events = [{"at": 48, "set": {"shop.calendar.saw": "long"}}]
    found = money(run(workshop(SAWS, kind, {"events": events}, calendars=calendars)))
    assert (found["ownership"], found["on_duty"]) == (120 * 3, 2 * (4 + 8 + 16) * 5)


class Sells(bucketsim.Federate):
    outputs = {"saws": bucketsim.Kind.LEVEL}
    saws = 2

    def advance(self, bucket, inputs):
        return {"saws": 2 if bucket.end < 36 else 1}


def test_costs_follow_a_link_that_sets_the_servers():
    links = [{"from": "owner.saws", "to": "shop.servers.saw"}]
    scenario = workshop(SAWS, top={"bucket": 12, "links": links})
    scenario["federates"]["owner"] = {"kind": "python", "class": Sells}
    assert money(run(scenario)) == ONE_SOLD


def test_costs_follow_a_fork(tmp_path):
    run(workshop(SAWS, top={"bucket": 12}), out=tmp_path / "a")
    forked = bucketsim.fork(tmp_path / "a", 36, {"shop.servers.saw": 1}, out=tmp_path / "b")
    assert money(forked) == ONE_SOLD


@pytest.mark.parametrize(("pay", "overtime"), [({"overtime": 30}, 3 * 30), ({}, 3 * 20)])
def test_operators_get_their_wage_on_duty_and_overtime_past_it(pay, overtime):
    crew = {"count": 2, "calendar": "day", "wage": 20, **pay}
    found = money(run(workshop({"operators": "crew"}, operators={"crew": crew})))
    assert found == {"wages": 40 * 20, "overtime": overtime, "cost": 800 + overtime}


def test_wages_follow_the_size_of_the_pool():
    top = {"events": [{"at": 36, "set": {"shop.operators.crew": 3}}]}
    found = money(run(workshop({"operators": "crew"}, top=top, operators={"crew": {"wage": 2}})))
    assert found["wages"] == (24 + 3 * 36) * 2


def test_wages_follow_an_event_that_changes_the_shifts():
    calendars = DAY_SHIFT | {"long": {"shifts": {"from": "06:00", "to": "22:00"}}}
    top = {"events": [{"at": 48, "set": {"shop.operator_calendar.crew": "long"}}]}
    pools = {"crew": {"calendar": "day", "wage": 2}}
    found = money(
        run(workshop({"operators": "crew"}, top=top, operators=pools, calendars=calendars))
    )
    assert found["wages"] == (4 + 8 + 16) * 2


def test_pools_may_come_from_a_file(tmp_path):
    sheet = "Pool,Headcount,Calendar,Wage per day,Overtime rate (EUR/h)\ncrew,2,day,480,30\n"
    (tmp_path / "crews.csv").write_text(sheet, "utf-8")
    found = money(run(workshop({"operators": "crew"}, operators="crews.csv"), tmp_path))
    assert found == {"wages": 40 * 20, "overtime": 3 * 30, "cost": 890}


def test_a_rate_that_names_its_time_unit_can_be_scaled():
    scenario = bucketsim.Scenario(workshop({"cost_owned": "48 per day"}))
    dearer = scenario.set({"federates.shop.stations.saw.cost_owned": "+50%"})
    assert money(bucketsim.run(dearer, on="inline"))["ownership"] == 60 * 3


def test_a_rate_may_name_its_time_unit(tmp_path):
    written = {"cost_owned": "8760 per year", "cost_on_duty": "48/day"}
    expected = {"ownership": 60, "on_duty": 120, "cost": 180}
    assert money(run(workshop(written))) == pytest.approx(expected)
    sheet = "Station,Ownership cost per year,Manning cost (EUR/day)\nsaw,8760,48\n"
    (tmp_path / "stations.csv").write_text(sheet, "utf-8")
    found = money(run(workshop({}, stations="stations.csv"), tmp_path))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("saw", "crew", "said"),
    [
        ({"servers": "unlimited", "cost_owned": 1}, {}, "cost_owned belongs to servers"),
        ({}, {"wage": 20, "overtime": 1.5}, "overtime is below the wage"),
        ({"cost_owned": "5 per moon"}, {}, "moon"),
    ],
)
def test_costs_that_cannot_be_meant_are_refused(saw, crew, said):
    with pytest.raises(bucketsim.BadInput, match=said):
        run(workshop(saw, operators={"crew": crew}))


def test_the_breakdown_names_each_station_and_pool():
    crew = {"count": 2, "calendar": "day", "wage": 20}
    results = run(workshop({"operators": "crew", "cost_owned": 3}, operators={"crew": crew}))
    assert results.money.iloc[:, :5].values.tolist() == [
        ["ownership", "shop", "station", "saw", 180],
        ["wages", "shop", "pool", "crew", 800],
        ["overtime", "shop", "pool", "crew", 60],
    ]


@pytest.mark.parametrize(
    ("rates", "warned"),
    [
        ({}, ['"machine" adds servers at shop.saw', '"shift" adds time on duty at shop.saw']),
        ({"cost_owned": 3}, ['"shift" adds time on duty at shop.saw']),
        ({"cost_on_duty": 5}, []),
    ],
)
def test_a_study_says_which_options_add_capacity_that_costs_nothing(rates, warned):
    saw = "federates.shop.stations.saw"
    variants = {
        "as now": {},
        "machine": {f"{saw}.servers": 3},
        "fewer": {f"{saw}.servers": 1},
        "shift": {"federates.shop.calendars.day.shifts.to": "20:00"},
    }
    scenario = bucketsim.Scenario(workshop({"servers": 2, "calendar": "day", "cost": 7} | rates))
    design = {"scenario": scenario, "variants": variants, "replications": 1}
    warnings = bucketsim.study(design, workers=1).warnings
    assert [text.partition(",")[0] for text in warnings if "cheaper" in text] == warned
