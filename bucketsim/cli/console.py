"""What the commands show: progress, a run's results, a scenario's ports and a run's state."""

import shutil
import subprocess
import sys
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bucketsim.report.findings import (
    answers,
    changes_in_force,
    further_warnings,
    is_plant,
    key_figures,
)
from bucketsim.report.listings import worst_orders
from bucketsim.report.wording import counted, lasting
from bucketsim.results.folders.folder import WORKBOOK
from coordinator.federation import Federation
from coordinator.run import RunStatus
from protocol.messages import Ready
from protocol.time import describe

if TYPE_CHECKING:  # rich is slow to import, and only a terminal needs it
    from rich.progress import Progress

    from bucketsim.studies.decision.page import StudyPage
    from bucketsim.studies.verification.page import VerifyPage

_LINE_EVERY = 5.0
_MOST_NOTES = _MOST_ORDERS = 5
_MOST_CRITERIA = 3


class Bar:
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self, progress: "Progress | None", to_open: Path | None) -> None:
        self._to_open = to_open
        self._progress = progress
        self._task = progress.add_task("starting", total=None) if progress else None
        self._printed_at = time.monotonic()

    def show(self, done: float, total: float, text: str) -> None:
        if self._progress and self._task is not None:
            self._progress.update(self._task, completed=done, total=total, description=text)
        elif time.monotonic() - self._printed_at > _LINE_EVERY:
            self._printed_at = time.monotonic()
            print(f"{done / total:4.0%} {text}", file=sys.stderr, flush=True)

    def run(self, status: RunStatus, federation: Federation) -> None:
        if self._to_open and not status.retracing:
            _open_in_browser(self._to_open / "report.html")
            self._to_open = None
        now, unit = status.time, federation.unit
        bucket = _bucket(status.size, status.trying, unit)
        doing = "replaying the original" if status.retracing else bucket
        self.show(now, federation.horizon, f"{describe(now, unit)}, {doing}")

    def study(self, done: int, total: int) -> None:
        self.show(done, total, f"{done} of {total} runs")


def _open_in_browser(page: Path) -> None:
    """In a process of its own, since some browsers hold their caller until they are closed."""
    command = [sys.executable, "-P", "-m", "webbrowser", page.resolve().as_uri()]
    quiet = subprocess.DEVNULL
    subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)


def _bucket(size: int, trying: int | None, unit: int) -> str:
    trial = f", in a trial of {describe(trying, unit)}" if trying else ""
    return f"bucket {describe(size, unit)}{trial}"


@contextmanager
def progress_bar(to_open: Path | None = None) -> Iterator[Bar]:
    """The report in the folder `to_open` is shown as soon as the run has begun."""
    if not sys.stderr.isatty():
        yield Bar(None, to_open)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), text
    with Progress(*columns, console=Console(stderr=True)) as progress:
        yield Bar(progress, to_open)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """On a terminal it is wrapped to fit. In a log, each row is one line."""
    if sys.stdout.isatty():
        _print_wrapped(header, rows)
        return
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width for width in widths]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in (header, rule, *rows))
    print("", *lines, "", sep="\n")


def _print_wrapped(header: list[str], rows: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)


def show_results(summary: Mapping[str, Any], folder: Path) -> None:
    reached = lasting(summary["end"], summary["time_unit"])
    print(f"{summary['title']}: {summary['status']}, {reached} in ", end="")
    print(counted("bucket", summary["buckets"]), *changes_in_force(summary), sep="\n", end="\n\n")
    for answer in answers(summary):
        print(f"{answer.question} {answer.short}\n  {answer.detail}")
    if worst := worst_orders(summary).brief(_MOST_ORDERS):
        headings, columns = zip(*worst, strict=True)
        print_table([each.text for each in headings], list(map(list, zip(*columns, strict=True))))
    if figures := key_figures(summary):
        rows = [[each.federate, each.term.name, each.term.written(each.value)] for each in figures]
        print_table(["federate", "measure", "value"], rows)
        if not all(is_plant(summary, each.federate) for each in figures):
            print("A model's variables have their final values. Counts and averages cover the run.")
    checks = summary["checks"]
    print_table(
        ["check", "result", ""],
        [[c["name"], c["result"], "" if c["remedy"] else c["detail"]] for c in checks],
    )
    for check in (each for each in checks if each["remedy"]):
        print(f"Failed, {check['name']}: {check['detail']}\n  What to do: {check['remedy']}")
    show_remarks(further_warnings(summary), summary["notes"][:_MOST_NOTES])
    if len(summary["notes"]) > _MOST_NOTES:
        print(f"The report has all {len(summary['notes'])} notes.")
    show_workbook(folder)
    print(f"Results are in {folder}. Open {folder / 'report.html'}")


def show_workbook(folder: Path) -> None:
    if (folder / WORKBOOK).exists():
        print(f"The tables for Excel are in {folder / WORKBOOK}")
    else:
        print(
            f"{WORKBOOK} is left out, since the run is very large. "
            f"`bucketsim report {folder} --xlsx` writes it."
        )


def show_remarks(warnings: Sequence[str], notes: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")
    for note in notes:
        print(f"Note: {note}")


def show_study(page: "StudyPage", warnings: Sequence[str], folder: Path) -> None:
    print(f"{page.title}: {page.scope}")
    print_table(*page.table().texts(_MOST_CRITERIA))
    print(f"{page.order} A change is from {page.reference}, and each ± is a 95% interval.\n")
    if changed := [each for each in page.listed if each in page.changes]:
        lines = (f"{page.labels[each]}: {page.changes[each]}." for each in changed)
        print("What each option changes:", *map(_indented, lines), "", sep="\n")
    for answer in page.advice.answers:
        print(f"{answer.short}.\n{_indented(answer.detail)}\n")
    show_remarks(warnings, ())
    print(f"Results are in {folder}. Open {folder / 'report.html'}")


def _indented(text: str) -> str:
    """On a terminal its lines are wrapped to fit."""
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100) - 3
        text = "\n".join(textwrap.fill(line, width) for line in text.splitlines())
    return textwrap.indent(text, "  ")


def show_verification(page: "VerifyPage", folder: Path) -> None:
    print(f"{page.title}: {page.runs}")
    print_table(["question", "answer", ""], [[a.question, a.short, a.detail] for a in page.answers])
    print_table(["figure", *page.columns], page.figure_texts)
    print_table(["check", "result", ""], [[c.name, c.result, c.detail] for c in page.checks])
    for check in page.checks:
        if check.remedy:
            print(f"To mend {check.name}: {check.remedy}")
    for note in page.notes:
        print(f"Note: {note}")
    print(f"Results are in {folder}. Open {folder / 'report.html'}")


def show_ports(federation: Federation, ready: Mapping[str, Ready]) -> None:
    for name, joined in ready.items():
        print(f"{name} ({federation.members[name].setup.kind})")
        for note in joined.notes:
            print(f"  {note}")
        sides = {"in": joined.inputs, "out": joined.outputs}
        ports = joined.inputs | joined.outputs
        width = max(map(len, ports), default=0)
        for key, port in ports.items():
            ways = "/".join(way for way, side in sides.items() if key in side)
            line = f"    {key:{width}}  {ways:6}  {port.kinds[0]:7}  {port.role:9}  {port.units}"
            print(line.rstrip())
    print("links" if federation.links else "no links")
    for link in federation.links:
        implied = "" if link.at[0] == "links" else ", implied"
        transit = f", transit {describe(link.transit, federation.unit)}" if link.transit else ""
        print(f"    {link} ({link.timing}{transit}{implied})")
    doubts = [f"{name}: {doubt}" for name, joined in ready.items() for doubt in joined.doubts]
    doubts = [*federation.doubts, *doubts]
    show_remarks(doubts, federation.notes)
    print("The scenario is valid." + " Its warnings will fail a run's checks." * bool(doubts))


def show_status(federation: Federation, facts: Mapping[str, Any], busy: bool) -> None:
    status, progress, unit = facts["status"], facts["progress"] or {}, federation.unit
    print(f"{federation.title}: {'stopped' if status == 'running' and not busy else status}")
    if facts["error"]:
        print(facts["error"])
    now, size = progress.get("time", 0), progress.get("size", federation.sizing.size)
    print(f"time {describe(now, unit)} of {describe(federation.horizon, unit)}")
    print(_bucket(size, progress.get("trying") if busy else None, unit))
    print(f"run {facts['run'].hex()}")
    if busy and status == "running":
        print_table(
            ["federate", "state"], [list(row) for row in progress.get("federates", {}).items()]
        )
    elif status != "complete":
        print("`bucketsim resume` continues it.")
