"""What crosses a link, and what the summary says of it."""

import math

import numpy as np
import pytest

from coordinator.federation import Link
from coordinator.links.conversions import conversion_for
from coordinator.links.sampling import Sampling
from coordinator.links.transit import Inlet
from protocol.entities import ENTITY, Entities
from protocol.errors import RunError
from protocol.messages import Report
from protocol.ports import Port
from protocol.time import DAY, HOUR, MINUTE
from tests.reports import exactly


def link(sender="a", **keys):
    return Link(sender=sender, output="x", receiver="b", input="y", **keys)


class Crossing:
    """In hours."""

    def __init__(self, sent, taken, per=None, input=(), **keys):
        ports = Port(kinds=[sent], per=per), Port(kinds=[taken], **dict(input))
        self._conversion = conversion_for(*ports)(link(**keys), *ports, HOUR)
        self.error = self._conversion.error

    def put(self, start, end, value, amount=None, mean=None):
        values = {name: v for name, v in (("x", value), ("mean_x", mean)) if v is not None}
        amounts = {} if amount is None else {"x": amount}
        self._conversion.put(start * HOUR, end * HOUR, Report(values=values, amounts=amounts))
        return self

    def take(self, start, end):
        return self._conversion.take(start * HOUR, end * HOUR)


def test_a_level_is_held_and_its_changes_are_measured():
    level = Crossing("level", "level", scale=2)
    assert (level.take(0, 4), level.error()) == (None, {"change_per_bucket": 0})
    level.put(0, 0, 5).put(0, 4, 2).put(4, 8, None).put(8, 12, -4)
    assert [level.take(start, start + 4) for start in (0, 4, 8, 12, 16)] == [10, 4, 4, -8, -8]
    assert level.error() == exactly({"change_per_bucket": (6 + 12) / (10 + 8)})


def test_a_stock_is_set_once_for_each_value():
    level = Crossing("level", "level", input={"stock": True}, timing="same").put(0, 4, 3)
    assert [level.take(0, 4), level.take(4, 8)] == [3, None]


@pytest.mark.parametrize(
    "told", [lambda mean, hours: {"mean": mean}, lambda mean, hours: {"amount": mean * hours / 24}]
)
def test_a_levels_bias_is_against_its_mean_or_its_integral(told):
    level = Crossing("level", "average", per=DAY).put(0, 0, 2, **told(0, 0))
    level.put(0, 1, 4, **told(5, 1)).put(1, 4, 8, **told(4, 3)).put(4, 8, 0, **told(1, 4))
    # Joined by straight lines the samples are 3, 6 and 4, and so off by -2, 2 and 3.
    sampled, true, size = (3 + 18 + 16) / 8, (5 + 12 + 4) / 8, (5 + 18 + 16) / 8
    variance = (4 + 12 + 36) / 8 - 2**2
    assert level.error() == exactly(
        {"change_per_bucket": 0, "sampled_mean": sampled, "true_mean": true}
        | {"bias": 2 / size, "bias_error": math.sqrt(variance / 2) / size}
    )


def test_a_bias_needs_two_buckets_with_a_length_and_a_level_that_is_not_zero():
    def figures(*buckets):
        sampling = Sampling()
        for bucket in buckets:
            sampling.add(*bucket)
        return sampling.figures()

    assert figures((4, 1, 1), (4, 1, 3), (0, 1, 3), (4, 1, None)) == {}
    assert figures((0, 0, 0), (4, 0, 0), (4, 0, 0)) == {}
    steady = {"sampled_mean": 1, "true_mean": 4, "bias": -3 / 4, "bias_error": 0}
    assert figures((0, 1, None), (4, 1, 4), (4, 1, 4)) == steady


def test_averages_are_weighted_by_time_since_the_receiver_last_met():
    average = Crossing("average", "level").put(0, 1, 10).put(1, 4, 2).put(4, 8, 6)
    assert average.take(8, 12) == (10 + 6 + 24) / 8
    assert average.put(8, 12, 1).take(12, 16) == 1
    assert average.error() == exactly({"change_per_bucket": (6 + 1 + 4) / (10 + 5 + 5)})
    assert Crossing("average", "level", timing="same").error() == {}


def test_counts_add_up_and_become_a_rate_over_the_bucket_that_uses_them():
    count = Crossing("count", "count").put(0, 4, 3).put(4, 8, 5).put(8, 12, 7)
    assert [count.take(8, 12), count.take(12, 16), count.take(16, 20)] == [8, 7, 0]
    rate = Crossing("count", "rate", input={"per": DAY}).put(0, 4, 3)
    assert (rate.take(4, 10), rate.error()) == (3 / 6 * 24, {})


def test_a_rate_is_corrected_by_what_its_sender_integrated():
    rate = Crossing("rate", "rate", per=DAY, input={"per": MINUTE}, scale=2).put(0, 0, 12)
    per_hour = lambda start, end: rate.take(start, end) * 60  # noqa: E731
    assert per_hour(0, 4) == exactly(1)
    rate.put(0, 4, 24, amount=3)
    assert per_hour(4, 8) == exactly(2 + (6 - 4) / 4)
    rate.put(4, 8, 0, amount=1)  # 6 too many have gone, and no more than nothing can follow
    assert per_hour(8, 12) == 0
    rate.put(8, 12, 36, amount=0)
    assert per_hour(12, 16) == exactly(3 - 6 / 4)
    assert rate.error() == exactly({"corrected_share": (2 + 6) / (6 + 2)})


def test_a_rate_without_an_integral_is_meant_for_the_bucket_that_uses_it():
    later = Crossing("rate", "rate")
    assert (later.take(0, 4), later.error()) == (0, {"corrected_share": 0})
    assert [later.put(0, 4, 2).take(4, 8), later.take(8, 12)] == [2, 2]
    assert later.put(4, 12, 5).take(12, 16) == 5
    assert later.error() == {"corrected_share": 0}
    same = Crossing("rate", "rate", timing="same")
    assert [same.put(0, 4, 2).take(0, 4), same.put(4, 6, 3).put(6, 8, 9).take(4, 8)] == [2, 6]
    assert same.error() == {"corrected_share": 0}


@pytest.mark.parametrize(("value", "amount", "expected"), [(-1, 0, -1 - 8 / 4), (0, -4, -12 / 4)])
def test_a_rate_that_has_been_negative_may_be_corrected_below_zero(value, amount, expected):
    rate = Crossing("rate", "rate").put(0, 0, 2)
    assert rate.take(0, 4) == 2
    assert rate.put(0, 4, value, amount).put(4, 4, value, 0).take(4, 8) == expected


@pytest.mark.parametrize(
    ("kind", "value", "amount", "problem"),
    [
        ("level", -1, 0, "is -2 at 4 hours"),
        ("rate", 1, -3, "comes to -6 in the bucket that ends at 4 hours"),
        ("rate", 1e308, 0, "is inf after scaling at 4 hours"),
    ],
)
def test_what_an_input_cannot_take_is_named(kind, value, amount, problem):
    rate = Crossing(kind, kind, input={"non_negative": True}, scale=2)
    with pytest.raises(RunError) as fault:
        rate.put(0, 4, value, amount).take(4, 8)
    assert str(fault.value) == f"a.x {problem}, which b.y cannot take. Bound it in a's model."


def test_rounding_noise_is_neither_negative_nor_a_correction():
    level = Crossing("level", "level", input={"non_negative": True})
    assert [level.put(0, 0, v).take(0, 4) for v in (-1e-9, 0.5)] == [0, 0.5]
    rate = Crossing("rate", "rate", input={"non_negative": True}).put(0, 0, 0.1)
    rate.take(0, 4)
    assert rate.put(0, 4, 0.1, 0.4 + 1e-12).take(4, 8) == 0.1
    assert rate.put(4, 8, 0, -1e-9).take(8, 12) == 0


def parts(*hours, names=(), **fields):
    rows = np.zeros(len(hours), ENTITY)
    rows["time"] = np.array(hours) * HOUR
    for field, values in fields.items():
        rows[field] = values
    return Report(entities={"x": Entities.pack(rows, names)})


def arrivals(inlet, start, end, field="time", unit=HOUR):
    batch = inlet.take(start * HOUR, end * HOUR)
    return batch and (batch.rows[field] / unit).tolist()


def test_parts_arrive_in_the_bucket_that_includes_their_time():
    inlet = Inlet(Port(kinds=["parts"]))
    transit = inlet.add(link(transit=2 * HOUR))
    transit.put(0, 4 * HOUR, parts(0, 1, 2, 4, 6, 7, 20))
    assert arrivals(inlet, 0, 4) is None
    transit.put(4 * HOUR, 8 * HOUR, parts(5))
    assert arrivals(inlet, 4, 8) == [4, 4, 4, 6, 8]
    transit.put(8 * HOUR, 12 * HOUR, Report())
    assert arrivals(inlet, 8, 12) == [8, 9]
    transit.put(12 * HOUR, 16 * HOUR, parts(13, 14))
    assert transit.error(HOUR) == {"sent": 10, "in_transit": 3, "late": 3, "mean_delay": 4 / 3}


def test_a_report_is_known_from_its_barrier_on_or_at_once_with_timing_same():
    for timing, end, expected in (("same", 4, [1]), ("next", 4, None), ("next", 4 + 1 / HOUR, [1])):
        inlet = Inlet(Port(kinds=["parts"]))
        inlet.add(link(timing=timing)).put(0, 4 * HOUR, parts(1))
        batch = inlet.take(0, round(end * HOUR))
        assert (batch and (batch.rows["time"] / HOUR).tolist()) == expected
    assert arrivals(inlet, 4, 4) is None
    inlet.add(link("c")).put(0, 4 * HOUR, parts(3))
    assert arrivals(inlet, 4, 4) == [4]


def test_orders_keep_their_times_and_come_by_time_then_sender_then_sequence():
    inlet = Inlet(Port(kinds=["orders"]))
    second, first = inlet.add(link("z")), inlet.add(link("a"))
    second.put(0, 4 * HOUR, parts(3, 1, names=["nut", "cog"], item=[0, 1], order=[99, 98]))
    first.put(
        0,
        4 * HOUR,
        parts(*[3] * 40, 9, names=["axle", "nut"], item=[1] * 40 + [0], order=range(41)),
    )
    batch = inlet.take(4 * HOUR, 8 * HOUR)
    assert batch.rows["order"].tolist() == [98, *range(40), 99]
    assert (batch.rows["time"] / HOUR).tolist() == [1] + [3] * 41
    assert (batch.names, batch.rows["item"].tolist()) == (["cog", "nut"], [0] + [1] * 41)
    assert second.error(HOUR) == {"sent": 2, "in_transit": 0, "late": 0, "mean_delay": 0}


def test_an_order_without_an_item_does_not_take_the_name_of_another():
    inlet = Inlet(Port(kinds=["orders"]))
    inlet.add(link("a")).put(0, 4 * HOUR, parts(1, names=["nut"]))
    inlet.add(link("b")).put(0, 4 * HOUR, parts(2))
    batch = inlet.take(4 * HOUR, 8 * HOUR)
    assert [batch.names[item] for item in batch.rows["item"]] == ["nut", ""]


@pytest.mark.parametrize(
    ("field", "value", "most"), [("replication", 2, 1), ("replication", -1, 1), ("item", 1, 0)]
)
def test_an_entity_out_of_range_is_named(field, value, most):
    transit = Inlet(Port(kinds=["parts"], replications=2)).add(link())
    with pytest.raises(RunError) as fault:
        transit.put(0, HOUR, parts(0, 0, **{field: [0, value]}))
    assert str(fault.value) == f"a.x -> b.y: an entity's {field} must be from 0 to {most}."
