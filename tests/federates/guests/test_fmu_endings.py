"""An FMU, or any other federate, may end the run itself."""

import pytest

import bucketsim
from bucketsim import Federate, Kind, RunError
from coordinator.store import Store
from tests.fmus import BUILDERS, build_fmu
from tests.scenarios import scenario, shop, simulate, values, vensim

STAIR = """
import {builder} as fmi


class Stair{fmi}(fmi.Fmi{fmi}Slave):
    "Counts the seconds from 1, and ends at 10."

    def __init__(self, **keys):
        super().__init__(**keys)
        self.counter = 1
        self.register_variable(fmi.{real}("counter", causality=fmi.Fmi{fmi}Causality.output))

    def do_step(self, time, step):
        assert self.counter < 10, "it was stepped after its end"
        self.counter = min(1 + int(time + step), 10)
        return {answer}
"""
ANSWERS = {
    2: "self.counter < 10",
    3: "fmi.Fmi3StepResult(terminateSimulation=self.counter == 10)",
}


def build_stair(folder, fmi, answer):
    real = {2: "Real", 3: "Float64"}[fmi]
    source = STAIR.format(fmi=fmi, builder=BUILDERS[fmi], real=real, answer=answer)
    build_fmu(folder, fmi, f"stair_{folder.name}", source)
    return {"kind": "fmu", "model": str(folder / f"Stair{fmi}.fmu")}


@pytest.fixture(scope="module", params=[2, 3])
def stair(request, tmp_path_factory):
    return build_stair(tmp_path_factory.mktemp("fmi"), request.param, ANSWERS[request.param])


def seconds(federates, links=(), **keys):
    return scenario(federates, links, **{"time_unit": "second", "horizon": 20} | keys)


def endings(results):
    return [each for each in results.summary["warnings"] if "asked to end" in each]


def ending_at(time, **keys):
    class Ending(Federate):
        def advance(self, bucket, inputs):
            bucket.charge(holding=bucket.length**2, activity=4)
            if bucket.start < time <= bucket.end:
                bucket.ended_us = time * bucket.unit

        def save(self):
            return []

        def restore(self, state):
            pass

    return {"kind": "python", "class": Ending, **keys}


@pytest.mark.parametrize(
    "keys", [{}, {"horizon": 9}, {"until": {"port": "stair.counter", "reaches": 10}}]
)
def test_the_run_is_complete_where_the_fmu_ends(stair, keys):
    results = bucketsim.run(seconds({"stair": stair}, **keys), on="inline")
    assert (results.summary["status"], results.summary["end"]) == ("complete", 9)
    assert values(results, "stair.counter") == {time: time + 1 for time in range(10)}
    assert len(endings(results)) == 1


def test_an_end_within_a_bucket_holds_the_outputs_until_the_barrier(stair):
    results = bucketsim.run(seconds({"stair": stair | {"step": 1}}, bucket=4), on="inline")
    assert values(results, "stair.counter") == {0: 1, 4: 5, 8: 9, 12: 10}
    assert "went on to the barrier at 12 seconds" in endings(results)[0]


def test_the_note_has_the_time_that_the_fmu_gives(tmp_path):
    stair = build_stair(tmp_path, 3, ANSWERS[3])
    results = bucketsim.run(seconds({"stair": stair}), on="inline")
    assert endings(results) == ["stair: its model asked to end the run at 9 seconds."]


def test_a_discarded_step_ends_the_run_only_with_a_request_to_end(tmp_path_factory):
    answer = "fmi.Fmi3StepResult(fmi.Fmi3Status(2 * (time > 2)), False, {} and time > 2)"
    asking, failing = (
        build_stair(tmp_path_factory.mktemp("discard"), 3, answer.format(asks))
        for asks in (True, False)
    )
    assert bucketsim.run(seconds({"stair": asking}), on="inline").summary["end"] == 4
    with pytest.raises(RunError, match=r"step from its time 3: .*discard.* shorter `step`"):
        bucketsim.run(seconds({"stair": failing}), on="inline")


def test_every_replication_of_a_shop_that_skips_barriers_ends_there_too(stair):
    line = shop({"m": 0.7}, sources=[{"product": "part", "wip": 1}], replications=3, every=4)
    results = bucketsim.run(
        seconds({"stair": stair, "line": line | {"record": ["completed"]}}), on="inline"
    )
    assert values(results, "line.completed") == {0: 0, 4: 5, 8: 6, 9: 1}


def test_the_run_goes_on_to_a_barrier_that_every_time_step_meets(stair, tmp_path):
    model = vensim(tmp_path, "tank = INTEG(1, 0)", step=2, unit="Second", every=2)
    results = bucketsim.run(seconds({"stair": stair, "sd": model}), on="inline")
    assert (results.summary["end"], results["sd.tank"].mean) == (10, 10)
    assert results["stair.counter"].mean == 10


@pytest.mark.parametrize("failing_at", [5, 9, "finish"])
def test_a_resumed_run_ends_as_an_unbroken_one(stair, tmp_path, failing_at):
    failures = []

    class Flaky(Federate):
        def advance(self, bucket, inputs):
            if bucket.end in failures:
                raise OSError(failures.pop())

        def finish(self, bucket, inputs):
            if "finish" in failures:
                raise OSError(failures.pop())

    plant = seconds({"stair": stair, "flaky": {"kind": "python", "class": Flaky}})
    unbroken = bucketsim.run(plant).summary
    failures.append(failing_at)
    with pytest.raises(RunError):
        bucketsim.run(plant, tmp_path)
    with plant._loaded(False) as loaded:
        launch = bucketsim.runs.running.Launch(on="inline")
        resumed = bucketsim.runs.running.complete_stored(tmp_path, launch, loaded.code).summary
    assert resumed == unbroken
    assert resumed["end"] == 9


@pytest.mark.parametrize("with_fmu", [True, False])
def test_an_end_in_a_trial_ends_only_the_trial(stair, with_fmu):
    members = {"other": ending_at(500), "stair": stair} if with_fmu else {"other": ending_at(9)}
    bucket = {"policy": "search", "size": 1, "step": 1, "min": 1, "max": 8}
    results = bucketsim.run(seconds(members, bucket=bucket, horizon=400))
    last = results.buckets.iloc[-1]
    assert last.start < 9 <= last.end == results.summary["end"]
    assert len(endings(results)) == 1
    with Store.open(results.folder) as store:
        assert len(store.decisions()[0].candidates) > 1


def test_an_end_outside_the_bucket_fails_the_run():
    class Confused(Federate):
        outputs = {"x": Kind.LEVEL}

        def advance(self, bucket, inputs):
            bucket.ended_us = 3 * bucket.unit

    with pytest.raises(RunError, match="ended at 3 days, which is outside its bucket from 0 days"):
        simulate({"it": {"kind": "python", "class": Confused}})
