"""The commands that make a run, go on with one, or show one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bucketsim.cli import options
from bucketsim.cli.options import EXAMPLES, RESULTS, On, listening, read_changes, read_scenario
from bucketsim.launch.supervision import start_early
from protocol.errors import RunError

if TYPE_CHECKING:
    from bucketsim.scenario.scenario import Scenario


def run_scenario(
    scenario: "Scenario",
    out: Path,
    trace: bool,
    resume: bool = False,
    show: bool = False,
    **how: Any,
) -> None:
    with start_early(scenario.data.get("federates") if how["on"] == On.PROCESSES else None):
        from bucketsim.cli import console
        from bucketsim.launch.launching import Launch
        from bucketsim.runs import running
        from bucketsim.runs.pilot import with_enough_replications
        from bucketsim.runs.resuming import is_unfinished

        with scenario._loaded(trace) as loaded, console.progress_bar(out if show else None) as bar:
            loaded.forget_entries()
            launch, code, inputs = Launch(**how), loaded.code, loaded.inputs
            federation = with_enough_replications(loaded, launch, running.start)
            if resume and is_unfinished(out, federation):
                results = running.resume_run(out, how, bar.run, code.folder)
            else:
                results = running.start(federation, code, out, launch, bar.run, inputs=inputs)
    console.show_results(results._exported, out)


def demo(out: options.Out = RESULTS, on: On = On.PROCESSES, show: options.Show = False) -> None:
    """Run the circuit-board maker that comes with bucketsim."""
    run_scenario(read_scenario(EXAMPLES / "pcb", None), out, False, show=show, on=on.value)


def run(
    file: options.File,
    out: options.Out = RESULTS,
    changes: options.Changes = None,
    replications: Annotated[
        int | None,
        Option(metavar="N", help="How many to run, in every planner and shop."),
    ] = None,
    precision: Annotated[
        str | None, Option(metavar="5%", help="Add replications until no interval is wider.")
    ] = None,
    trace: options.Trace = False,
    on: On = On.PROCESSES,
    bind: Annotated[
        str | None, Option(help="Where external federates or containers reach this machine.")
    ] = None,
    key: options.KeyFile = None,
    insecure: options.Insecure = False,
    show: options.Show = False,
) -> None:
    """Run a scenario."""
    from bucketsim.scenario.scenario import replicated

    scenario = replicated(read_scenario(file, changes), replications, precision)
    how = listening(bind, key, insecure)
    run_scenario(scenario, out, trace, show=show, on=on.value, **how)


def status(folder: options.Folder) -> None:
    """Show a run's time, bucket size and federates."""
    from bucketsim.cli.console import show_status
    from bucketsim.results.folders.folder import is_busy
    from coordinator.store import Store

    with Store.open(folder) as store:
        facts = {name: store.fact(name) for name in ("status", "error", "progress", "run")}
        show_status(store.federation(), facts, is_busy(folder))


def resume(
    folder: options.Folder,
    on: On | None = None,
    bind: options.Bind = None,
    key: options.KeyFile = None,
    insecure: options.Insecure = False,
    code: options.CodeFolder = None,
    replay: Annotated[
        bool, Option("--replay", help="Accept edited code, if it gives the stored buckets again.")
    ] = False,
    show: options.Show = False,
) -> None:
    """Continue a run, the way it was started unless told otherwise."""
    from bucketsim.cli import console
    from bucketsim.runs import running

    how = {"on": on and on.value, **listening(bind, key, insecure)}
    given = {name: value for name, value in how.items() if value}
    with console.progress_bar(folder if show else None) as bar:
        results = running.resume_run(folder, given, bar.run, code, replay)
    console.show_results(results._exported, folder)


def fork(
    folder: options.Folder,
    at: Annotated[str, Option(metavar="TIME", help="A time or a date.")],
    out: options.Out,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="a.b=YAML", help="FEDERATE.INPUT, events, bucket or seed."),
    ] = None,
    on: On | None = None,
    code: options.CodeFolder = None,
    show: options.Show = False,
) -> None:
    """Continue a stored run differently, from the barrier at or before a time."""
    from bucketsim.cli import console
    from bucketsim.runs.forking import ForkPoint, run_fork

    origin, how = ForkPoint(folder, at, code), {"on": on.value} if on else {}
    with console.progress_bar(out if show else None) as bar:
        results = run_fork(origin, dict(read_changes(changes)), out, how, bar.run)
    console.show_results(results._exported, out)


def report(
    folder: options.Folder,
    xlsx: Annotated[
        bool, Option("--xlsx", help="Write results.xlsx even if the run is very large.")
    ] = False,
) -> None:
    """Write a run's result files again, from its run.db."""
    from bucketsim.cli.console import show_workbook
    from bucketsim.report.exports import export
    from bucketsim.results.folders.folder import WORKBOOK
    from bucketsim.results.folders.replacement import settle
    from coordinator.store import Store

    settle(folder)
    with Store.open(folder) as store:
        export(store, folder, any_size=xlsx or (folder / WORKBOOK).exists())
    show_workbook(folder)
    print(f"Wrote {folder / 'report.html'}")


def study(
    file: Annotated[Path, Argument(metavar="STUDY", help="A study file, or a workbook.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Default: results, or study if results holds a single run."),
    ] = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    changes: options.Changes = None,
) -> None:
    """Run many variants with replications, and compare them. Run it again to resume."""
    from bucketsim.cli import console
    from bucketsim.studies.study import run_study

    out = out or (Path("study") if (RESULTS / "run.db").exists() else RESULTS)
    with console.progress_bar() as bar:
        in_the_base = dict(options.read_changes(changes))
        results = run_study(file, out, scheduler, workers, bar.study, in_the_base)
    print(f"Reused {results.reused} of {results.count} runs, whose inputs had not changed.")
    console.show_study(results._page, results.warnings, out)
    if results.failures:
        raise RunError(f"{len(results.failures)} runs failed. The first: {results.failures[0]}")


def verify(
    file: options.File,
    out: options.Out = Path("verification"),
    changes: options.Changes = None,
    replications: Annotated[
        int | None, Option(help="Runs of each variant. Default: 10 to 40, as the noise needs.")
    ] = None,
    tolerance: Annotated[float, Option(help="The error that matters, as a share.")] = 0.05,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
) -> None:
    """Check a scenario with more runs: other seeds, smaller buckets and each SD model alone."""
    from bucketsim.cli import console
    from bucketsim.studies.verification.verify import VerifySettings, run_verification

    scenario = read_scenario(file, changes)
    settings = VerifySettings(replications, tolerance, scheduler, workers)
    with console.progress_bar() as bar:
        results = run_verification(scenario, out, settings, bar.study)
    console.show_verification(results._page, out)
