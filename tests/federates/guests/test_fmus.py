import pytest

import bucketsim
from bucketsim import BadInput
from tests.commands import command, write
from tests.fmus import BUILDERS, build_fmu
from tests.scenarios import scenario, shop, values

TANK = """
from {builder} import Fmi{fmi}Causality as Causality, Fmi{fmi}Slave, Fmi{fmi}Variability, {real}


class Tank(Fmi{fmi}Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.inflow, self.level, self.gain = 0.0, 0.0, 1.0
        self.register_variable({real}("inflow", causality=Causality.input))
        self.register_variable({real}("level", causality=Causality.output))
        fixed = Fmi{fmi}Variability.fixed
        self.register_variable({real}("gain", causality=Causality.parameter, variability=fixed))

    def do_step(self, time, step):
        self.level += self.gain * self.inflow * step
        print("FMU:", step, flush=True)
        return True

    def terminate(self):
        print("FMU: terminate", flush=True)
"""


both_standards = pytest.mark.parametrize("fmi", [2, 3])
UNEVEN = """
time_unit: second
horizon: 25
bucket: 10
federates: {tank: {kind: fmu, model: Tank.fmu}}
events: [{at: 12.5, set: {tank.inflow: 2}}]
"""


def build(folder, fmi, *options):
    source = TANK.format(fmi=fmi, builder=BUILDERS[fmi], real={2: "Real", 3: "Float64"}[fmi])
    build_fmu(folder, fmi, "tank", source, *options)


def calls(done):
    return [line[5:] for line in done.stdout.splitlines() if line.startswith("FMU: ")]


@both_standards
def test_an_fmu_takes_rates_in_its_own_unit(tmp_path, fmi):
    build(tmp_path, fmi)
    tank = {
        "kind": "fmu",
        "model": "Tank.fmu",
        "time_unit": "hour",
        "step": "7 h",
        "parameters": {"gain": 2},
    }
    source = shop({"m": 0.1}, sources=[{"product": "part", "wip": 1}])
    links = [{"from": "s.completed", "to": "tank.inflow", "timing": "same"}]
    results = bucketsim.run(scenario({"s": source, "tank": tank}, links, tmp_path, horizon=3))
    assert values(results, "tank.level") == pytest.approx({0: 0, 1: 20, 2: 40, 3: 60})
    with pytest.raises(BadInput, match='Did you mean "gain"'):
        bucketsim.run(scenario({"tank": tank | {"parameters": {"gian": 2}}}, folder=tmp_path))


@both_standards
def test_an_fmu_without_variable_steps_gets_even_ones_and_is_terminated(tmp_path, fmi):
    build(write(tmp_path, {"scenario.yaml": UNEVEN}), fmi, "--no-variable-step")
    assert calls(command("run", ".", cwd=tmp_path)) == ["2.5"] * 10 + ["terminate"]
    assert bucketsim.Results(tmp_path / "results")["tank.level"].mean == 25
    assert calls(command("check", ".", cwd=tmp_path)) == ["terminate"]
    refused = command("check", ".", "--set", "federates.tank.step=5", cwd=tmp_path).stderr
    assert "the event's time, 12.5 seconds, is not a whole number of tank's time step" in refused


@pytest.mark.slow
def test_an_fmu_that_must_be_alone_in_its_process_is(tmp_path):
    build(write(tmp_path, {"scenario.yaml": UNEVEN}), 2, "--only-one-per-process")
    searching = command("run", ".", "--set", "bucket={size: 5, policy: search}", cwd=tmp_path)
    assert calls(searching).count("terminate") == 1
    assert "it offers no second instance" in searching.stdout
    second = "--set", "federates.second={kind: fmu, model: Tank.fmu}"
    assert command("run", ".", *second, cwd=tmp_path).returncode == 0
    assert command("check", ".", *second, cwd=tmp_path).returncode == 0
    assert "--on processes" in command("run", ".", *second, "--on", "inline", cwd=tmp_path).stderr
