"""Small seeded scenarios of four families, built as a careful user would build them."""

from random import Random
from typing import Any

Data = dict[str, Any]

_CONTROL = """
INITIAL TIME = 0 ~ Day ~ |
FINAL TIME = 10000 ~ Day ~ |
TIME STEP = 0.125 ~ Day ~ |
SAVEPER = 1 ~ Day ~ |
"""
MODELS = {
    "firm.mdl": """
Base = 100 ~~|
Season = 0 ~~|
Delay = 4 ~~|
Cover = 3 ~~|
Stock Time = 8 ~~|
Pipeline Time = 4 ~~|
Demand = Base * (1 + Season * SIN(6.2832 * Time / 30)) ~~|
Pipeline = INTEG(Starts - Output, Base * Delay) ~~|
Inventory = INTEG(Output - Sales, Base * Cover) ~~|
Sales = MIN(Demand, Inventory / 1) ~~|
Starts = MAX(0, Demand + (Base * Cover - Inventory) / Stock Time
    + (Base * Delay - Pipeline) / Pipeline Time) ~~|
Output = DELAY3(Starts, Delay) ~~|
"""
    + _CONTROL,
    # Goods on display sell themselves, and customers who have to wait stay away.
    "market.mdl": """
Base = 20 ~~|
Season = 0 ~~|
Usual Stock = 20 ~~|
Appeal = 0.3 ~~|
Memory = 10 ~~|
Shelf = Usual Stock ~~|
Waiting = 0 ~~|
Interest = INTEG((1 - Appeal + Appeal * MIN(Shelf / Usual Stock, 2)
    - MIN(Waiting / Base / 10, 0.5) - Interest) / Memory, 1) ~~|
Orders = Base * MAX(Interest, 0) * (1 + Season * SIN(6.2832 * Time / 30)) ~~|
"""
    + _CONTROL,
}


def planner_with_shop(random: Random) -> Data:
    """A chain of one to three made items, under a rate or under random orders."""
    levels, rate = random.randint(1, 3), random.randint(8, 30)
    items, routings = [], []
    for level in range(levels):
        item = {"item": f"part{level}", "lead_time": random.randint(2, 4), "order_cost": 10}
        items.append(item | {"holding_cost": 0.7**level, "lateness_cost": 4})
        minutes = random.uniform(0.3, 0.6) * 1440 / rate
        times = {"time": _time(random, minutes), "setup": _time(random, random.uniform(20, 90))}
        routings.append({"item": item["item"], "station": f"cell{level}", **times})
    items[0]["safety_stock"] = random.choice([0, 0, rate, 3 * rate])
    demand: Data = {"item": "part0", "rate": rate}
    if random.random() < 0.5:
        notice = sum(item["lead_time"] for item in items) + random.randint(2, 6)
        quantity = f"uniform({rate * 0.3:.1f}, {rate * 0.7:.1f})"
        demand = {"item": "part0", "every": "gamma(4, 0.125)", "quantity": quantity}
        demand["notice"] = notice
    bom = [
        {"parent": f"part{level - 1}", "component": f"part{level}", "quantity": 1}
        for level in range(1, levels)
    ]
    planner = {"kind": "mrp", "items": items, "bom": bom, "routings": routings, "demand": [demand]}
    if random.random() < 0.5:
        planner["period"] = 1
    shop = {"kind": random.choice(["des", "fast"]), "replications": 8}
    return _scenario(random, {"planner": planner, "shop": shop}, horizon=170, warmup=50, bucket=1)


def shop_alone(random: Random) -> Data:
    """A line with random arrivals, and perhaps some days of curing."""
    rate, count = random.uniform(8, 20), random.randint(2, 4)
    stations: Data = {f"cell{number}": {} for number in range(count)}
    route = [
        {"station": name, "time": _time(random, random.uniform(0.4, 0.78) * 1440 / rate)}
        for name in stations
    ]
    if random.random() < 0.5:
        stations["curing"] = {"servers": "unlimited"}
        route.append({"station": "curing", "time": random.randint(1, 8)})
    shop = {
        "kind": random.choice(["des", "hybrid"]),
        "replications": 10,
        "stations": stations,
        "products": {"unit": {"route": route, "holding_cost": 1}},
        "sources": [{"product": "unit", "every": {"exponential": 1 / rate}}],
    }
    return _scenario(random, {"shop": shop}, horizon=240, warmup=40, bucket=random.choice([2, 4]))


def sd_with_shop(random: Random) -> Data:
    """A stock policy, whose pipeline is a press and an oven."""
    base, delay = random.randint(30, 80), random.randint(3, 8)
    parameters = {
        "Base": base,
        "Delay": delay,
        "Season": random.choice([0, 0.1]),
        "Cover": random.randint(4, 8),
        "Stock Time": random.randint(6, 12),
        "Pipeline Time": random.randint(3, 8),
    }
    press = random.uniform(0.3, 0.55) / base
    route = [
        {"station": "press", "time": _time(random, press * 1440)},
        {"station": "oven", "time": delay - 1.5 * press},
    ]
    federates = {
        "model": {"kind": "sd", "model": "firm.mdl", "parameters": parameters},
        "shop": {
            "kind": "hybrid",
            "replications": 4,
            "stations": {"press": {}, "oven": {"servers": "unlimited"}},
            "products": {"unit": {"route": route}},
        },
    }
    links = [
        {"from": "model.Starts", "to": "shop.release_rate.unit"},
        {"from": "shop.completed.unit", "to": "model.Output"},
        {"from": "shop.wip", "to": "model.Pipeline"},
    ]
    return _scenario(random, federates, horizon=144, warmup=48, bucket=0.5, links=links)


def sd_with_planner(random: Random) -> Data:
    """A market that answers to the stock and the backlog of a bought item."""
    base, lead_time = random.randint(20, 60), random.randint(2, 6)
    safety = random.choice([0.5, 1, 2]) * base
    parameters = {
        "Base": base,
        "Season": random.choice([0, 0.1]),
        "Usual Stock": safety + base / 2,
        "Appeal": random.uniform(0.2, 0.6),
        "Memory": random.randint(4, 10),
    }
    item = {"item": "good", "lead_time": lead_time, "safety_stock": round(safety)}
    item |= {"on_hand": round(safety) + base * lead_time, "holding_cost": 1, "lateness_cost": 4}
    planner: Data = {"kind": "mrp", "items": [item]}
    if random.random() < 0.5:
        planner["period"] = 1
    federates = {
        "model": {"kind": "sd", "model": "market.mdl", "parameters": parameters},
        "planner": planner,
    }
    links = [
        {"from": "model.Orders", "to": "planner.demand.good"},
        {"from": "planner.mean_stock", "to": "model.Shelf"},
        {"from": "planner.mean_backlog", "to": "model.Waiting"},
    ]
    return _scenario(random, federates, horizon=168, warmup=48, bucket=1, links=links)


def _time(random: Random, minutes: float) -> str:
    low, high, mean = (f"{minutes * share:.2f} min" for share in (0.5, 1.5, 1))
    spreads = [f"uniform({low}, {high})", f"triangular({low}, {mean}, {high})"]
    return random.choice([*spreads, f"exponential({mean})"])


def _scenario(random: Random, federates: Data, **keys: Any) -> Data:
    return {"time_unit": "day", "seed": random.randrange(10**6), "federates": federates, **keys}


FAMILIES = (planner_with_shop, shop_alone, sd_with_shop, sd_with_planner)
