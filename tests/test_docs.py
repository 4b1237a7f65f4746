"""Each page's blocks run in order, in a folder of their own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bucketsim
from bucketsim.checking import examine
from tests.commands import posix_only

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("deploy/*.md")])
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@posix_only
@every_page
def test_the_blocks_run(page, tmp_path):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    runners, said = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}, ""
    for label, text in BLOCK.findall(page.read_text("utf-8")):
        if "file=" in label:
            file = tmp_path / label.partition("file=")[2]
            file.write_text(text, "utf-8")
            if "\nfederates:" in text:
                with bucketsim.load(file)._loaded() as loaded:
                    examine(loaded.federation, loaded.code)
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
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_exported_name_is_documented_and_loads():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in bucketsim.__all__ if f"`{name}" not in page] == []
    assert all(getattr(bucketsim, name).__doc__ for name in bucketsim.__all__)
