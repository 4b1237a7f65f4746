"""Each page's blocks run in order, in a folder of their own."""

import ast
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import bucketsim
from bucketsim.runs.checking import check_federation
from tests.commands import posix_only

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OURS = ("bucketsim", "coordinator", "federates", "protocol")
MADE_BY_US = (
    "Context",
    "Entry",
    "Federate",
    "PlanResults",
    "Ports",
    "StudyResults",
    "VerifyResults",
)
"""Users never give these classes arguments."""
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@posix_only
@every_page
@pytest.mark.slow
def test_the_blocks_run(page, tmp_path):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    runners, said = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}, ""
    for label, text in BLOCK.findall(page.read_text("utf-8")):
        if "file=" in label:
            file = tmp_path / label.partition("file=")[2]
            file.write_text(text, "utf-8")
            if "\nfederates:" in text:
                with bucketsim.load(file)._loaded() as loaded:
                    check_federation(loaded.federation, loaded.code)
        elif label in runners:
            done = subprocess.run(
                [*runners[label], text],
                cwd=tmp_path,
                env=os.environ | path,
                capture_output=True,
                encoding="utf-8",
                check=False,
            )
            assert done.returncode == 0, done.stderr
            said = done.stdout
        elif label == "text":
            assert text in said


@every_page
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        if file.startswith("https://"):
            continue  # tests send no traffic beyond this machine
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-").rstrip("?") for each in headings]


def test_every_exported_name_is_documented_and_loads():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in bucketsim.__all__ if f"`{name}" not in page] == []
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert sorted(re.findall(r"(?m)^::: bucketsim\.(\w+)$", reference)) == sorted(bucketsim.__all__)


@pytest.mark.parametrize("name", sorted(set(bucketsim.__all__) - {"Duration"}))
def test_an_editor_shows_every_exported_name_with_its_arguments(name):
    exported = getattr(bucketsim, name)
    (definition,) = ast.parse(inspect.getsource(exported)).body
    methods = [node for node in definition.body if isinstance(node, ast.FunctionDef)]
    for node in (definition, *(method for method in methods if not method.name.startswith("_"))):
        said = ast.get_docstring(node)
        assert said, node.name
        for argument in (
            arguments_of(node) if name not in MADE_BY_US or node is not definition else ()
        ):
            assert f"{argument}:" in said or f"`{argument}`" in said, (node.name, argument)


def arguments_of(node):
    if isinstance(node, ast.FunctionDef):
        names = (each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg))
        return [name for name in names if name not in ("self", "cls")]
    constructors = [each for each in node.body if getattr(each, "name", "") == "__init__"]
    fields = [each.target.id for each in node.body if isinstance(each, ast.AnnAssign)]
    return arguments_of(constructors[0]) if constructors else fields


def test_no_two_classes_have_one_name():
    files = (file for package in OURS for file in (ROOT / package).rglob("*.py"))
    classes = Counter(
        n for f in files for n in re.findall(r"(?m)^class (\w+)", f.read_text("utf-8"))
    )
    assert [name for name, count in classes.items() if count > 1] == []


def test_the_tour_names_only_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    named = re.findall(r"`((?:bucketsim|coordinator|federates|protocol|tests)/[\w/.]*)`", text)
    assert len(named) > 20
    assert [name for name in named if not (ROOT / name).exists()] == []
