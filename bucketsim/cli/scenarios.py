"""The commands that take a scenario and run nothing."""

import shutil
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bucketsim.cli.options import EXAMPLES, RESULTS, Changes, File, Out, read_scenario
from protocol.errors import BadInput, suggest


def new(example: str, folder: Annotated[Path | None, Argument(metavar="[DIR]")] = None) -> None:
    """Start from workbook, pumps, pcb, inventory, beer, quarry, adaptive or factors."""
    if example == "workbook":
        return _new_workbook(folder or Path(), "plant")
    if example == "pumps":
        return _new_workbook(folder or Path(), example, EXAMPLES / example)
    names = sorted(file.parent.name for file in EXAMPLES.glob("*/scenario.yaml"))
    if example not in names:
        hint = suggest(example, [*names, "pumps", "workbook"])
        raise BadInput(f'there is no example "{example}". {hint}')
    return _copy_example(example, folder or Path(example))


def _new_workbook(path: Path, name: str, rows: Path | None = None) -> None:
    from bucketsim.scenario.scenario import WORKBOOKS
    from bucketsim.scenario.workbook.template import template

    file = path if path.suffix.lower() in WORKBOOKS else path / f"{name}.xlsx"
    if file.suffix.lower() != ".xlsx":
        raise BadInput(f"the workbook is an .xlsx file. Call it {file.with_suffix('.xlsx')}.")
    if file.exists():
        again = f"new {name if rows else 'workbook'} other.xlsx"
        raise BadInput(f"{file} exists. Choose another name, as in `{again}`.")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(template(rows))
    print(f"Wrote {file}. Run it as it is, or put your own rows in: bucketsim run {file}")


def _copy_example(example: str, folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BadInput(f"{folder} exists and is not empty. Choose a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file in (EXAMPLES / example).glob("*.*"):
        shutil.copyfile(file, folder / file.name)
    print(f"Copied {example} to {folder}. Run it: bucketsim run {folder / 'scenario.yaml'}")


def check(file: File, changes: Changes = None) -> None:
    """Validate a scenario, and list its ports, links and engine choices."""
    from bucketsim.cli.console import show_ports
    from bucketsim.runs.checking import check_federation

    with read_scenario(file, changes)._loaded() as loaded:
        show_ports(*check_federation(loaded.federation, loaded.code))


def plan(
    file: File,
    out: Out = RESULTS,
    changes: Changes = None,
    federate: Annotated[str | None, Option(help="The planner, if there are several.")] = None,
    grid: Annotated[bool | None, Option(help="Write grid.xlsx, whatever its size.")] = None,
    by_dates: Annotated[
        bool, Option("--by-dates", help="Net by exact dates, not buckets.")
    ] = False,
) -> None:
    """Make one MRP run over the horizon, without simulating."""
    from bucketsim.cli.console import show_remarks
    from bucketsim.planning import results

    netting: Any = "dates" if by_dates else None
    planned = results.plan(
        read_scenario(file, changes), out, federate=federate, netting=netting, grid=grid
    )
    print(", ".join(f"{count:,} {what}" for what, count in planned.counts.items()))
    show_remarks(planned.doubts, planned.notes[len(planned.doubts) :])
    print(f"The plan is in {out / 'plan.csv'}. Open {out / 'plan.html'}")


def schema(study: Annotated[bool, Option("--study", help="Of study files.")] = False) -> None:
    """Print the JSON Schema of scenario files, for completion in editors."""
    import json

    from bucketsim.scenario.schema import scenario_schema
    from bucketsim.studies.design import study_schema

    print(json.dumps(study_schema() if study else scenario_schema(), indent=1))
