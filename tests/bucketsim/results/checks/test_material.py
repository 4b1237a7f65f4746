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


def test_without_a_stock_between_flows_it_is_not_made(tmp_path):
    results = simulate({"firm": firm(tmp_path), "line": shop(None)}, FLOWS[:1], tmp_path)
    assert material(results)["result"] == "not made"
