"""A shop or a planner's item that stands for a stock keeps its material."""

import math

import pytest

import bucketsim
from protocol.errors import BadInput
from tests.scenarios import scenario, simulate, values, vensim

FIRM = (
    "Pipeline = INTEG(Starts - Output, 180)",
    "Store = INTEG(Output - Sales, 200)",
    "Sales = MIN(Demand, Store / 1)",
    "Starts = MAX(0, Demand + (200 - Store) / 10 + (3 * Demand - Pipeline) / 2)",
)
"""In equilibrium, with a demand of 60 a day and a delay of three days."""


def firm(folder, output="DELAY3(Starts, 3)", demand="60", **keys):
    equations = (*FIRM, f"Output = {output}", f"Demand = {demand}")
    return vensim(folder, *equations, step=0.25, record="all", **keys)


def shop(stands_for="firm.Pipeline", time=3, **keys):
    return {
        "kind": "hybrid",
        "stands_for": stands_for,
        "stations": {"oven": {"servers": "unlimited"}},
        "products": {"unit": {"route": [{"station": "oven", "time": time}]}},
        **keys,
    }


def planner(stands_for="firm.Pipeline", **item):
    return {"kind": "mrp", "items": [{"item": "unit", "stands_for": stands_for, **item}]}


def furthest(results, port, level):
    return max(abs(value - level) for value in values(results, port).values())


def material(results):
    return next(each for each in results.summary["checks"] if each["name"] == "material")


def stella(folder, variables, dimensions=""):
    (folder / "firm.stmx").write_text(
        '<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">'
        '<sim_specs time_units="days"><start>0</start><stop>10</stop><dt>0.25</dt></sim_specs>'
        f"<dimensions>{dimensions}</dimensions><model><variables>{variables}</variables></model>"
        "</xmile>",
        encoding="utf-8",
    )
    return {"kind": "sd", "model": "firm.stmx", "record": "all"}


@pytest.mark.parametrize("bucket", [0.25, 1, 2, 5])
@pytest.mark.parametrize("time", [3, "72 h"])
def test_equilibrium_holds_at_any_bucket(tmp_path, bucket, time):
    federates = {"firm": firm(tmp_path), "line": shop(time=time)}
    results = simulate(federates, folder=tmp_path, bucket=bucket, horizon=20)
    assert furthest(results, "firm.Pipeline", 180) <= 1
    assert furthest(results, "firm.Store", 200) <= 1
    assert results["line.flow_time.unit"].mean == pytest.approx(3, rel=1e-3)
    assert material(results)["result"] == "passed"


@pytest.mark.parametrize("kind", ["des", "fast", "hybrid"])
def test_equilibrium_holds_on_a_route_with_single_servers(tmp_path, kind):
    route = [("saw", "20 min"), ("oven", "4282 min"), ("pack", "18 min")]
    line = shop(
        kind=kind,
        replications=2,
        stations={"saw": {}, "oven": {"servers": "unlimited"}, "pack": {}},
        products={"unit": {"route": [{"station": s, "time": t} for s, t in route]}},
    )
    results = simulate({"firm": firm(tmp_path), "line": line}, folder=tmp_path)
    assert furthest(results, "firm.Pipeline", 180) <= 1
    assert furthest(results, "firm.Store", 200) <= 1


def test_random_times_start_with_their_residual_times(tmp_path):
    """An exponential time has no memory, so 1/e of the opening units outlast its mean."""
    model = vensim(tmp_path, "W = INTEG(In - Out, 2000)", "In = 0", "Out = W / 3")
    line = shop("firm.W", time={"exponential": 3})
    results = simulate({"firm": model, "line": line}, folder=tmp_path)
    assert values(results, "line.wip")[3] == pytest.approx(2000 / math.e, rel=0.04)


def random_line(kind):
    route = [
        {"station": "saw", "time": {"exponential": "20 min"}, "scrap": 0.01},
        {"station": "oven", "time": {"uniform": [2, 3]}},
        {"station": "pack", "time": {"triangular": ["10 min", "20 min", "30 min"]}},
    ]
    stations = {"saw": {}, "oven": {"servers": "unlimited"}, "pack": {"servers": 2}}
    return shop(kind=kind, replications=3, stations=stations, products={"unit": {"route": route}})


def test_the_engines_agree(tmp_path):
    runs = [
        simulate({"firm": firm(tmp_path), "line": random_line(kind)}, folder=tmp_path)
        for kind in ("des", "fast", "hybrid")
    ]
    des, *others = (run.summary["federates"] for run in runs)
    assert others == [des, des]
    assert values(runs[0], "line.wip")[0] == 180


def test_a_fork_goes_on_with_the_work_that_was_left(tmp_path):
    federates = {"firm": firm(tmp_path), "line": random_line("hybrid")}
    whole = scenario(federates, folder=tmp_path, recovery={"snapshot": 0})
    original = bucketsim.run(whole, out=tmp_path / "whole", on="inline")
    forked = bucketsim.fork(tmp_path / "whole", at=1, out=tmp_path / "fork", on="inline")
    assert forked.summary["federates"] == original.summary["federates"]


@pytest.mark.parametrize(
    "delay",
    [
        "DELAY1(Starts, 3)",
        "DELAY3(Starts, Demand / 20)",
        "DELAY N(Starts, 3, 60, 6)",
        "DELAY FIXED(Starts, 3, 60)",
    ],
)
def test_a_delay_hands_over_its_hidden_stock(tmp_path, delay):
    federates = {"firm": firm(tmp_path, delay), "line": shop("firm.output")}
    results = simulate(federates, folder=tmp_path)
    assert furthest(results, "line.wip", 180) == 0
    assert furthest(results, "firm.Store", 200) == 0


def test_time_units_are_converted_and_parameters_obeyed(tmp_path):
    equations = ("W = INTEG(In - Out, 2 * In)", "In = 1", "Out = W / 2")
    model = vensim(tmp_path, *equations, unit="Week", parameters={"In": 70}, record="all")
    federates = {"firm": model, "line": shop("firm.W", time=14)}
    results = simulate(federates, folder=tmp_path, bucket=7, horizon=28)
    assert furthest(results, "firm.W", 140) == furthest(results, "firm.Out", 70) == 0


def test_products_stand_for_elements_of_an_array(tmp_path):
    model = vensim(
        tmp_path,
        "Kind: a, b",
        "In[Kind] = 10, 30",
        "Out[Kind] = W[Kind] / 3",
        "Net[Kind] = In[Kind] - Out[Kind]",
        "W[Kind] = INTEG(Net[Kind], 3 * In[Kind])",
    )
    route = [{"station": "oven", "time": 3}]
    products = {name: {"route": route, "stands_for": f"firm.w[{name}]"} for name in "ab"}
    results = simulate({"firm": model, "line": shop(None, products=products)}, folder=tmp_path)
    assert furthest(results, "firm.W[a]", 30) == furthest(results, "firm.W[b]", 90) == 0
    assert results["line.completed.b"].mean == 300


@pytest.mark.parametrize(
    ("kind", "out", "name"),
    [
        ("<conveyor><len>3</len></conveyor>", "", "firm.Belt"),
        ("<non_negative/>", "<eqn>Belt / 3</eqn><non_negative/>", "firm.Belt"),
        ("", "<eqn>DELAY(load, 3)</eqn><non_negative/>", "firm.unload"),
    ],
)
def test_stellas_stocks_and_conveyors(tmp_path, kind, out, name):
    model = stella(
        tmp_path,
        '<stock name="Belt"><eqn>60</eqn><inflow>load</inflow><outflow>unload</outflow>'
        f'{kind}</stock><flow name="load"><eqn>20</eqn></flow><flow name="unload">{out}</flow>'
        '<stock name="Done"><eqn>0</eqn><inflow>unload</inflow></stock>',
    )
    same = simulate({"firm": model, "line": shop(name)}, folder=tmp_path)
    assert furthest(same, "firm.Belt", 60) == 0
    assert material(same)["result"] == "passed"
    slower = simulate({"firm": model, "line": shop(name, time=5)}, folder=tmp_path)
    assert slower["firm.Belt"].mean == pytest.approx(100)
    assert slower["firm.Done"].mean == pytest.approx(60 + 200 - 100)


def test_a_conveyor_that_fills_loses_nothing(tmp_path):
    model = stella(
        tmp_path,
        '<stock name="Belt"><eqn>0</eqn><inflow>load</inflow><outflow>unload</outflow>'
        "<conveyor><len>8</len></conveyor></stock>"
        '<flow name="load"><eqn>20</eqn></flow><flow name="unload"/>',
    )
    results = simulate({"firm": model, "line": shop("firm.Belt", time=8)}, folder=tmp_path)
    assert results["firm.Belt"].mean == 160
    assert material(results)["result"] == "passed"


def test_an_element_of_an_xmile_array(tmp_path):
    over = '<dimensions><dim name="Kind"/></dimensions>'
    model = stella(
        tmp_path,
        f'<stock name="W">{over}<eqn>60</eqn><inflow>load</inflow><outflow>unload</outflow></stock>'
        f'<flow name="load">{over}<eqn>20</eqn></flow>'
        f'<flow name="unload">{over}<eqn>W / 3</eqn></flow>',
        '<dim name="Kind"><elem name="a"/><elem name="b"/></dim>',
    )
    results = simulate({"firm": model, "line": shop("firm.W[b]", time=5)}, folder=tmp_path)
    assert (results["firm.W[a]"].mean, results["firm.W[b]"].mean) == (60, 100)


def test_further_flows_are_linked_by_hand(tmp_path):
    equations = ("W = INTEG(A + B - Out - Scrap, 90)", "A = 10", "B = 20", "Out = 30", "Scrap = 0")
    federates = {"firm": vensim(tmp_path, *equations), "line": shop("firm.W")}
    with pytest.raises(BadInput, match=r"\{from: firm.B, to: line.release_rate.unit\}"):
        simulate(federates, folder=tmp_path)
    links = [("firm.B", "line.release_rate.unit")]
    with pytest.raises(BadInput, match=r"\{from: line.scrapped.unit, to: firm.Scrap\}"):
        simulate(federates, links, tmp_path)
    links += [("line.scrapped.unit", "firm.Scrap")]
    assert furthest(simulate(federates, links, tmp_path), "firm.W", 90) == 0


@pytest.mark.parametrize(
    ("name", "links", "message"),
    [
        ("firm.Pipelin", [], 'Did you mean "Pipeline"'),
        ("Pipeline", [], 'as in "firm.Pipeline"'),
        ("form.Pipeline", [], 'there is no model "form"'),
        ("firm.Sales", [], "is neither a stock nor a delay"),
        ("firm.Mixed", [], "Give each flow a variable of its own"),
        ("firm.Total", [], "has no outflow"),
        ("firm.Many", [], r'Name one, as in "Many\[a\]"'),
        ("firm.Pipeline", [("firm.starts", "line.release_rate.unit")], 'links "Starts" itself'),
        ("firm.Pipeline", [("line.wip", "firm.pipeline")], 'sets "Pipeline" itself'),
    ],
)
def test_what_cannot_be_stood_for_is_refused(tmp_path, name, links, message):
    others = ("Mixed = INTEG(Starts - Mixed / 3, 0)", "Total = INTEG(Sales, 0)", "Kind: a, b")
    others += ("Many[Kind] = INTEG(Starts - Sales, 0)", "Output = 60", "Demand = 60")
    federates = {"firm": vensim(tmp_path, *FIRM, *others), "line": shop(name)}
    with pytest.raises(BadInput, match=message):
        simulate(federates, links, tmp_path)


def test_a_written_link_from_the_inflow_does_not_displace_its_own(tmp_path):
    federates = {"firm": firm(tmp_path), "line": shop(), "other": shop(None)}
    results = simulate(federates, [("firm.Starts", "other.release_rate.unit")], tmp_path)
    assert results["line.released.unit"].mean == 180 + 600


@pytest.mark.parametrize("bucket", [0.25, 1, 3])
def test_an_items_open_orders_keep_the_equilibrium(tmp_path, bucket):
    federates = {"firm": firm(tmp_path), "mrp": planner(lead_time=3)}
    results = simulate(federates, folder=tmp_path, bucket=bucket, horizon=18)
    assert furthest(results, "firm.Pipeline", 180) <= 1
    assert furthest(results, "firm.Store", 200) <= 1
    assert results["mrp.service_level"].mean == 1
    assert not results.summary["notes"]
    assert material(results)["result"] == "passed"


@pytest.mark.parametrize("holder", [planner(lead_time=3), shop()], ids=["planner", "shop"])
def test_a_rise_in_demand_goes_as_through_a_fixed_delay(tmp_path, holder):
    model = firm(tmp_path, "DELAY FIXED(Starts, 3, 60)", demand="60 + STEP(20, 2)")
    keys = {"folder": tmp_path, "bucket": 0.25, "horizon": 20}
    alone, coupled = (
        simulate({"firm": model}, **keys),
        simulate({"firm": model, "x": holder}, **keys),
    )
    for stock in ("firm.Pipeline", "firm.Store"):
        assert values(coupled, stock) == pytest.approx(values(alone, stock), abs=2)


def test_an_item_needs_a_lead_time(tmp_path):
    with pytest.raises(BadInput, match="Give it a lead_time"):
        simulate({"firm": firm(tmp_path), "mrp": planner()}, folder=tmp_path)


@pytest.mark.parametrize("bucket", [2, 4])
def test_a_lead_time_of_no_whole_buckets_fails_with_a_remedy_that_works(tmp_path, bucket):
    def run(**keys):
        federates = {"firm": firm(tmp_path), "mrp": planner(lead_time=3) | keys}
        return simulate(federates, folder=tmp_path, bucket=bucket, horizon=48)

    drained, mended = run(), run(period=1)
    check = drained.checks["links"]
    assert (check.result, furthest(drained, "firm.Pipeline", 180) > 18) == ("failed", True)
    assert "Give mrp a `period` that divides both the lead time and the bucket" in check.remedy
    # The user wrote no link, and so can change none.
    assert "mean_on_order" not in check.remedy and "timing" not in check.remedy
    assert mended.checks["links"].result == "passed"
    assert furthest(mended, "firm.Pipeline", 180) <= 1
