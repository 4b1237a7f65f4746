"""The search policy, and the trials that it rests on."""

import random

import pytest

import bucketsim
from bucketsim import BadInput, BucketPolicy, Federate
from federates.serving import server
from protocol.codec import encode
from protocol.messages import Save, Snapshot
from tests.federates.mrp.planning import bom
from tests.scenarios import scenario, shop, simulate, vensim


def search(size, **parameters):
    bounds = {"step": 1, "min": 1, "max": 20}
    return {"policy": "search", "size": size, **bounds, "parameters": parameters}


class Forgetful(Federate):
    """The cost per day is order / size + size, so the best size is the root of `order`."""

    inputs = {"order": bucketsim.Kind.LEVEL}

    def __init__(self, later=36, change=0):
        self.later, self.change, self.size = later, change, None

    def advance(self, bucket, inputs):
        order = inputs.get("order", 36 if bucket.start < 1500 else self.later)
        changed = self.size not in (None, bucket.size_us)
        self.size = bucket.size_us
        bucket.charge(activity=order + self.change * changed, holding=bucket.length**2)


class Harris(Forgetful):
    def save(self):
        return [self.size]

    def restore(self, state):
        (self.size,) = state


def run(cls, bucket, horizon=3000, parameters=None, **keys):
    member = {"kind": "python", "class": cls, "parameters": parameters or {}}
    return simulate({"a": member}, bucket=bucket, horizon=horizon, **keys)


def size_at(results, time):
    return results.buckets.query("start <= @time")["size"].iloc[-1]


@pytest.mark.parametrize("start", [1, 3, 20])
def test_search_picks_the_economic_size_at_the_very_start_and_follows_a_shift(start):
    results = run(Harris, search(start), parameters={"later": 196})
    assert [size_at(results, time) for time in (0, 1300, 1600, 3000)] == [6, 6, 14, 14]
    assert not results.summary["warnings"]


def test_search_finds_the_size_just_short_of_a_cliff():
    class Cliff(Harris):
        def advance(self, bucket, inputs):
            # Larger is cheaper up to 30, but beyond 18 the lead time exceeds the notice.
            bucket.charge(activity=900 - 36, lateness=100 * bucket.length * (bucket.length > 18))
            super().advance(bucket, inputs)

    assert set(run(Cliff, search(3), horizon=900).buckets["size"]) == {18}


def test_search_grows_in_time_for_a_rise_that_holding_does_not_show():
    class Overloaded(Harris):
        def advance(self, bucket, inputs):
            lateness = 143 if bucket.start >= 500 else 0
            bucket.charge(
                activity=1, holding=(50 + bucket.length) * bucket.length, lateness=lateness
            )

    results = run(Overloaded, search(1), horizon=1000)
    # From day 500, a day costs 50 + 144 / size + size, which is least at 12.
    assert [size_at(results, time) for time in (0, 350, 500)] == [1, 1, 12]


def test_each_decision_shows_its_candidates_and_their_costs():
    first = run(Harris, search(4), horizon=600).buckets.iloc[0]
    assert first.reason == "grows: 6 did best in trials"
    assert "5: 12.2 (2 trials); 6: 12 (2 trials); 7: 12.143 (2 trials)" in first.candidates


def test_search_stays_where_the_gain_does_not_pay_for_the_change():
    # From 6 to 14 saves 196 / 6 + 6 - 28 a day, which is 16,000 in all that is left.
    dear, cheap = (
        run(Harris, search(6), parameters={"later": 196, "change": price})
        for price in (17_000, 500)
    )
    assert (size_at(dear, 3000), size_at(cheap, 3000)) == (6, 14)


def test_search_looks_again_when_reported_costs_shift():
    events = [{"at": 500, "set": {"a.order": 400}}]
    results = run(Harris, search(6, measure=40), events=events)  # it would look at 440 and 880
    assert (size_at(results, 499), size_at(results, 760)) == (6, 20)


@pytest.mark.parametrize("effort", [5, 20])
def test_effort_bounds_the_time_that_trials_simulate(effort):
    lengths = []

    class Noisy(Harris):
        def setup(self, context):
            self.context = context

        def reseed(self, context):
            self.context = context

        def advance(self, bucket, inputs):
            lengths.append(bucket.length)
            bucket.charge(lateness=self.context.random(bucket.start).exponential(20))
            super().advance(bucket, inputs)

    results = run(Noisy, search(3, effort=effort), horizon=1000)
    assert effort / 2 < sum(lengths) / 1000 <= effort
    assert len(lengths) <= 1.1 * effort * len(results.buckets)


def test_too_little_effort_is_said_and_a_bad_one_refused():
    assert "Raise its effort" in run(Harris, search(3, effort=2), 30).summary["warnings"][0]
    with pytest.raises(BadInput, match="effort must be a number from 2"):
        run(Harris, search(3, effort=0))


def test_a_start_that_can_afford_no_race_shows_the_trials_that_it_chose_from():
    results = run(Harris, search(1, effort=2.5), horizon=400)
    assert results.buckets["size"][0] == 6
    assert results.buckets.candidates[0].startswith("1: 37 (1 trial); 2: 20 (1 trial)")
    assert not results.summary["warnings"]


def drawing(draws, reseeds=True):
    class Drawing(Harris):
        def setup(self, context):
            self.random, self.trial = context.random(), context.trial

        def advance(self, bucket, inputs):
            draws.append((self.trial, bucket.start, bucket.size_us, self.random.random()))
            super().advance(bucket, inputs)

        def save(self):
            return [self.size, self.random.bit_generator.state]

        def restore(self, state):
            self.size, self.random.bit_generator.state = state

    class Reseeding(Drawing):
        def reseed(self, context):
            self.random = context.random()

    return Reseeding if reseeds else Drawing


@pytest.mark.parametrize("reseeds", [True, False])
def test_trials_share_their_streams_and_never_see_the_runs_own(reseeds):
    draws = []
    warnings = run(drawing(draws, reseeds), search(4), horizon=500).summary["warnings"]
    real = {value for trial, _, _, value in draws if not trial}
    assert not real & {value for trial, _, _, value in draws if trial}
    sizes_by_first_draw = {}
    for trial, start, size, value in draws:
        if trial and not start:
            sizes_by_first_draw.setdefault(value, set()).add(size)
    assert len(sizes_by_first_draw) > 1
    assert max(map(len, sizes_by_first_draw.values())) >= 3
    assert any("a, as it draws random numbers and has no reseed" in w for w in warnings) != reseeds


def test_trials_leave_the_global_generators_of_a_federate_alone():
    class Global(Harris):
        def setup(self, context):
            random.seed(context.seed)

        def advance(self, bucket, inputs):
            bucket.charge(activity=random.random())
            super().advance(bucket, inputs)

    assert run(Global, search(6), horizon=300).digest == run(Global, 6, horizon=300).digest


def test_an_incomplete_save_cannot_spoil_the_real_run():
    class Careless(Harris):
        days = 0

        def advance(self, bucket, inputs):
            self.days += bucket.length
            bucket.charge(activity=self.days * 1e-6)
            super().advance(bucket, inputs)

    assert run(Careless, search(6), horizon=600).digest == run(Careless, 6, horizon=600).digest


def test_a_federate_that_cannot_save_is_tried_from_time_0_and_named():
    results = run(Forgetful, search(2), parameters={"later": 196})
    assert (size_at(results, 0), size_at(results, 3000)) == (6, 14)
    (warning,) = results.summary["warnings"]
    assert "a, as it cannot save its state. Each began at time 0" in warning


def test_with_a_federate_that_knows_no_trials_cost_stands_in(monkeypatch):
    answer = server.Server.answer
    monkeypatch.setattr(
        server.Server,
        "answer",
        lambda self, asked: encode(Snapshot()) if isinstance(asked, Save) else answer(self, asked),
    )
    results = run(Harris, search(18))
    assert size_at(results, 0) == 18
    assert size_at(results, 3000) in (5, 6, 7)
    assert "stood in for search. No trial can include a, as it" in results.summary["warnings"][0]


def test_a_save_that_fails_does_not_end_the_run():
    class Unsaveable(Harris):
        def save(self):
            return {self.size}

    (warning,) = run(Unsaveable, search(18), horizon=100).summary["warnings"]
    assert "a, as saving it failed: TypeError: a set cannot be saved" in warning


def test_a_federate_that_begins_to_draw_late_does_not_see_its_own_draws_either():
    draws = {True: set(), False: set()}

    class Late(Harris):
        def setup(self, context):
            self.context = context

        def advance(self, bucket, inputs):
            if bucket.end > 90:
                draws[self.context.trial].add(self.context.random().random())
            super().advance(bucket, inputs)

    run(Late, search(6), horizon=100)
    assert all(draws.values())
    assert not draws[True] & draws[False]


def test_a_simpy_model_is_tried_from_time_0():
    def clerk(env, ports):
        def work():
            while True:
                yield env.timeout(ports.random.expovariate(1))
                ports.charge(activity=1)

        env.process(work())

    federates = {"a": {"kind": "python", "class": Harris}, "b": {"kind": "simpy", "model": clerk}}
    searched, fixed = (simulate(federates, bucket=each, horizon=300) for each in (search(2), 6))
    assert searched.digest == fixed.digest
    assert "from b, as it cannot save its state" in searched.summary["warnings"][0]


def test_a_size_that_fails_only_much_later_is_used_until_then():
    class Outgrown(Harris):
        def advance(self, bucket, inputs):
            assert bucket.start < 800 or bucket.size_us > 9 * bucket.unit, "too short"
            super().advance(bucket, inputs)

    results = run(Outgrown, search(3), horizon=1200)
    assert (size_at(results, 0), size_at(results, 800)) == (6, 10)


def test_a_size_at_which_the_model_fails_is_not_chosen():
    class Fragile(Harris):
        def advance(self, bucket, inputs):
            assert bucket.size_us > 7.5 * bucket.unit, "too short"
            super().advance(bucket, inputs)

    federates = {
        name: {"kind": "python", "class": cls} for name, cls in [("a", Fragile), ("b", Harris)]
    }
    first = simulate(federates, bucket=search(3), horizon=600).buckets.iloc[0]
    assert first["size"] == 8
    assert first.candidates.startswith("3: failed")


def plant(folder, **keys):
    """Random in SD, in demand, in a supplier and in both engines."""
    failures = {"after": {"weibull": [2, 30]}, "repair": {"exponential": 1}}
    costs = {"order_cost": 300, "holding_cost": 1}
    planner = {
        "kind": "mrp",
        "items": [
            {"item": "pump", "lateness_cost": 5, "on_hand": 150, **costs},
            {"item": "case", **costs},
            {"item": "seal", "lead_time": {"uniform": [2, 4]}, "on_hand": 50},
        ],
        "bom": bom(("pump", "case", 1), ("pump", "seal", 1)),
        "routings": [
            {
                "item": item,
                "station": at,
                "setup": 0.3,
                "time": {"gamma": [9, 0.001]},
                "scrap": 0.02,
            }
            for item, at in (("case", "lathe"), ("pump", "bench"))
        ],
        "demand": [
            {"item": "pump", "every": {"gamma": [2, 1]}, "quantity": 40, "notice": 30, "from": 100}
        ],
    }
    federates = {
        "market": vensim(
            folder, "Level = 1", "Orders = Level * SMOOTH(RANDOM UNIFORM(2, 6, 0), 9)"
        ),
        "planner": planner,
        "turning": {"kind": "fast", "stations": {"lathe": {"failures": failures}}},
        "fitting": {"kind": "des", "stations": {"bench": {"failures": failures}}},
    }
    bucket = search(3, settle=1, measure=4, effort=12) | {"min": 2, "max": 10}
    links = [("market.Orders", "planner.demand.pump")]
    return scenario(federates, links, horizon=240, **{"bucket": bucket} | keys)


def test_replaying_the_chosen_sizes_without_trials_gives_the_same_results(tmp_path):
    events = [{"at": 61, "set": {"market.Level": 1.5}}]
    searched = bucketsim.run(plant(tmp_path, events=events), on="inline")
    sizes = dict(zip(searched.buckets.start, searched.buckets["size"], strict=True))
    assert len(set(sizes.values())) > 1

    class Replay(BucketPolicy):
        def choose(self, outcome):
            return sizes.get(outcome.end, outcome.size), ""

    bucket = {"policy": Replay, "size": sizes[0], "step": 1, "min": 2, "max": 10}
    replayed = bucketsim.run(plant(tmp_path, events=events, bucket=bucket), on="inline")
    assert replayed.digest == searched.digest


def test_changing_a_later_event_changes_no_earlier_decision(tmp_path):
    begun = {"at": 20, "down": "turning.lathe", "for": 140}
    futures = [
        [],
        [{"at": 131, "set": {"market.Level": 9}}],
        [{"at": 131, "down": "turning.lathe"}, {"at": 150, "down": "fitting.bench", "for": 30}],
    ]
    runs = [bucketsim.run(plant(tmp_path, events=[begun, *each]), on="inline") for each in futures]
    first, *others = (each.buckets.query("start < 131")[["size", "candidates"]] for each in runs)
    assert (first.candidates != "").sum() > 1
    assert all(first.equals(other) for other in others)
    assert len({each.digest for each in runs}) == 3


def test_a_trial_knows_when_an_outage_that_has_begun_will_end():
    def first_costs(**lasting):
        line = shop({"m": 0.1}, sources=[{"product": "part", "every": 1}])
        line["products"]["part"]["holding_cost"] = 1
        events = [{"at": 0, "down": "s.m", **lasting}]
        results = simulate({"s": line}, horizon=100, bucket=search(10), events=events)
        return float(results.buckets.candidates[0].split()[1])

    # A part comes each day. It stays for a tenth of a day, or else all pile up.
    assert first_costs(**{"for": 0.5}) == pytest.approx(0.1, rel=0.05)
    assert first_costs() == pytest.approx(50, rel=0.05)
