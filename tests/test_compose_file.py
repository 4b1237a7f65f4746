from pathlib import Path

import yaml

from tests.commands import command

ROOT = Path(__file__).parents[1]


def test_the_committed_compose_file_is_what_the_command_prints():
    printed = command("compose", "bucketsim/examples/pcb/scenario.yaml", cwd=ROOT).stdout
    assert printed == (ROOT / "docker-compose.yml").read_text("utf-8")


def test_names_stay_text_in_a_compose_file(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "time_unit: day\nhorizon: 1\nbucket: 1\n"
        "federates: {'-$A b': {kind: des}, keys: {kind: des}}",
        "utf-8",
    )
    services = yaml.safe_load(command("compose", "s.yaml", cwd=tmp_path).stdout)["services"]
    assert list(services) == ["keys", "coordinator", "a-b", "keys-2"]
    assert services["a-b"]["command"][-3:] == ["--", "coordinator", "-$$A b"]
