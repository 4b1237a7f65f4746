import os
import subprocess
import sys

import pytest

from federates.native import cache
from federates.native.cache import cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_a_result_is_made_again_only_if_a_text_or_a_file_changes(folder):
    source = folder / "maker.py"
    source.write_text("one", "utf-8")
    assert cached("things", ["ab", "c", source], lambda: b"first") == b"first"
    assert cached("things", ["ab", "c", source], lambda: b"unused") == b"first"
    assert cached("things", ["a", "bc", source], lambda: b"second") == b"second"
    source.write_text("two", "utf-8")
    assert cached("things", ["ab", "c", source], lambda: b"third") == b"third"


def test_a_damaged_file_is_made_again(folder):
    cached("things", ["a"], lambda: b"first")
    (file,) = (folder / "things").iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert cached("things", ["a"], lambda: b"second") == b"second"
    assert cached("things", ["a"], lambda: b"unused") == b"second"


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    (folder / "things").touch()
    assert cached("things", ["a"], lambda: b"first") == b"first"
    assert cached("things", ["a"], lambda: b"second") == b"second"


def test_only_the_latest_files_are_kept(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_OF_A_KIND", 2)
    cached("things", ["oldest"], lambda: b"first")
    os.utime(next((folder / "things").iterdir()), (0, 0))
    for key in "ab":
        cached("things", [key], lambda: b"first")
    found = [cached("things", [key], lambda: b"again") for key in ("a", "b", "oldest")]
    assert found == [b"first", b"first", b"again"]


RUN = """
import bucketsim
scenario = {"time_unit": "day", "horizon": 10, "bucket": 5}
federates = {"tank": {"kind": "sd", "model": "tank.mdl", "record": ["Level"]}}
print(bucketsim.run(scenario | {"federates": federates}, "out", on="inline")["tank.Level"].mean)
"""
TANK = """Level = INTEG({}, 0) ~ ~ |
INITIAL TIME = 0 ~ day ~ |
FINAL TIME = 10 ~ day ~ |
TIME STEP = 1 ~ day ~ |
SAVEPER = 1 ~ day ~ |
"""


def test_a_second_run_compiles_nothing_and_an_edited_model_is_compiled_again(tmp_path):
    def run(inflow):
        (tmp_path / "tank.mdl").write_text(TANK.format(inflow), "utf-8")
        settings = os.environ | {"BUCKETSIM_CACHE": str(tmp_path / "cache")}
        said = subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=settings)
        return float(said), {file: file.stat().st_mtime_ns for file in tmp_path.glob("cache/*/*")}

    level, files = run("2")
    kinds = {file.parent.name for file in files}
    assert kinds == {"equations", "grammars", "models", "templates"}
    assert run("2") == (level, files)
    assert run("2 + 2 * STEP(1, 0)")[0] == 2 * level > 0
