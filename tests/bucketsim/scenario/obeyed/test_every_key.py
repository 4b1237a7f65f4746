"""No key of the JSON Schema is accepted and ignored. `cases.yaml` says how each is tried."""

import copy
import functools
import json
import re
from pathlib import Path
from typing import NamedTuple

import pytest
import xlsxwriter
import yaml

import bucketsim
from bucketsim.scenario.schema import scenario_schema
from tests.commands import write
from tests.fmus import build_fmu
from tests.workbooks import write_sheets

HERE = Path(__file__).parent
CASES, BASELINES, FILES = (
    yaml.safe_load((HERE / f"{name}.yaml").read_text("utf-8"))
    for name in ("cases", "baselines", "files")
)


def schema_keys():
    """By definition. The keys that all kinds share count once, as MemberSpec's."""
    schema = scenario_schema()
    definitions = {"Scenario": schema, **schema.pop("$defs")}
    keys = {name: list(each.get("properties", ())) for name, each in definitions.items()}
    for rule in definitions["MemberSpec"]["allOf"]:
        kind = rule["then"]["$ref"].rpartition("/")[2]
        keys[kind] = [key for key in keys[kind] if key not in keys["MemberSpec"]]
    unnamed = [each["properties"].values() for each in definitions.values()]
    keys["Inline"] = list(dict.fromkeys(_keys_within([list(each) for each in unnamed])))
    return [(name, key) for name, own in keys.items() for key in own]


def _keys_within(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    for inner in schema if isinstance(schema, list) else ():
        yield from _keys_within(inner)


KEYS = schema_keys()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("obeyed"), FILES)
    for name, speed in (("tank", "1.0"), ("vat", "2.0")):
        source = FILES["tank.py"].replace("Tank", name.title()).replace("1.0", speed)
        build_fmu(folder, 2, f"obeyed_{name}", source)
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        for name, quantity in (("demand", 4), ("other", 9)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["item", "due", "quantity", "code"])
            sheet.write_row(1, 0, ["a", 9, quantity, "k"])
    for name, on_hand in (("plant", 0), ("other", 50)):
        sheets = {
            "Items": [["Item", "Lead time", "On hand"], ["a", 3, on_hand]],
            "Orders": [
                ["Item", "Order date", "Due", "Qty"],
                ["a", "03/03/2027", "04/03/2027", "1.250"],
            ],
            "History": [["Item", "Date", "Qty"], *(["a", f"2027-02-{n}", n] for n in (21, 22, 28))],
        }
        write_sheets(folder / f"{name}.xlsx", sheets)
    return folder


class Outcome(NamedTuple):
    result: str = ""
    remarks: frozenset = frozenset()
    refusal: str = ""


@functools.cache
def outcome(written, folder, by):
    scenario = bucketsim.Scenario(json.loads(written), folder)
    try:
        if by == "plan":
            plan = bucketsim.plan(scenario)
            frames = plan.orders, plan.messages, plan.pegging, plan.load
            return Outcome("".join(frame.to_csv() for frame in frames), frozenset(plan.notes))
        results = bucketsim.run(scenario, on="inline")
    except (bucketsim.BadInput, bucketsim.RunError) as error:
        return Outcome(refusal=str(error))
    summary = results.summary
    result = [summary[key] for key in ("digest", "federates", "cost", "end", "buckets")]
    result += [results.series.to_csv()] if by == "series" else []
    return Outcome(repr(result), frozenset([*summary["warnings"], *summary["notes"]]))


def place(scenario, path):
    """What holds the end of a dotted path, and its key there. A path may begin at a federate."""
    steps = [step for step in path.split(".") if step]
    holder = scenario["federates"] if steps[0] in scenario["federates"] else scenario
    for step in steps[:-1]:
        holder = holder[int(step)] if isinstance(holder, list) else holder.setdefault(step, {})
    return holder, int(steps[-1]) if isinstance(holder, list) else steps[-1]


def changed(scenario, at, changes):
    scenario = json.loads(json.dumps(scenario))  # which also parts what YAML's anchors share
    for key, value in changes.items():
        holder, last = place(scenario, key if "." in key else f"{at}.{key}")
        if value is None:
            holder.pop(last, None)
        elif isinstance(holder, list):
            holder[last : last + 1] = [copy.deepcopy(value)]
        else:
            holder[last] = copy.deepcopy(value)
    return scenario


def effect(form, key, case, folder):
    """What a change of the key does in one form of row: "result", "said", or else why it fails."""
    at, by = form.get("at", ""), case.get("by", "run")
    before = changed(BASELINES["shared"] | BASELINES[form["in"]], at, form.get("with", {}))
    before = changed(before, at, case.get("with", {}))
    after = changed(before, at, {key: case["becomes"]} | case.get("and", {}))
    old, new = (outcome(json.dumps(each), folder, by) for each in (before, after))
    dismissal = rf"(^|: |\.|'s ){key}( \(.*\))? has no effect"
    is_dismissed = any(re.search(dismissal, text) for text in new.remarks)
    if new.result and old.result and new.result != old.result:
        return "a note denies its effect" if is_dismissed else "result"
    naming = rf'(?<![a-z_]){key}(?![a-z_])|"{re.escape(str(case["becomes"]))}"'
    if any(re.search(naming, text) for text in (new.refusal, *(new.remarks - old.remarks))):
        return "said"
    if is_dismissed:
        return "said"
    if refusal := old.refusal or new.refusal:
        return f"the refusal does not name it: {refusal}"
    return "it is accepted and ignored"


@pytest.mark.parametrize(("name", "key"), KEYS)
def test_a_change_of_each_key_changes_the_result_or_is_remarked_on(name, key, folder):
    table = CASES.get(name, {})
    if key in table.get("no result", {}):
        return
    assert key in table.get("keys", {}), (
        f"Add the line `{key}: VALUE` under `{name}:` and `keys:` in {HERE / 'cases.yaml'}, with a "
        "value that changes the result. The top of that file tells the rest."
    )
    effects = {}
    for label, own in table.get("forms", {"": {}}).items():
        form = table | own
        if key in own.get("no result", {}):
            continue
        case = (table["keys"] | form["keys"])[key]
        case = case if isinstance(case, dict) and "becomes" in case else {"becomes": case}
        effects[label] = effect(form, key, case, folder)
        if case.get("alone"):
            effects[f"{label}, alone"] = effect(form, key, case | {"with": {}}, folder)
    faults = {label: each for label, each in effects.items() if each not in ("result", "said")}
    assert not faults, f"{name}.{key} must be obeyed, or named in a note or a refusal: {faults}"
    if key not in table.get("only said", {}):
        assert "result" in effects.values(), f"no case of {name}.{key} changes the result"


def test_each_case_is_of_a_key_of_the_schema():
    parts = [
        (name, each) for name, t in CASES.items() for each in (t, *t.get("forms", {}).values())
    ]
    sections = ("keys", "no result", "only said")
    listed = {(name, key) for name, part in parts for s in sections for key in part.get(s, ())}
    assert not listed - set(KEYS)


def test_a_key_that_does_nothing_is_found(folder):
    found = effect({"in": "shop"}, "title", {"becomes": "Another"}, folder)
    assert found == "it is accepted and ignored"
