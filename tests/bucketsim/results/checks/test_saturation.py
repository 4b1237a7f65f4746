"""An overload that feedback keeps from growing still fails the check of the load."""

import pytest

from tests.scenarios import shop, simulate, vensim


@pytest.mark.parametrize(("time", "result"), [(0.125, "failed"), (0.08, "passed")])
def test_a_station_that_never_catches_up_with_a_model_is_overloaded(tmp_path, time, result):
    # The model wants 10 a day. It starts only the 8 that the station can do once 20 are waiting.
    model = vensim(tmp_path, "Work = 0", "Starts = MAX(0, 10 - Work / 10)")
    links = [("model.Starts", "line.release_rate.part"), ("line.wip", "model.Work")]
    results = simulate({"model": model, "line": shop({"m": time})}, links, horizon=400, warmup=40)
    assert results.checks["load"].result == result
    assert ('"m" is hardly ever idle' in results.checks["load"].detail) == (result == "failed")
