"""What a notebook shows of each kind of result."""

import subprocess
import sys

import lxml.html
import pandas
import pytest

import bucketsim
from tests.scenarios import scenario, shop

NAME = "<img src=x onerror=alert(1)> & <b>"


def shown(thing):
    """The rows of its tables, which no name may have turned into markup."""
    root = lxml.html.fromstring(thing._repr_html_())
    assert not root.xpath("//img | //b | //script")
    assert len(repr(thing)) < 200
    return [[cell.text_content() for cell in row] for row in root.xpath("//tr")]


def titles(figure):
    return [each.text for each in figure.layout.annotations]


def plant(item="bolt", **keys):
    """Ten are wanted on day 4. Four are there, and six take 3 days on the lathe."""
    planner = {
        "kind": "mrp",
        "record": "all",
        "items": [{"item": item, "lead_time": 1, "on_hand": 4}],
        "routings": [{"item": item, "station": "lathe", "time": 0.5}],
        "demand": [{"item": item, "due": 4, "quantity": 10}],
    }
    return scenario({"p": planner, "s": {"kind": "des"}}, **keys)


@pytest.fixture(scope="module")
def queue():
    sources = [{"product": "part", "every": {"exponential": 1}}]
    line = shop({"saw": 0.6, NAME: 0.3}, sources=sources, replications=5)
    return bucketsim.run(scenario({"s": line}, title=NAME, horizon=40), on="inline")


def test_a_run_shows_its_answers_and_its_names_stay_text(queue):
    answers = {row[0]: row[1] for row in shown(queue)}
    assert answers["Where is the bottleneck?"].endswith("saw")
    assert lxml.html.fromstring(queue._repr_html_()).findtext("h4") == NAME


def test_a_port_is_drawn_over_time_within_its_interval(queue):
    rows = queue.series.query("port == 'wip'")
    low, high, mean = queue.plot("s.wip").data
    assert list(mean.x) == list(rows.time)
    assert list(mean.y) == pytest.approx(list(rows.value))
    assert list(high.y) == pytest.approx(list(rows.value + rows.half_width.fillna(0)), rel=1e-5)
    assert (high.fill, min(low.y)) == ("tonexty", 0)
    assert titles(queue.plot()) == ["s.mean_wip", "s.completed.part"]


def test_a_measure_is_drawn_for_each_station(queue):
    figure = queue.plot("s.utilization")
    assert figure.layout.yaxis.ticktext == (
        "saw",
        "&lt;img src=x onerror=alert(1)&gt; &amp; &lt;b&gt;",
    )
    assert (figure.data[0].x[0], figure.data[0].error_x.array[0]) == queue["s.utilization.saw"]


def test_a_name_that_cannot_be_drawn_gets_the_nearest(queue):
    with pytest.raises(KeyError, match=r'Did you mean "s\.wip"'):
        queue.plot("s.wpi")


def test_an_item_is_drawn_by_its_ports_on_dates():
    results = bucketsim.run(plant(start="2027-03-01"), on="inline")
    figure = results.plot("bolt")
    stock = figure.data[titles(figure).index("p.stock.bolt")]
    assert (stock.x[0], stock.y[0], figure.layout.xaxis.type) == ("2027-03-01 00:00:00", 4, "date")


def test_a_fork_is_shown_beside_its_original(tmp_path):
    bucketsim.run(plant(), tmp_path / "first", on="inline")
    fork = bucketsim.fork(tmp_path / "first", 1, {"s.speed": 3}, out=tmp_path / "second")
    rows = [row[1:] for row in shown(fork) if "flow" in row[0]]
    assert [[text.split()[0] for text in row] for row in rows] == [["3", "1"]]
    assert [each.name for each in fork.plot("s.wip").data] == ["original", "fork"]


def test_a_run_still_shows_when_its_folder_is_gone(tmp_path):
    results = bucketsim.run(plant(), tmp_path, on="inline")
    (tmp_path / "run.db").unlink()
    assert shown(results)[0][:2] == ["Question", "Answer"]


def test_a_plan_shows_its_counts_its_load_and_an_items_grid():
    plan = bucketsim.plan(plant(NAME, start="2027-03-01", title=NAME))
    assert [row[0] for row in shown(plan)[:2]] == ["Planned orders", "1"]
    load, overload, capacity = plan.plot().data
    assert (sum(load.y) + sum(overload.y), capacity.x[0]) == (3 * 24, "2027-03-01")
    totals = {each.name: sum(each.y) for each in plan.plot(NAME).data}
    assert (totals["Gross requirements"], totals["Planned order receipts"]) == (10, 6)
    with pytest.raises(KeyError, match='Did you mean "lathe"'):
        plan.plot("lath")


def test_a_verification_shows_its_answers_and_each_figure_as_the_bucket_shrinks():
    found = bucketsim.verify(plant(title=NAME), replications=2, workers=1)
    assert shown(found)[1][0] == "Can these numbers be trusted?"
    rows = found.figures.query("measure == 'p.stock'")
    (ladder,) = found.plot("p.stock").data
    assert (list(ladder.x), list(ladder.y)) == (list(rows.bucket), list(rows["mean"]))
    assert found.plot().data


def test_a_scenario_shows_as_it_is_written_even_with_faults():
    items = pandas.DataFrame({"item": ["a", "b", "c"]})
    federates = {"p": {"kind": "mrp", "items": items, "bom": {"file": NAME}}, "broken": 3}
    written = bucketsim.Scenario({"time_unit": "day", "horizon": 30, "federates": federates})
    assert repr(written) == "<Scenario: p, broken; horizon 30 day>"
    for row in (["horizon", "30"], ["items", "3 rows"], ["bom", f"file: {NAME}"], ["", "3"]):
        assert row in shown(written)
    assert repr(bucketsim.Scenario({})) == "<Scenario: no federates>"


def test_a_run_imports_nothing_for_notebooks():
    script = (
        f"import sys, bucketsim; repr(bucketsim.run({plant().data!r}, on='inline'));"
        "print([m for m in sys.modules if m.startswith(('plotly.', 'bucketsim.display'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").strip() == "[]"
