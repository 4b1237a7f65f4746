"""The benchmark of planted flaws builds each kind, and its references tell the truth."""

import pytest

from benchmarks import flaws


def test_half_of_the_scenarios_are_sound_and_the_others_take_each_flaw_in_turn():
    kinds = [flaws.case(seed).flaw for seed in range(16)]
    assert kinds[::2] == ["sound"] * 8
    assert kinds[1::2] == [flaw.__name__ for flaw in flaws.FLAWS]
    assert not set(flaws.TUNING_SEEDS) & set(flaws.REPORTED_SEEDS)


def test_a_move_is_a_share_of_the_true_figure():
    moves = flaws.moves({"a": 11, "b": 2, "c": 0, "d": 5}, {"a": 10, "b": 0, "c": 0})
    assert moves == {"a": pytest.approx(0.1), "b": 1}


def test_a_phantom_pipeline_departs_from_the_model_alone_and_fails_a_check(tmp_path):
    outcome = flaws.outcome(3, tmp_path)
    assert (outcome.flaw, outcome.moved > 0.1) == ("phantom_pipeline", True)
    assert "material" in outcome.failed


def test_the_error_by_chance_is_that_of_a_mean_of_poisson_counts(tmp_path):
    # A count with a mean of 25 deviates by a fifth, so the mean of 4 is within 1.96 * 0.2 / 2.
    shop = {
        "kind": "des",
        "replications": 4,
        "stations": {"oven": {"servers": "unlimited"}},
        "products": {"unit": {"route": [{"station": "oven", "time": 0.001}]}},
        "sources": [{"product": "unit", "every": {"exponential": 1}}],
    }
    scenario = {"time_unit": "day", "horizon": 25, "bucket": 25, "seed": 1}
    found = flaws.error_by_chance(scenario | {"federates": {"shop": shop}}, tmp_path)
    assert found == pytest.approx(0.196, rel=0.15)
    assert shop["replications"] == 4
