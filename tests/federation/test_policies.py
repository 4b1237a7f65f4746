import pytest

from bucketsim import BadInput, BucketPolicy, Federate, RunError
from tests.scenarios import simulate


def sizes(charges, bucket, horizon=60):
    class Costly(Federate):
        def advance(self, bucket, inputs):
            bucket.charge(**charges(bucket))

    return simulate(
        {"a": {"kind": "python", "class": Costly}}, bucket=bucket, horizon=horizon
    ).buckets


def test_cost_grows_under_lateness_within_its_bounds_and_says_why():
    bucket = {"policy": "cost", "size": 4, "step": 1, "max": 8, "gain": 0.5}
    rows = sizes(lambda b: {"lateness": 3, "holding": 1}, bucket)
    assert list(rows["size"][:5]) == [4, 5, 6, 8, 8]  # 4 x 1.25^n, rounded
    assert list(rows.reason[:2]) == ["", "grows: lateness cost 3 against holding cost 1"]


def test_cost_keeps_the_unrounded_size_so_that_small_pulls_add_up():
    rows = sizes(
        lambda b: {"holding": 1}, {"policy": "cost", "size": 4, "step": 1, "min": 3, "gain": 0.05}
    )
    assert list(rows["size"][:5]) == [4, 4, 4, 3, 3]


@pytest.mark.parametrize("start", [2, 18])
def test_search_finds_the_economic_size_and_follows_a_shift(start):
    def charges(bucket):
        setup = 36 if bucket.start < 3000 else 196  # the best size is its root
        return {"activity": setup, "holding": bucket.length**2}

    rows = sizes(charges, {"policy": "search", "size": start, "step": 1, "min": 1, "max": 20}, 6000)
    assert rows.query("start < 3000")["size"].iloc[-1] in (5, 6, 7)
    assert 12 <= rows["size"].iloc[-1] <= 17


def test_a_policy_that_fails_is_named():
    class Lost(BucketPolicy):
        def choose(self, outcome):
            return float("nan"), ""

    with pytest.raises(RunError, match=r"policy Lost .* chose nan"):
        sizes(lambda b: {}, {"policy": Lost, "size": 1})
    with pytest.raises(BadInput, match='Did you mean "search"'):
        sizes(lambda b: {}, {"policy": "serch", "size": 1})
