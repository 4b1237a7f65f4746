"""Random plants on which to judge bucket policies. A number gives the same plant every time."""

import random
from pathlib import Path
from typing import Any

HORIZON, NOTICE, SHIFT_AT = 820, 90, 365
LOADS = ("steady", "rising", "steady", "falling", "seasonal")
"""By the plant's number, in turn."""

_FAILURES = [None, (15, 0.5), (40, 2), (120, 4), (300, 10)]
_MARKET = """{{UTF-8}}
Orders = {rate} * Level * (1 + Noise) / (1 + SMOOTH(Backlog, 30) / {patience}) ~ ~ |
Level = {level} ~ ~ |
Noise = SMOOTHI(RANDOM UNIFORM(-1, 1, 0), 20, 0) ~ ~ |
Backlog = 0 ~ ~ |
INITIAL TIME = 0 ~ Day ~ |
FINAL TIME = 820 ~ Day ~ |
TIME STEP = 1 ~ Day ~ |
SAVEPER = 7 ~ Day ~ |
"""
_LEVELS = {
    "steady": "1",
    "rising": "0.25 + RAMP(0.75 / 120, 400, 520)",
    "falling": "1 - RAMP(0.75 / 120, 400, 520)",
    "seasonal": "0.75 + 0.25 * SIN(6.2832 * Time / 365)",
}


def draw_plant(number: int, folder: Path) -> dict[str, Any]:
    """A scenario without a bucket. If its demand comes from SD, the model goes into `folder`."""
    chance, load = random.Random(number), LOADS[number % len(LOADS)]
    products = "ABC"[: chance.randint(1, 3)]
    peak = chance.choice([10, 20, 40, 60])  # units a day of each product
    planner, stations = _structure(chance, products, peak)
    works = {"kind": "fast", "stations": _stations(chance, stations)}
    federates, links = {"planner": planner, "works": works}, []
    if chance.random() < 0.25:
        federates["market"], links = _market(
            planner, products, peak, load, folder / f"{number}.mdl"
        )
    else:
        planner["demand"] = _orders(chance, products, peak, load)
    return {
        "title": f"{number}: {load}{', SD' if links else ''}",
        "time_unit": "day",
        "horizon": HORIZON,
        "federates": federates,
        "links": links,
    }


def _structure(chance: random.Random, products: str, peak: int) -> tuple[dict[str, Any], int]:
    levels = chance.randint(1, 4)
    order_cost, lateness = chance.choice([0, 100, 300, 600]), chance.choice([2, 5, 20, 50])
    setup = chance.choice([0.1, 0.25, 0.5, 1, 1.5]) / len(products)
    per_unit = chance.uniform(0.35, 0.75) / (peak * len(products))
    shared = levels > 1 and chance.random() < 0.5
    items, bom, routings = {}, [], []
    for product in products:
        chain = [f"{product}{level}" for level in range(levels)]
        chain[-1] = "blank" if shared else chain[-1]
        for level, item in enumerate(chain):
            if level:
                bom.append({"parent": chain[level - 1], "component": item, "quantity": 1})
            if item in items:
                continue
            costs = {"order_cost": order_cost, "holding_cost": 0.6**level}
            items[item] = {"item": item, **costs, "lateness_cost": 0 if level else lateness}
            times = {"setup": {"triangular": [setup / 2, setup, 2 * setup]}, "time": per_unit}
            routings.append({"item": item, "station": f"stage{level}", **times})
    if chance.random() < 0.4:
        for item in chance.sample(sorted(items), (len(items) + 1) // 2):
            items[item] |= _lot_rule(chance, peak, order_cost)
    if chance.random() < 0.5:
        for parent in chance.sample(sorted(items), min(2, len(items))):
            bought = {"lead_time": chance.choice([2, 5, 10, 21]), "holding_cost": 0.15}
            items[f"for {parent}"] = {"item": f"for {parent}", "order_cost": 30, **bought}
            bom.append({"parent": parent, "component": f"for {parent}", "quantity": 2})
    return {"kind": "mrp", "items": list(items.values()), "bom": bom, "routings": routings}, levels


def _lot_rule(chance: random.Random, peak: int, order_cost: int) -> dict[str, Any]:
    rules: list[dict[str, Any]] = [
        {"multiple": 2 * peak},
        {"minimum": 3 * peak},
        {"lot_rule": "fixed_quantity", "lot_size": 4 * peak},
        {"lot_rule": "fixed_period", "periods": 2},
    ]
    by_cost = [{"lot_rule": rule} for rule in ("eoq", "silver_meal", "wagner_whitin")]
    return chance.choice(rules + by_cost if order_cost else rules)


def _stations(chance: random.Random, count: int) -> dict[str, Any]:
    station = {}
    if failures := chance.choice(_FAILURES):
        after, repair = ({"exponential": mean} for mean in failures)
        station = {"failures": {"after": after, "repair": repair}}
    return {f"stage{level}": station for level in range(count)}


def _orders(chance: random.Random, products: str, peak: int, load: str) -> list[dict[str, Any]]:
    low = chance.choice([0.2, 0.3, 0.4])
    shares = {
        "steady": [(0, 1.0)],
        "rising": [(0, low), (SHIFT_AT, 1.0)],
        "falling": [(0, 1.0), (SHIFT_AT, low)],
        "seasonal": [(91 * n, (0.75, 1.0, 0.75, 0.5)[n % 4]) for n in range(9)],
    }[load]
    ends = [start for start, _ in shares[1:]] + [HORIZON]
    gap = chance.choice([1, 2, 2, 4])
    return [
        {
            "item": f"{product}0",
            "every": {"gamma": [4, gap / 4]},
            "quantity": {"uniform": [0.5 * gap * peak * share, 1.5 * gap * peak * share]},
            "notice": NOTICE,
            "from": start,
            "to": end,
        }
        for product in products
        for (start, share), end in zip(shares, ends, strict=True)
    ]


def _market(
    planner: dict[str, Any], products: str, peak: int, load: str, model: Path
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Demand comes without notice, so the plant starts with stock and keeps a reserve."""
    text = _MARKET.format(rate=peak, level=_LEVELS[load], patience=100 * peak)
    model.write_text(text, encoding="utf-8")
    first_rate = peak / 4 if load == "rising" else peak
    for item in planner["items"]:
        if item["item"][1:] == "0":
            item |= {"on_hand": round(30 * first_rate), "safety_stock": 2 * peak}
    links = [{"from": "market.Orders", "to": f"planner.demand.{product}0"} for product in products]
    links.append({"from": "planner.backlog", "to": "market.Backlog"})
    return {"kind": "sd", "model": str(model)}, links
