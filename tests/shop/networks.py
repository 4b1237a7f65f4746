"""Random shops. Times are small whole numbers and zeros, so that ties are everywhere."""

import random

FAST_FEATURES = "servers delay buffers failures calendar split scrap lots assembly initial zero"
DES_FEATURES = "dispatch batch setups operators conwip rework shortest reentrant"
FAST_FEATURES, DES_FEATURES = FAST_FEATURES.split(), DES_FEATURES.split()
HORIZON = 60


class Network:
    def __init__(self, seed, features):
        self.random = random.Random(f"{seed} {sorted(features)}")
        self.features = features
        self.names = [f"s{n}" for n in range(self.random.randint(2, 8))]
        self.shop = {
            "stations": {name: self.station() for name in self.names},
            "products": {},
            "sources": [],
            "calendars": {
                "c": {
                    "period": 12,
                    "shifts": [{"from": 1, "to": 6}, {"from": 7, "to": 11, "on_duty": 1}],
                }
            },
            "operators": {"crew": {"count": 2, "calendar": "c" if self.has("calendar") else None}},
            "replications": self.random.choice([1, 1, 2]),
        }
        for number in range(self.random.randint(1, 3)):
            self.add_product(f"p{number}", self.names)
        if "assembly" in features:
            self.add_assembly()

    def has(self, feature, chance=0.4):
        return feature in self.features and self.random.random() < chance

    def time(self, zero=True):
        least = 0 if zero and self.has("zero", 0.7) else 1
        values = [self.random.randint(least, 4) for _ in range(3)]
        return self.random.choice(
            [values[0], {"sequence": values}, {"empirical": values}, {"exponential": 1.5}]
        )

    def station(self):
        pick, station = self.random.choice, {"cost": 1}
        if self.has("buffers", 0.7):
            station["buffer"] = pick([0, 1, 2, 3])
        if self.has("dispatch"):
            station["dispatch"] = pick(["priority", "spt", "edd", "critical_ratio"])
        if self.has("operators"):
            station |= {"operators": "crew", "crew": pick([1, 1, 2])}
        if self.has("delay", 0.2):
            return station | {"servers": "unlimited"}
        if self.has("servers"):
            station["servers"] = pick([2, 3])
        if self.has("failures"):
            life = pick([7, {"sequence": [3, 9]}, {"exponential": 8}])
            station["failures"] = {
                "after": life,
                "repair": self.time(),
                "by": pick(["clock", "operating"]),
            }
        if self.has("calendar"):
            station["calendar"] = "c"
        if self.has("batch"):
            station["batch"] = {"max": 3, "min": 1 if "buffer" in station else pick([1, 2])}
        if self.has("setups"):
            station["setups"] = [{"time": self.time()}]
        return station

    def step(self, station):
        step = {"station": station, "time": self.time()}
        if self.has("lots"):
            step |= {"setup": self.time(), "per": self.random.choice(["unit", "lot"])}
        if self.has("scrap", 0.3):
            step["scrap"] = self.random.choice([0.2, 0.5, 1])
        if self.has("rework", 0.3):
            step["rework"] = {"share": 0.3}
        return step

    def route(self, names):
        visited = [name for name in names if self.random.random() < 0.75] or names[:1]
        if self.has("reentrant", 0.7):
            visited.append(self.random.choice(visited))
        route = []
        while visited:
            if len(visited) > 1 and self.has("split"):
                branches = [[self.step(visited.pop(0))] for _ in range(2)]
                route.append({"split": [{"share": 0.5, "route": each} for each in branches]})
            elif len(visited) > 1 and self.has("shortest"):
                route.append({"shortest_queue": [self.step(visited.pop(0)) for _ in range(2)]})
            else:
                route.append(self.step(visited.pop(0)))
        return route

    def add_product(self, name, names):
        route, pick = self.route(names) if names else [], self.random.choice
        costs = {"holding_cost": 1, "lateness_cost": 2, "priority": pick([0, 1])}
        self.shop["products"][name] = {"route": route, **costs}
        source = {
            "product": name,
            "due_after": pick([5, 15]),
            "quantity": 2 if self.has("lots") else 1,
        }
        times = sorted(self.random.randint(0, 40) for _ in range(12))
        if self.has("conwip", 0.6):
            source |= {"wip": pick([1, 3]), "limit": 40}
        else:
            source |= pick([{"at": times}, {"every": pick([2, 3, {"exponential": 3}])}])
        self.shop["sources"].append(source)
        stations = [step["station"] for step in route if "station" in step]
        if stations and self.has("initial", 0.6):
            self.shop.setdefault("initial", []).append(
                {"product": name, "station": pick(stations), "parts": 2}
            )

    def add_assembly(self):
        cut = self.random.randint(0, len(self.names) - 1)
        for component in ("c1", "c2"):
            self.add_product(component, self.names[:cut])
        self.shop["stations"][self.names[cut]].pop("batch", None)
        route = [
            self.step(self.names[cut]),
            *(self.route(self.names[cut + 1 :]) if self.names[cut + 1 :] else []),
        ]
        self.shop["products"]["kit"] = {"components": {"c1": 2, "c2": 1}, "route": route}

    def barriers(self):
        return [
            self.random.randint(1, 2 * HORIZON - 1) / 2 for _ in range(self.random.randint(1, 30))
        ]

    def inputs(self):
        pick, changes = self.random.choice, {}
        for _ in range(self.random.randint(0, 4)):
            name = pick(self.names)
            station, options = self.shop["stations"][name], [{f"speed.{name}": pick([0, 0.5, 2])}]
            options += [{"release_rate.p0": pick([0, 0.25, 0.5])}, {"speed": pick([1, 2])}]
            if station.get("servers") != "unlimited":
                options += [{f"down.{name}": pick([0, 1])}, {f"servers.{name}": pick([0, 1])}]
            if "failures" in station:
                options.append({f"failure_rate.{name}": pick([0, 2])})
            changes[self.random.randint(0, HORIZON - 1)] = pick(options)
        return changes
