"""The `bucketsim` command: its subcommands, and the exit status of each kind of error."""

import gc
import os
import signal
import sys
from typing import Annotated

import typer
from typer import Option

from bucketsim.cli import hosts, runs, scenarios
from bucketsim.launch.terminal import show_log, tolerate_any_text
from protocol.errors import BadInput, RunError
from protocol.system import STOP_SIGNALS

app = typer.Typer(
    help="System dynamics, shops and MRP, run together in time buckets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    *(runs.demo, scenarios.new, scenarios.check, runs.run),
    *(hosts.coordinate, hosts.join, hosts.keys, hosts.compose, hosts.image),
    *(runs.status, runs.resume, runs.fork, runs.report),
    *(scenarios.plan, runs.study, runs.verify, scenarios.schema),
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from protocol.release import RELEASE

        print(f"bucketsim {RELEASE}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    show_log()


def main() -> None:
    """Run the command line, and turn each kind of error into its exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every package
    gc.set_threshold(150_000)  # imports make many objects and no garbage
    tolerate_any_text()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        app()
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except RunError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(f"{error.filename or 'bucketsim'}: {error.strerror or error}.", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # so that the exit does not search every object
