import pytest

from bucketsim import BadInput, Kind, Part, RunError
from tests.scenarios import policy, receiver, sender, shop, simulate, values

LINK = {"from": "a.x", "to": "b.x"}


def delivered(output, input, value, link=None, every=(1, 1), initial=None, **keys):
    log = []
    federates = {
        "a": sender(output, value, initial, every=every[0]),
        "b": receiver(input, log, every=every[1]),
    }
    simulate(federates, [LINK | (link or {})], **{"horizon": 4} | keys)
    return [given for _, _, given in log]


def test_next_delivers_in_the_following_bucket_and_starts_with_the_initial_value():
    assert delivered(Kind.LEVEL, Kind.LEVEL, lambda b: b.end, initial=7) == [7, 1, 2, 3]


def test_same_delivers_within_the_bucket():
    assert delivered(Kind.LEVEL, Kind.LEVEL, lambda b: b.end, {"timing": "same"}) == [1, 2, 3, 4]


def test_a_count_becomes_a_rate_over_the_bucket_that_uses_it():
    rates = delivered(
        Kind.COUNT, Kind.RATE, lambda b: 12, {"scale": 2}, bucket=policy([1, 2, 4]), horizon=7
    )
    assert rates == [0, 12, 6]


def test_an_average_is_weighted_by_time_for_a_rarer_receiver():
    means = delivered(
        Kind.AVERAGE, Kind.LEVEL, lambda b: b.end, every=(1, 2), bucket=policy([1, 3]), horizon=8
    )
    assert means == [None, (1 * 1 + 4 * 3) / 4]


def test_helals_three_shops_meet_every_1_2_and_5_steps():
    logs = {n: [] for n in (1, 2, 5)}
    back = {n: [] for n in logs}
    federates = {"sd": sender(Kind.LEVEL, lambda b: b.end, 0)}
    links = []
    for n in logs:
        federates[f"shop{n}"] = receiver(Kind.LEVEL, logs[n], every=n)
        federates[f"output{n}"] = sender(Kind.COUNT, lambda b: 10 * b.end, every=n)
        federates[f"flow{n}"] = receiver(Kind.RATE, back[n])
        links += [("sd.x", f"shop{n}.x"), (f"output{n}.x", f"flow{n}.x")]
    simulate(federates, links)
    assert logs[1] == [(t, t + 1, t) for t in range(10)]
    assert logs[2] == [(0, 2, 0), (2, 4, 2), (4, 6, 4), (6, 8, 6), (8, 10, 8)]
    assert logs[5] == [(0, 5, 0), (5, 10, 5)]
    assert [rate for _, _, rate in back[2]] == [0, 0, 20, 0, 40, 0, 60, 0, 80, 0]
    assert [rate for _, _, rate in back[5]] == [0, 0, 0, 0, 0, 50, 0, 0, 0, 0]


def test_parts_come_once_in_order_of_time_and_sender_and_late_ones_are_counted():
    log = []
    federates = {
        "z": sender(Kind.PARTS, lambda b: [Part(0.5, item="z")] if not b.start else []),
        "a": sender(
            Kind.PARTS,
            lambda b: [Part(0.5, item="a"), Part(0.25, item="early")] if not b.start else [],
        ),
        "b": receiver(Kind.PARTS, log),
    }
    links = [{"from": f"{name}.x", "to": "b.x", "transit": 0.6} for name in "za"]
    results = simulate(federates, links, horizon=3)
    assert [[(p.item, p.time) for p in parts] for _, _, parts in log] == [
        [],
        [("early", 1), ("a", 1.1), ("z", 1.1)],
        [],
    ]
    assert results.summary["links"]["a.x -> b.x"] == {
        "sent": 2,
        "in_transit": 0,
        "late": 1,
        "mean_delay": 0.15,
    }


@pytest.mark.parametrize("kind", ["des", "fast"])
@pytest.mark.parametrize("link", [{"transit": 3}, {"transit": 2}, {"timing": "same"}])
def test_a_line_cut_in_two_gives_the_departures_of_the_uncut_line(kind, link):
    random, source = {"exponential": 0.2}, [{"product": "part", "every": {"exponential": 0.3}}]
    stations = {"a": {"servers": 2}, "c": {"buffer": 1}}
    road = {"road": {"servers": "unlimited"}}
    times = {"a": random, "road": link.get("transit", 0), "b": random, "c": random}
    whole = simulate(
        {"all": shop(times, kind, sources=source, stations=stations | road)}, trace=True, horizon=40
    )
    halves = {
        "up": shop({"a": random}, kind, sources=source, stations={"a": stations["a"]}),
        "down": shop({"b": random, "c": random}, kind, stations={"c": stations["c"]}),
    }
    cut = simulate(
        halves,
        [{"from": "up.out.part", "to": "down.in.part", **link}],
        trace=True,
        horizon=40,
        bucket=2,
    )
    departures = [
        sorted(each.trace.query("station == 'c'").depart.dropna()) for each in (whole, cut)
    ]
    assert departures[0] == departures[1]
    assert len(departures[0]) > 100


def test_two_shops_with_the_same_names_draw_their_own_numbers():
    same = shop(
        {"m": {"exponential": 0.1}}, sources=[{"product": "part", "every": {"exponential": 0.2}}]
    )
    results = simulate({"a": same, "b": same})
    assert results["a.wip"] != results["b.wip"]


def test_until_ends_the_run_at_the_barrier_at_which_a_total_is_reached():
    results = simulate({"a": sender(Kind.COUNT, lambda b: 3)}, until={"port": "a.x", "reaches": 10})
    assert (results.summary["end"], results["a.x"].mean) == (4, 12)


def test_events_end_their_bucket_and_take_a_station_down():
    events = [
        {"at": 2.5, "down": "s.m", "for": 3},
        {"at": 4, "down": "s.m", "for": 2},
        {"at": 7, "set": {"s.speed": 2}},
    ]
    federates = {"s": shop({"m": 2}, sources=[{"product": "part", "at": [0, 0, 0]}])}
    results = simulate(federates, bucket=5, events=events, trace=True)
    assert list(results.buckets.end) == [2.5, 4, 5.5, 6, 7, 10]
    assert list(results.trace.depart) == [2, 7.5, 8.5]


@pytest.mark.parametrize("value", [float("nan"), float("inf")])
def test_a_value_that_is_not_finite_names_port_and_time(value):
    with pytest.raises(RunError, match=r'"a" failed.*"x" is (nan|inf) at 3 days'):
        simulate({"a": sender(Kind.LEVEL, lambda b: value if b.end == 3 else 0)})


def test_a_negative_rate_into_a_shop_names_port_and_time():
    federates = {"a": sender(Kind.RATE, lambda b: 2 - b.end), "s": shop({"m": 1})}
    with pytest.raises(
        RunError, match=r"a.x is -1 at 3 days, which s.release_rate.part cannot take"
    ):
        simulate(federates, [("a.x", "s.release_rate.part")])


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([("a.wip", "b.relase_rate.part")], 'b has no such port. Did you mean "release_rate.part"'),
        ([("a.wip", "b.in.part")], "kind level does not fit an input of kind parts"),
        ([("a.out.part", "c.in.part")], "a has 1 replications and c has 3"),
        ([("a.wip", "b.speed"), ("c.wip", "b.speed")], "already sets this input"),
        ([("a.wip", "bb.speed")], 'no federate "bb". Did you mean "b"'),
        (
            [{"from": f"{x}.wip", "to": f"{y}.speed", "timing": "same"} for x, y in ("ab", "ba")],
            "form a cycle, (a -> b -> a|b -> a -> b)",
        ),
    ],
)
def test_links_that_do_not_fit_are_refused(links, message):
    with pytest.raises(BadInput, match=message):
        simulate(
            {"a": shop({"m": 1}), "b": shop({"m": 1}), "c": shop({"m": 1}, replications=3)}, links
        )


def test_a_mean_is_sent_and_its_half_width_recorded():
    log = []
    random = shop(
        {"m": {"exponential": 0.4}}, replications=4, sources=[{"product": "part", "every": 0.5}]
    )
    results = simulate(
        {"s": random, "b": receiver(Kind.COUNT, log)},
        [("s.completed", "b.x")],
        trace=True,
        bucket=5,
    )
    counts = results.trace.query("depart <= 5").groupby("replication").size()
    assert log[1][2] == values(results, "s.completed")[5] == counts.mean()
    recorded = results.series.query("port == 'completed' and time == 5").half_width.item()
    assert recorded == pytest.approx(3.182446 * counts.std() / 2)
