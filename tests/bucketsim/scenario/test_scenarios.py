import json
import os
import random

import jsonschema
import pytest

import bucketsim
from bucketsim import BadInput
from bucketsim.cli import EXAMPLES
from bucketsim.documents.document import Document
from bucketsim.runs.checking import check_federation
from bucketsim.scenario.schema import scenario_schema
from bucketsim.studies.design import study_schema
from tests.commands import command

QUEUE = """\
format: 1
time_unit: minute
horizon: 10
bucket: 5
federates:
  shop:
    kind: des
    stations: {no: {}}
    products:
      007:
        route:
          - {station: no, time: 2}
    sources: [{product: 007, every: 3}]
"""


def run(folder, text, encoding="utf-8"):
    (folder / "plant.yaml").write_text(text, encoding=encoding)
    return bucketsim.run(folder / "plant.yaml", on="inline")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_text_in_any_encoding(tmp_path, encoding):
    assert run(tmp_path, "# Größe\r\n" + QUEUE, encoding)["shop.completed.007"].mean == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "horizn", ':3: unknown key "horizn". Did you mean "horizon"'),
        ("horizon: 10", "horizon: 10 parsecs", ':3: horizon: "parsecs" is not a time unit'),
        ("horizon: 10\n", "", ':1: "horizon" is missing'),
        ("bucket: 5", "bucket: 0", ":4: .*more than zero"),
        (
            "bucket: 5",
            "bucket: {policy: cost, size: 5, step: 2}",
            ":4: .*Use 4 minutes or 6 minutes",
        ),
        ("bucket: 5", "bucket: 5\nbucket: 6", ':5: "bucket" is on line 4 too'),
        ("format: 1", "format: 2", ":1: this bucketsim reads format 1, not 2"),
        ("  shop:", "  cost:", ":6: 'cost' cannot name a federate"),
        ("kind: des", "kind: dess", ':7: there is no kind "dess". Did you mean "des"'),
        ("{no: {}}", "{no: {bufer: 1}}", ':8: unknown key "bufer". Did you mean "buffer"'),
        ("{no: {}}", "{no: {servers: 0}}", ":8: servers: write a whole number"),
        ("station: no", "station: now", ':12: there is no station "now". Did you mean "no"'),
        ("time: 2", "time: {triangular: [3, 2, 1]}", ":12: .*in rising order"),
        ("time: 2", "time: {exponental: 2}", ':12: .*Did you mean "exponential"'),
        ("time: 2}", "time: 2", ":13: this is not valid YAML.*begun on line 12"),
        ("    kind", "\tkind", ":7: this is not valid YAML"),
        ("time: 2", "time: !!python/name:os.system x", ":12: the tag .* is not allowed"),
        (
            "every: 3}]",
            "every: 3}]\nlinks:\n  - {from: shop.wip, to: shop.sped}",
            ':15: link to "shop.sped"',
        ),
        ("kind: des", "kind: sd\n    model: m.mdl", ':9: unknown key "stations"'),
    ],
)
def test_a_fault_has_its_file_line_and_remedy(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=f"plant.yaml{message}"):
        run(tmp_path, QUEUE.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 100_000, "nested more than 40 deep"),
        (
            "a0: &a0 [1,1,1,1,1,1,1,1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)),
            "over 1,000,000 values",
        ),
        ("a: &a [*a]", "no finished anchor"),
        ("#" * (9 << 20), "over 8 MiB"),
        ("", "a scenario has keys"),
        ("\0\1\2", "not a text file|not valid"),
    ],
    ids=lambda text: text[:12],
)
def test_limits(tmp_path, text, message):
    with pytest.raises(BadInput, match=message):
        run(tmp_path, text)


def test_anchors_and_merges_are_copies():
    document = Document.parse("a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}\nc: *base", "t").changed(
        "c.x", 9
    )
    assert document.data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 9, "y": 2}}


def test_set_reaches_into_lists_and_names_what_it_changed(tmp_path):
    run(tmp_path, QUEUE)
    base = bucketsim.load(tmp_path / "plant.yaml")
    faster = base.set({"federates.shop.sources.0.every": 2, "bucket.size": 2})
    assert bucketsim.run(faster, on="inline")["shop.completed.007"].mean == 4
    assert base.data["bucket"] == 5
    with pytest.raises(BadInput, match='Did you mean "shop"'):
        base.set({"federates.shp.kind": "fast"})
    with pytest.raises(BadInput, match="as changed by seed: "):
        bucketsim.run(base.set({"seed": "x"}))


@pytest.mark.parametrize(
    "file", sorted(EXAMPLES.glob("*/*.yaml")), ids=lambda f: f"{f.parent.name}/{f.name}"
)
def test_the_examples_fit_the_schema_and_a_typo_does_not(file):
    schema = json.loads(json.dumps(study_schema() if file.stem == "study" else scenario_schema()))
    data = Document.read(file).data
    jsonschema.validate(data, schema)
    next(iter(data.get("federates", {"study": data}).values()))["typo"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, schema)


def paths(value, path=""):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, child in children:
        yield f"{path}{key}"
        yield from paths(child, f"{path}{key}.")


@pytest.mark.parametrize("example", ["adaptive", "factors", "quarry"])
def test_junk_at_any_key_is_bad_input_and_never_a_crash(example):
    junk = [None, -1, 0, 1e300, 10**30, True, "", "x", [], [1], [[]], {}, {"a": 1}, [{"a": [1]}]]
    base = bucketsim.load(EXAMPLES / example)
    cases = [(path, value) for path in paths(base.data) for value in junk]
    random.Random(1).shuffle(cases)
    crashes = []
    for path, value in cases[: int(os.environ.get("JUNK", 150))]:
        try:
            with base.set({path: value})._loaded() as loaded:
                check_federation(loaded.federation, loaded.code)
        except BadInput:
            continue
        except Exception as error:
            crashes.append(f"{path}={value}: {error!r:.150}")
    assert not crashes, "\n".join(crashes)


def test_a_command_without_its_argument_says_so():
    done = command("run")
    assert (done.returncode, "Missing argument" in done.stderr) == (2, True)
