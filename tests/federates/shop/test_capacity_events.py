"""Events and forks that add a server, or change a shift pattern."""

import pytest

import bucketsim
from tests.scenarios import scenario, shop, values

ENGINES = ["des", "fast", "hybrid"]
CALENDARS = {
    "days": {"shifts": [{"from": "08:00", "to": "16:00"}]},
    "long": {"shifts": [{"from": "00:00", "to": "16:00"}]},
}


def saw(kind, station, time=1, **keys):
    """It never runs out of work."""
    stock = [{"product": "part", "station": "saw", "parts": 500}]
    line = shop({"saw": time}, kind, stations={"saw": station}, initial=stock, **keys)
    return scenario({"shop": line}, time_unit="hour", horizon=96, bucket=12)


def run(model, **changes):
    return bucketsim.run(model.set(changes), on="inline")


@pytest.mark.parametrize("kind", ENGINES)
@pytest.mark.parametrize("had", [1, 2])
def test_a_server_counts_from_when_it_is_added(kind, had):
    model = saw(kind, {"servers": had, "cost_owned": 1}, record=["utilization.saw"])
    results = run(model, events=[{"at": 48, "set": {"shop.servers.saw": 4}}], warmup=12)
    hours = had * 36 + 4 * 48
    assert results["shop.completed.part"].mean == results["cost.ownership"].mean == hours
    assert results["shop.utilization.saw"].mean == 1
    assert results["shop.off.saw"].mean == results["shop.starved.saw"].mean == 0
    assert set(values(results, "shop.utilization.saw").values()) <= {0, 1}


@pytest.mark.parametrize("kind", ENGINES)
def test_an_added_server_has_not_aged(kind):
    model = saw(kind, {"failures": {"after": 40, "repair": 4}})
    results = run(model, **{"federates.shop.stations.saw.servers": "+1 from 60"})
    assert results["shop.down.saw"].mean == 8 / (96 + 36)
    assert results["shop.completed.part"].mean == 88 + 36


def test_a_server_joins_named_machines():
    machines = {"machines": {"old": {"speed": 0.5}, "new": {}}}
    model = saw("des", machines).set({"federates.shop.products.part.route.0.times": {"new": 2}})
    results = run(model, **{"federates.shop.stations.saw.servers": "+1 from 48"})
    assert results["shop.completed.part"].mean == 48 + 48 + 48


@pytest.mark.parametrize("kind", ENGINES)
@pytest.mark.parametrize(
    ("first", "then", "hours"),
    [("days", "long", 16 + 32), ("long", "days", 32 + 16), (None, "days", 48 + 16)],
)
def test_a_station_changes_its_shifts(kind, first, then, hours):
    model = saw(kind, {"calendar": first}, time=0.7, calendars=CALENDARS)
    results = run(model, **{"federates.shop.stations.saw.calendar": f"{then} from 48"})
    assert results["shop.completed.part"].mean == int(hours / 0.7)
    assert results["shop.utilization.saw"].mean == hours / 96
    assert results["shop.off.saw"].mean == (96 - hours) / 96


def test_a_pool_changes_its_shifts():
    pools = {"crew": {"calendar": "days", "wage": 1}}
    model = saw("des", {"operators": "crew"}, calendars=CALENDARS, operators=pools)
    results = run(model, **{"federates.shop.operators.crew.calendar": "long from 48"})
    assert results["shop.completed.part"].mean == results["cost.wages"].mean == 16 + 32


def test_a_fork_adds_a_server_and_a_shift_as_an_event_would(tmp_path):
    station = {"calendar": "days", "failures": {"after": {"exponential": 9}, "repair": 1}}
    model = saw("hybrid", station, {"exponential": 1}, calendars=CALENDARS, replications=3)
    bucketsim.run(model, tmp_path / "first", on="inline")
    changes = {"federates.shop.stations.saw.servers": 2, "shop.calendar.saw": "long"}
    forked = bucketsim.fork(tmp_path / "first", 48, changes, out=tmp_path / "fork")
    event = {"at": 48, "set": {"shop.servers.saw": 2, "shop.calendar.saw": "long"}}
    assert forked.digest == run(model, events=[event]).digest


def test_a_study_from_a_stored_run_adds_servers(tmp_path):
    bucketsim.run(saw("des", {}), tmp_path / "first", on="inline")
    design = {"from": {"run": tmp_path / "first", "at": 48}, "replications": 1}
    found = bucketsim.study(design | {"factors": {"shop.servers.saw": [1, 3, 2]}}, workers=1)
    means = found.summary.set_index("measure")["mean"]
    assert list(means["shop.completed.part"]) == [96, 192, 144]
    assert list(means["shop.utilization.saw"]) == [1, 1, 1]
