"""What items cost and earn."""

import pytest

import bucketsim
from tests.bucketsim.results.money.plants import money, planned, run

BOM = [
    {"parent": "cart", "component": "axle", "quantity": 2},
    {"parent": "axle", "component": "wheel", "quantity": 2},
    {"parent": "cart", "component": "tray", "quantity": 1},
]
ORDERS = [{"item": "cart", "due": 4, "quantity": 3}, {"item": "cart", "due": 14, "quantity": 10}]


def carts(top=(), bom=BOM, **cart):
    """A cart holds 4 wheels at 5 and a tray at 12. The other unit costs include those."""
    items = [
        {"item": "cart", "price": 100, "unit_cost": 70, **cart},
        {"item": "axle", "unit_cost": 18},
        {"item": "wheel", "unit_cost": 5},
        {"item": "tray", "unit_cost": 12},
    ]
    return planned(items, top, bom=bom, demand=ORDERS)


def test_material_counts_once_however_many_levels_have_a_unit_cost():
    results = run(carts())
    assert money(results) == {"material": 13 * 32, "cost": 416, "revenue": 1300, "profit": 884}
    assert (results["profit"].mean, results["planner.revenue"].mean) == (884, 1300)


def test_only_what_ships_after_the_warmup_counts():
    assert money(run(carts({"warmup": 5})))["profit"] == 10 * 68


def test_a_dated_bom_row_counts_for_its_share_of_the_time():
    bom = [*BOM[:2], BOM[2] | {"from": 15}]
    assert money(run(carts(bom=bom)))["material"] == 13 * (20 + 12 / 4)


def test_a_by_product_is_credited_at_its_unit_cost():
    bom = [*BOM[:2], BOM[2] | {"quantity": -1}]
    assert money(run(carts(bom=bom)))["material"] == 13 * (20 - 12)


STOCKS = pytest.mark.parametrize(
    ("stock", "made"), [({}, 13), ({"on_hand": 13}, 0), ({"safety_stock": 40}, 53)]
)


def with_a_shop(scenario):
    """Each cart takes 0.01 days at 600 a day."""
    scenario["federates"]["planner"]["routings"] = [{"item": "cart", "station": "s", "time": 0.01}]
    scenario["federates"]["shop"] = {"kind": "des", "stations": {"s": {"cost": 600}}}
    return scenario


@STOCKS
def test_the_work_in_a_change_of_stock_changes_no_profit(stock, made):
    found = money(run(with_a_shop(carts(**stock, lead_time=2))))
    assert found.get("activity", 0) == pytest.approx(6 * made)
    assert found["profit"] == pytest.approx(13 * (100 - 32 - 6))


@STOCKS
def test_the_scrap_in_a_change_of_stock_changes_no_profit(stock, made):
    found = money(run(carts(**stock, **{"yield": 0.5}, lead_time=2)))
    assert found.get("scrap", 0) == 32 * made
    assert found["profit"] == pytest.approx(13 * (100 - 2 * 32))


def test_a_loss_that_is_planned_and_never_happens_costs_nothing():
    found = money(run(with_a_shop(carts(**{"yield": 0.5}, lead_time=2))))
    assert found["activity"] > 6 * 13
    assert found["profit"] == pytest.approx(13 * (100 - 32 - 6))


def test_unit_costs_alone_change_no_total():
    results = run(carts(price=None, order_cost=2))
    assert results.summary["cost"] == {"holding": 0, "lateness": 0, "activity": 4, "total": 4}
    assert "profit" not in results.summary["money"]
    assert any("material counts only where items have a price" in n for n in results.notes)


def test_material_without_a_unit_cost_is_named():
    scenario = carts()
    del scenario["federates"]["planner"]["items"][3]["unit_cost"]
    results = run(scenario)
    assert money(results)["material"] == 13 * 20
    assert any("leaves out the material of tray" in note for note in results.notes)


def test_prices_of_what_is_never_sold_make_no_profit():
    scenario = carts(price=None)
    scenario["federates"]["planner"]["items"][3]["price"] = 12
    results = run(scenario)
    assert "profit" not in results.summary["money"]
    assert any("price (tray) has no effect" in note for note in results.notes)


def test_an_item_that_is_sold_without_a_price_is_named():
    scenario = carts()
    scenario["federates"]["planner"]["demand"] = [
        *ORDERS,
        {"item": "tray", "due": 6, "quantity": 5},
    ]
    results = run(scenario)
    assert money(results)["profit"] == 13 * 68
    assert any("leaves out the sales of tray" in note for note in results.notes)


def test_a_transfer_between_sites_is_no_sale_and_no_purchase():
    items = [{"item": "a", "price": 30, "unit_cost": 10}]
    demand = [{"item": "a", "site": "south", "due": 12, "quantity": 4}]
    lanes = [{"item": "a", "from": "north", "to": "south", "lead_time": 2}]
    results = run(planned(items, demand=demand, lanes=lanes))
    assert money(results) == {"material": 40, "cost": 40, "revenue": 120, "profit": 80}
    assert not [note for note in results.notes if "price" in note]


def stored(**keys):
    """10 units that are worth 365 each lie there for 20 days."""
    return planned([{"item": "a", "on_hand": 10, "unit_cost": 365, **keys}])


@pytest.mark.parametrize(
    ("rate", "cost"), [("24%", 48), (0.24, 48), ("2% per month", 48), ("1%/day", 730)]
)
def test_a_carrying_rate_is_per_year_unless_it_says_otherwise(rate, cost):
    assert money(run(stored(carrying_rate=rate)))["holding"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Carrying rate", "24%"),
        ("Carrying rate (%)", "24"),
        ("Annual carrying rate", "0.24"),
        ("Carrying rate (% p.a.)", "24"),
        ("Carrying rate (% per month)", "2"),
        ("Holding rate per month", "2%"),
        ("Carrying rate", "2% per month"),
    ],
)
def test_the_usual_headers_are_found(tmp_path, header, cell):
    sheet = f"Item,On hand,Unit cost (EUR),Selling price,{header}\na,10,365,400,{cell}\n"
    (tmp_path / "items.csv").write_text(sheet, "utf-8")
    found = money(
        run(planned("items.csv", demand=[{"item": "a", "due": 20, "quantity": 1}]), tmp_path)
    )
    assert found["holding"] == pytest.approx(48)
    assert (found["revenue"], found["material"]) == (400, 365)


def test_a_holding_cost_takes_the_place_of_a_carrying_rate():
    results = run(stored(carrying_rate="24%", holding_cost=1))
    assert money(results)["holding"] == 200
    assert any("a holding_cost takes its place" in note for note in results.notes)


def test_a_bare_percentage_is_refused():
    with pytest.raises(bucketsim.BadInput, match='write "24%"'):
        run(stored(carrying_rate=24))


def test_lot_rules_use_the_carrying_rate():
    def lots(**keys):
        item = {"item": "a", "lot_rule": "eoq", "order_cost": 50, **keys}
        return run(planned([item], demand=[{"item": "a", "rate": 8}])).orders["quantity"].tolist()

    assert lots(unit_cost=730, carrying_rate="25%")[0] == 40  # sqrt(2 * 50 * 8 / 0.5)
