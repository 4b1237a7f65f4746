"""The check that hand-written links keep the material."""

import pytest

from tests.federates.interface.test_stocks import firm, material, shop, stella
from tests.scenarios import simulate, vensim

FLOWS = [("firm.Starts", "line.release_rate.unit"), ("line.completed.unit", "firm.Output")]
LEVEL = ("line.wip", "firm.Pipeline")


def test_a_pipeline_that_the_shop_never_got_fails_and_its_line_mends_it(tmp_path):
    keys = {"folder": tmp_path, "horizon": 60, "bucket": 0.25}
    phantom = simulate({"firm": firm(tmp_path), "line": shop(None)}, FLOWS, **keys)
    check = material(phantom)
    assert phantom["firm.Sales"].mean < 50
    assert check["result"] == "failed"
    assert '"Pipeline" in firm' in check["detail"]
    assert "began at 180 and 0" in check["detail"]
    assert "`stands_for: firm.Pipeline` under federates.line" in check["remedy"]
    mended = simulate({"firm": firm(tmp_path), "line": shop("firm.Pipeline")}, **keys)
    assert mended["firm.Sales"].mean == 60
    assert material(mended)["result"] == "passed"


@pytest.mark.parametrize("bucket", [0.25, 1, 3])
@pytest.mark.parametrize("level", [[], [LEVEL]])
def test_what_is_on_the_links_for_a_bucket_is_allowed(tmp_path, bucket, level):
    federates = {"firm": firm(tmp_path, parameters={"Pipeline": 0}), "line": shop(None)}
    results = simulate(federates, [*FLOWS, *level], tmp_path, horizon=60, bucket=bucket)
    assert material(results)["result"] == "passed"
    assert "Pipeline" in material(results)["detail"]


def test_scrap_that_the_model_never_hears_of_fails(tmp_path):
    line = shop(None, products={"unit": {"route": [{"station": "oven", "time": 3, "scrap": 0.05}]}})
    federates = {"firm": firm(tmp_path, parameters={"Pipeline": 0}), "line": line}
    check = material(simulate(federates, FLOWS, tmp_path, horizon=60))
    assert check["result"] == "failed"
    assert "were scrapped" in check["detail"]
    told = simulate(federates, [*FLOWS, LEVEL], tmp_path, horizon=60)
    assert material(told)["result"] == "passed"


@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize(("scale", "result"), [(10, "passed"), (8, "failed")])
def test_scales_must_undo_each_other(tmp_path, scale, result, level):
    links = [
        {"from": "firm.Starts", "to": "line.release_rate.unit", "scale": 0.1},
        {"from": "line.completed", "to": "firm.Output", "scale": scale},
        *[{"from": "line.wip", "to": "firm.Pipeline", "scale": scale}] * level,
    ]
    federates = {"firm": firm(tmp_path, parameters={"Pipeline": 0}), "line": shop(None)}
    assert material(simulate(federates, links, tmp_path, horizon=60))["result"] == result


@pytest.mark.parametrize(("warmup", "result"), [(0, "failed"), (15, "passed")])
def test_contents_that_a_level_link_drops_matter_until_the_warmup_ends(tmp_path, warmup, result):
    federates = {"firm": firm(tmp_path), "line": shop(None)}
    results = simulate(federates, [*FLOWS, LEVEL], tmp_path, horizon=30, warmup=warmup)
    assert material(results)["result"] == result


def test_the_contents_of_a_replaced_delay_are_missed(tmp_path):
    model = vensim(tmp_path, "Starts = 60", "Output = DELAY3(Starts, 3)")
    check = material(simulate({"firm": model, "line": shop(None)}, FLOWS, tmp_path))
    assert "180 are never delivered" in check["detail"]
    assert "stands_for: firm.Output" in check["remedy"]


@pytest.mark.parametrize(("start", "result"), [(0, "passed"), (180, "failed")])
def test_a_stock_is_compared_with_all_the_shops_on_its_way(tmp_path, start, result):
    model = firm(tmp_path, parameters={"Pipeline": start})
    federates = {"firm": model, "line": shop(None, time=1), "last": shop(None, time=1)}
    between = {"from": "line.out.unit", "to": "last.in.unit", "transit": 1}
    links = [FLOWS[0], between, ("last.completed", "firm.Output")]
    check = material(simulate(federates, links, tmp_path, horizon=60, bucket=0.25))
    assert check["result"] == result
    assert "line.wip.unit + last.wip.unit" in check["detail"]


def test_a_shop_that_skips_barriers_loses_nothing(tmp_path):
    federates = {"firm": firm(tmp_path), "line": shop(every=2)}
    assert material(simulate(federates, folder=tmp_path, horizon=40))["result"] == "passed"


def test_a_flow_that_the_model_holds_back_loses_material(tmp_path):
    model = stella(
        tmp_path,
        '<stock name="Ore"><eqn>40</eqn><outflow>haul</outflow><non_negative/></stock>'
        '<flow name="haul"><eqn>0</eqn></flow>',
    )
    line = shop(None, time=0.1, sources=[{"product": "unit", "every": 0.1}])
    links = [("line.completed", "firm.haul")]
    check = material(simulate({"firm": model, "line": line}, links, tmp_path))
    assert check["result"] == "failed"
    assert "firm.haul took 40" in check["detail"]


@pytest.mark.parametrize("timing", ["next", "same"])
def test_a_phantom_that_is_less_than_a_buckets_flow_fails(tmp_path, timing):
    """The model takes 50 for under way, so it settles 50 * 10 / 2 short in its store."""
    links = [FLOWS[0], {"from": "line.completed", "to": "firm.Output", "timing": timing}]
    federates = {"firm": firm(tmp_path, parameters={"Pipeline": 50}), "line": shop(None)}
    check = material(simulate(federates, links, tmp_path, horizon=60, bucket=1.5))
    assert check["result"] == "failed"
    assert "began at 50 and 0" in check["detail"]


def test_contents_that_the_shop_gets_as_releases_are_no_phantom(tmp_path):
    line = shop(None, releases=[{"product": "unit", "at": 0.01, "quantity": 50}])
    federates = {"firm": firm(tmp_path, parameters={"Pipeline": 50}), "line": line}
    check = material(simulate(federates, FLOWS, tmp_path, horizon=60, bucket=1.5))
    assert check["result"] == "passed"


def through_a_planner(folder, back, start=0, on_hand=180, level=()):
    """It orders three days ahead of a demand of 60 a day, so 180 on hand just fill the shop."""
    equations = (f"Pipeline = INTEG(Starts - Output, {start})", "Starts = 60", "Output = 60")
    planner = {
        "kind": "mrp",
        "items": [{"item": "unit", "lead_time": 3, "on_hand": on_hand}],
        "routings": [{"item": "unit", "station": "oven", "time": 2.4, "per": "lot"}],
    }
    line = {"kind": "des", "stations": {"oven": {"servers": "unlimited"}}}
    federates = {"firm": vensim(folder, *equations), "planner": planner, "line": line}
    links = [("firm.Starts", "planner.demand.unit"), (back, "firm.Output"), *level]
    return material(simulate(federates, links, folder, horizon=60))


@pytest.mark.parametrize(
    ("back", "held"),
    [
        ("line.completed.unit", "planner.on_order.unit"),
        ("planner.received.unit", "planner.on_order.unit"),
        ("planner.shipped.unit", "planner.backlog.unit"),
    ],
)
@pytest.mark.parametrize(("start", "result"), [(0, "passed"), (180, "failed")])
def test_flows_through_a_planner_are_compared(tmp_path, back, held, start, result):
    check = through_a_planner(tmp_path, back, start)
    assert (check["result"], held in check["detail"]) == (result, True)
    assert ("`stands_for: firm.Pipeline` under" in check["remedy"]) == bool(start)


@pytest.mark.parametrize("level", [[], [("line.mean_wip.unit", "firm.Pipeline")]])
@pytest.mark.parametrize(("on_hand", "result"), [(180, "passed"), (900, "failed")])
def test_demand_that_a_planner_meets_from_stock_never_comes_back(tmp_path, on_hand, result, level):
    check = through_a_planner(tmp_path, "line.completed.unit", on_hand=on_hand, level=level)
    assert check["result"] == result
    assert ("from its own stock" in check["remedy"]) == (result == "failed")


def test_a_stock_of_two_items_is_not_compared_with_one_of_them(tmp_path):
    model = vensim(tmp_path, "Owed = INTEG(A + B - Output, 0)", "A = 5", "B = 9", "Output = 0")
    planner = {"kind": "mrp", "items": [{"item": name, "lead_time": 6} for name in "ab"]}
    links = [("firm.A", "p.demand.a"), ("firm.B", "p.demand.b"), ("p.shipped", "firm.Output")]
    results = simulate({"firm": model, "p": planner}, links, tmp_path)
    assert material(results)["result"] == "not made"


def test_without_a_stock_between_flows_it_is_not_made(tmp_path):
    results = simulate({"firm": firm(tmp_path), "line": shop(None)}, FLOWS[:1], tmp_path)
    assert material(results)["result"] == "not made"
