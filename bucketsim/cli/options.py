"""The arguments and options that several commands share."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from protocol.errors import BadInput

if TYPE_CHECKING:
    from bucketsim.scenario.scenario import Scenario

EXAMPLES = Path(__file__).parents[1] / "examples"


class On(StrEnum):
    PROCESSES = "processes"
    INLINE = "inline"
    DOCKER = "docker"


File = Annotated[
    Path, Argument(metavar="SCENARIO", help="A workbook, a scenario file, or its folder.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="The folder that --out named.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where the results go.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="a.b=YAML", help="Change a value. Repeatable.")
]
Trace = Annotated[bool, Option("--trace", help="Write every part's visits to trace.csv.")]
Bind = Annotated[str | None, Option(metavar="HOST:PORT", help="Where to listen for federates.")]
KeyFile = Annotated[
    Path | None,
    Option("--key", "--keys", envvar="BUCKETSIM_KEY", help="A key file, or its folder."),
]
Insecure = Annotated[bool, Option("--insecure", help="Listen beyond loopback without keys.")]
Show = Annotated[bool, Option("--open", help="Show the report in the browser, as the run goes.")]
CodeFolder = Annotated[
    Path | None, Option(metavar="DIR", help="The scenario's folder, if it is not found.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes. Default: all cores.")]
AsOwner = Annotated[Path | None, Option(hidden=True)]
RESULTS = Path("results")


def read_changes(written: list[str] | None) -> Iterator[tuple[str, Any]]:
    from bucketsim.documents.document import Document

    for change in written or ():
        path, equals, value = change.partition("=")
        if not equals or not path:
            raise BadInput(f"--set {change}: write a path and a value, as in --set seed=2.")
        if path.endswith(("+", "-")):  # as in servers+=1
            path, value = path[:-1], f"{path[-1]}={value}"
        yield path.strip(), Document.parse(value, f"--set {path}").data


def read_scenario(file: Path, changes: list[str] | None) -> "Scenario":
    from bucketsim.scenario.scenario import load

    scenario = load(file)
    for path, value in read_changes(changes):
        scenario = scenario.set({path: value})
    return scenario


def listening(bind: str | None, key: Path | None, insecure: bool) -> dict[str, Any]:
    return {"bind": bind, "key": key and str(key.resolve()), "insecure": insecure}
