"""Which ports a planner has, and which it reports."""

import pytest

from bucketsim import Kind
from federates.mrp.running.ports import PlannerPorts
from federates.mrp.spec.tables import MrpSpec
from protocol.messages import Setup
from protocol.time import DAY

USUAL = ["stock", "backlog", "mean_stock", "mean_backlog", "shipped", "late_orders"]


def ports_of(items, trial=False, **setup):
    numbers = {f"i.{number}": number for number in range(items)}
    rows = [{"item": name, "made_at": "s"} for name in numbers]
    spec = MrpSpec.read({"items": rows, "replications": 3}, DAY)
    return PlannerPorts(
        spec, numbers, Setup(name="p", kind="mrp", unit=DAY, horizon=DAY, **setup), trial
    )


def test_the_kinds_of_its_ports():
    ports = ports_of(1)
    assert {name: (port.kinds, port.non_negative) for name, port in ports.inputs.items()} == {
        "done": ([Kind.ORDERS], False),
        "demand.i.0": ([Kind.RATE], True),
        "safety_stock.i.0": ([Kind.LEVEL], True),
    }
    assert ports.inputs["done"].replications == ports.outputs["orders.s"].replications == 3
    kinds = [ports.outputs[name] for name in ("on_order", "mean_on_order", "received.i.0")]
    assert kinds == [Kind.LEVEL, Kind.AVERAGE, Kind.COUNT]


@pytest.mark.parametrize(
    ("items", "setup", "listed"),
    [
        (200, {}, 200),
        (201, {}, 0),
        (201, {"record": "all"}, 201),
        (201, {"record": ["stock.i.1"], "inputs": ["demand.i.2"], "outputs": ["stock.i.3"]}, 3),
    ],
)
def test_beyond_200_items_only_those_that_are_named_have_ports(items, setup, listed):
    assert sum(name.startswith("demand.") for name in ports_of(items, **setup).inputs) == listed


def test_each_stock_is_reported_for_up_to_20_items_and_a_trial_reports_what_is_linked():
    assert ports_of(21).reported == USUAL
    assert len(ports_of(20).reported) == len(USUAL) + 2 * 20
    assert ports_of(1, trial=True, outputs=["backlog"]).reported == ["backlog"]


@pytest.mark.parametrize(("revision", "has_means"), [(1, False), (2, True)])
def test_a_run_of_the_first_revision_goes_on_without_means(revision, has_means):
    reported = ports_of(1, record="all", revision=revision).reported
    assert ("stock" in reported, "mean_stock" in reported) == (True, has_means)
