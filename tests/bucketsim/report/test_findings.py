"""The answers with which a report begins, from summaries that are written out here."""

import pytest

from bucketsim.report.findings import answers, headline_measures, stations
from bucketsim.results.measures import MeasureTable


def summary(status="complete", checks=(), money=(), risk=(), **federates):
    """A measure is its mean, or its mean and half-width."""

    def entry(value):
        return value if isinstance(value, tuple) else (value, None)

    return {
        "status": status,
        "time_unit": "day",
        "checks": [{"name": name, "result": result} for name, result in checks],
        "money": {key: {"mean": mean, "half_width": None} for key, mean in dict(money).items()},
        "risk": {"orders": 0, "not_judged": 0, "threshold": 0.9, "causes": []} | dict(risk),
        "federates": {
            name: MeasureTable({key: entry(value) for key, value in own.items()})
            for name, own in federates.items()
        },
    }


def station(name, queue_length=0, **shares):
    idle = dict.fromkeys(("utilization", "blocked", "down", "starved", "off"), 0)
    own = idle | shares | {"queue_length": queue_length}
    return {f"{key}.{name}": value for key, value in own.items()}


def answer(section, **keys):
    return {each.section: each for each in answers(summary(**keys))}.get(section)


def test_the_bottleneck_is_the_most_busy_or_down_in_its_time_on_duty():
    shop = (
        station("busy", utilization=0.7, starved=0.3)
        | station("blocked", utilization=0.2, blocked=0.8)
        | station("frail", 2.5, utilization=0.5, down=0.4, starved=0.1)
        | station("day shift", utilization=0.3, down=0.1, starved=0.1, off=0.5)
        | station("closed", off=1)
        | station("unlimited")
        | {"queue_length.of no station": 9}
    )
    ranked = stations(summary(s=shop))
    assert [each.name for each in ranked] == ["frail", "day shift", "busy", "blocked", "closed"]
    assert [each.load for each in ranked] == pytest.approx([0.9, 0.8, 0.7, 0.2, 0])
    assert [each.queue for each in ranked] == [2.5, 0, 0, 0, 0]
    found = answer("bottleneck", s=shop)
    assert found[2:] == (
        "frail",
        "It is busy or down for 90.0% of its time on duty, with 2.5 lots waiting on average.",
    )


def test_among_several_shops_the_bottleneck_names_its_own():
    first, second = (station("saw", 0.01789, utilization=u) | {"makespan": 1} for u in (0.2, 0.4))
    assert answer("bottleneck", a=first, b=second)[2:] == (
        "saw (b)",
        "It is busy for 40.0% of its time on duty, with 0.02 lots waiting on average.",
    )


def test_without_limited_servers_there_is_no_bottleneck():
    assert answer("bottleneck", s=station("unlimited")) is None


def test_delivery_is_that_of_the_worst_planner():
    found = answer(
        "delivery",
        good={"service_level": 0.99, "late_orders": 1},
        worst={"service_level": (0.8, 0.05), "late_orders": 17},
        idle={"service_level": None, "late_orders": 0},
    )
    assert found.short == "80.0% ± 5.0% on time"
    assert "worst" in found.detail and "17" in found.detail


def test_without_a_planner_it_is_the_late_lots_of_all_shops():
    late = answer("delivery", a={"late.x": 2, "late.y": 0}, b={"late.x": 3.5, "lately": 9})
    assert late.short == "5.5 lots late"
    assert answer("delivery", a={"late.x": 0}) is None


@pytest.mark.parametrize(
    ("service_level", "late_orders", "said"),
    [
        (1, 0, ("100% on time", "All customer orders shipped on time.")),
        (0.99999, 1, ("99.9% on time", "1 customer order was late.")),
        (0.5, (12.345, 1.5), ("50.0% on time", "12.3 ± 1.5 customer orders were late.")),
    ],
)
def test_delivery_is_a_whole_sentence(service_level, late_orders, said):
    found = answer("delivery", p={"service_level": service_level, "late_orders": late_orders})
    assert found[2:] == said


@pytest.mark.parametrize(
    ("money", "said"),
    [
        (
            {"holding": 1, "lateness": 3000.4, "activity": 20, "cost": 3021.4},
            ("3,021", "The largest part is lateness, at 3,000."),
        ),
        ({"holding": 0, "wages": 5, "cost": 5}, ("5", "All of it is wages.")),
        (
            {"holding": 7, "cost": 7, "revenue": 9, "profit": 2},
            ("2 profit", "Revenue is 9, and costs are 7."),
        ),
        (
            {"holding": 7, "cost": 7, "revenue": 4, "profit": -3},
            ("3 loss", "Revenue is 4, and costs are 7."),
        ),
    ],
)
def test_money_is_the_profit_where_something_earns_and_otherwise_the_cost(money, said):
    assert answer("money", money=money)[2:] == said


@pytest.mark.parametrize(
    ("risk", "said"),
    [
        (
            {"at_risk": 0, "replications": 50},
            ("None of 36 orders", "Each has at least a 90% chance to be on time."),
        ),
        (
            {"at_risk": 3, "replications": 50, "not_judged": 1, "causes": [{"cause": "scrap"}]},
            (
                "3 of 35 orders",
                "Each has less than a 90% chance to be on time. The most common cause of "
                "lateness: scrap. 1 more order could not be judged.",
            ),
        ),
        (
            {"at_risk": 3, "replications": 1},
            ("3 of 36 orders", "That many were late in one replication."),
        ),
    ],
)
def test_orders_at_risk_are_counted_among_those_that_were_judged(risk, said):
    assert answer("risk", risk={"orders": 36} | risk)[2:] == said


def test_a_run_that_costs_nothing_says_nothing_of_money():
    assert answer("money", money={"holding": 0, "cost": 0}) is None


def test_the_headlines_are_of_the_main_product_and_the_bottleneck_of_each_shop():
    products = {"completed.few": 1, "completed.many": 9, "flow_time.few": 5, "flow_time.many": 7}
    found = summary(
        s={"makespan": 1, "wip": 3, **products}
        | station("a", utilization=0.5)
        | station("b", utilization=0.6),
        t={"makespan": 1, "wip": None} | station("c", utilization=0.9),
        p={"fill_rate": 1, "service_level": 0.5, "stock": 4},
        own=dict(zip("vwxyz", range(5), strict=True)),
    )
    assert [(f"{name}.{key}", own["mean"]) for name, key, own in headline_measures(found)] == [
        *[("s.completed.many", 9), ("s.flow_time.many", 7), ("s.wip", 3), ("s.utilization.b", 0.6)],
        *[("t.utilization.c", 0.9), ("p.service_level", 0.5), ("p.stock", 4)],
        *[("own.v", 0), ("own.w", 1), ("own.x", 2), ("own.y", 3)],
    ]


@pytest.mark.parametrize(
    ("keys", "short", "detail"),
    [
        (
            {"checks": [("load", "passed"), ("links", "not made")]},
            "No check failed",
            "1 of 2 checks passed. The links check was not made.",
        ),
        (
            {"p": {"stock": (1, 0)}, "checks": [("load", "failed")]},
            "With care",
            "0 of 1 checks passed. The load check failed. Each ± is a 95% interval.",
        ),
        ({"status": "failed", "checks": [("load", "passed")]}, "No", "The run is not complete."),
    ],
)
def test_trust_goes_by_the_status_and_the_checks(keys, short, detail):
    found = answer("trust", **keys)
    assert (found.short, found.detail) == (short, detail)


def test_a_station_with_shifts_is_shown_as_busy_for_a_share_of_its_time_on_duty():
    own = station("saw", utilization=0.4, utilization_on_duty=0.8, starved=0.1, off=0.5)
    found = headline_measures(summary(s={"makespan": 1} | own))
    assert [(key, value["mean"]) for _, key, value in found] == [("utilization_on_duty.saw", 0.8)]
