"""No command replaces or deletes an input, or a file that bucketsim did not write."""

import shutil

import pytest

import bucketsim
from bucketsim import BadInput, RunError
from bucketsim.cli import options, runs, scenarios
from bucketsim.launch.hosts import make_keys
from tests.commands import command, contents, posix_only, summary, write

PLANT = {
    "scenario.yaml": """
time_unit: week
horizon: 10
bucket: 1
federates:
  planner:
    kind: mrp
    items: [{item: bench, lead_time: 1}]
    orders: open.csv
    demand: [{item: bench, due: 6, quantity: 100}]
""",
    "open.csv": "item,due,quantity\nbench,2,60\n",
    "study.yaml": "scenario: scenario.yaml\nreplications: 1\n",
}
RUN = ["run.db", "run.db-wal", "summary.json", "report.html", "series.csv", "buckets.csv"]
RUN += ["results.xlsx"]
WRITTEN = {
    "run": [*RUN, "trace.csv", "orders.csv", "deliveries.csv", "replans.csv"],
    "plan": ["plan.csv", "messages.csv", "pegging.csv", "grid.xlsx"],
    "study": ["summary.csv", "values.csv", "runs.csv", "report.html", "runs"],
}


@pytest.fixture
def plant(tmp_path):
    return write(tmp_path, PLANT)


def do(what, plant, out, *changes):
    if what == "run":
        runs.run(plant, out, list(changes), on=options.On.INLINE)
    elif what == "plan":
        scenarios.plan(plant, out, list(changes))
    else:
        bucketsim.study(plant / "study.yaml", out, workers=1)


def test_results_never_take_the_place_of_an_input(plant):
    (plant / "open.csv").rename(plant / "orders.csv")
    before = contents(plant)
    setting = "federates.planner.orders=orders.csv"
    done = command("run", "scenario.yaml", "--out", ".", "--set", setting, cwd=plant)
    assert (done.returncode, contents(plant)) == (2, before)
    assert done.stderr.startswith("orders.csv is an input")


@pytest.mark.parametrize(("what", "name"), [(w, n) for w, names in WRITTEN.items() for n in names])
def test_a_users_file_with_the_name_of_a_result_stops_the_command(plant, what, name):
    write(plant, {name: "item,release,due,quantity\n"})
    before = contents(plant)
    with pytest.raises(BadInput, match=name):
        do(what, plant, plant)
    assert contents(plant) == before


@pytest.mark.parametrize("what", WRITTEN)
def test_results_beside_the_inputs_are_replaced_and_nothing_else_is_touched(plant, what):
    write(plant, {".lock": "mine", ".series.csv.draft": "mine", "previous/notes.txt": "mine"})
    before = contents(plant)
    for _ in range(3):
        do(what, plant, plant)
    assert before.items() < contents(plant).items()


@pytest.mark.parametrize(
    ("what", "name"),
    [
        ("run", "series.csv"),
        ("run", "previous/orders.csv"),
        ("plan", "plan.csv"),
        ("study", "runs.csv"),
    ],
)
def test_a_result_that_the_user_has_edited_is_theirs(plant, what, name):
    for _ in range(2):
        do(what, plant, plant / "out")
    file = plant / "out" / name
    file.write_bytes(file.read_bytes()[:-3] + b"?\r\n")
    before = contents(plant)
    with pytest.raises(BadInput, match="has been changed since bucketsim wrote it"):
        do(what, plant, plant / "out")
    assert contents(plant) == before


@pytest.mark.parametrize(("what", "name"), [("plan", "plan.csv"), ("run", "previous/orders.csv")])
def test_a_result_that_is_now_an_input_is_kept(plant, what, name):
    for _ in range(2):
        do(what, plant, plant / "out")
    with pytest.raises(BadInput, match="is an input"):
        do(what, plant, plant / "out", f"federates.planner.orders=out/{name}")


def test_a_result_that_users_code_reads_is_kept(plant):
    do("run", plant, plant / "out")
    code = """
from pathlib import Path
from bucketsim import Federate
LAST = (Path(__file__).parent / "out/series.csv").read_bytes()
class Reader(Federate): pass
"""
    write(plant, {"reader.py": code})
    with pytest.raises(BadInput, match=r"series.csv is an input"):
        do("run", plant, plant / "out", 'federates.r={kind: python, class: "reader.py:Reader"}')


def test_report_and_resume_keep_a_users_file_too(plant):
    do("run", plant, out := plant / "out")
    write(out, {"series.csv": "mine"})
    before = contents(plant)
    for again in (runs.report, bucketsim.resume):
        with pytest.raises(BadInput, match=r"series.csv"):
            again(out)
    assert contents(plant) == before


def test_a_file_that_appears_during_the_run_is_kept_and_so_is_the_run(tmp_path):
    class Intruder(bucketsim.Federate):
        def advance(self, bucket, inputs):
            write(tmp_path, {"series.csv": "mine"})

    federates = {"i": {"kind": "python", "class": Intruder}}
    data = {"time_unit": "day", "horizon": 1, "bucket": 1, "federates": federates}
    with pytest.raises(RunError, match=r"series.csv is not bucketsim's.* The run is complete"):
        bucketsim.run(data, tmp_path)
    assert (tmp_path / "series.csv").read_bytes() == b"mine"
    assert bucketsim.Results(tmp_path).summary["status"] == "complete"


@posix_only
def test_links_are_not_followed_into_someone_elses_results(plant):
    do("run", plant, plant / "archive")
    do("run", plant, plant / "out")
    (plant / "out/previous").symlink_to(plant / "archive")
    with pytest.raises(BadInput, match="previous"):
        do("run", plant, plant / "out")


@pytest.mark.parametrize("left_out", ["", ".*"])
def test_a_copy_of_a_results_folder_is_still_bucketsims(plant, left_out):
    do("run", plant, plant / "out")
    ignore = shutil.ignore_patterns(left_out)
    shutil.copytree(plant / "out", plant / "copy", ignore=ignore, copy_function=shutil.copyfile)
    do("run", plant, plant / "copy", "horizon=8")
    assert [summary(plant / each)["end"] for each in ("copy", "copy/previous")] == [8, 10]


def test_keys_replace_no_other_file(tmp_path):
    make_keys(write(tmp_path, {"oven.draft": "mine"}), ["oven"], False, None)
    assert (tmp_path / "oven.draft").read_bytes() == b"mine"
    (tmp_path / "oven.key").rename(tmp_path / "mill.key")
    write(tmp_path, {"door.key": "mine"})
    before = contents(tmp_path)
    for name, problem in (("mill", 'is the key of "oven"'), ("door", "not a bucketsim key")):
        with pytest.raises(BadInput, match=problem):
            make_keys(tmp_path, [name], False, None)
    assert contents(tmp_path) == before
