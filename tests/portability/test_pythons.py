"""From Python 3.12 the built-in `sum` rounds floats in another way, so no result may rest on it."""

import builtins
import sys

import pytest

import bucketsim
from bucketsim.cli import EXAMPLES
from tests.shop.networks import DES_FEATURES, FAST_FEATURES, Network
from tests.shop.running import run_shop

OURS = ("bucketsim", "coordinator", "federates", "protocol")


@pytest.fixture
def float_sums(monkeypatch):
    """Where our code gave floats to `sum`."""
    places, plain = set(), builtins.sum

    def watched(values, start=0):
        values, caller = list(values), sys._getframe(1)
        is_ours = caller.f_globals.get("__name__", "").partition(".")[0] in OURS
        if is_ours and any(isinstance(value, float) for value in values):
            places.add(f"{caller.f_code.co_filename}:{caller.f_lineno}")
        return plain(values, start)

    monkeypatch.setattr(builtins, "sum", watched)
    return places


def test_no_example_and_no_random_shop_sums_floats_with_it(float_sums):
    for file in sorted(EXAMPLES.glob("*/scenario.yaml")):
        scenario = bucketsim.load(file)
        size = scenario.data["bucket"]
        bucketsim.run(
            scenario.set({"bucket": size["size"] if isinstance(size, dict) else size}), on="inline"
        )
    for seed in range(10):
        run_shop("des", Network(seed, FAST_FEATURES + DES_FEATURES).shop | {"replications": 3}, 1)
    assert float_sums == set()
