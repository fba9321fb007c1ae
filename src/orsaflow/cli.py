"""The command line, and its commands on studies. Each imports what it needs, so that `--help` is quick."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from orsaflow import cli_runs as cli_runs  # whose commands join these
from orsaflow.command_line import Cache, Label, Settings, WorkspaceOption, print_warnings, progress
from orsaflow.command_line import app as app
from orsaflow.errors import InputError, OrsaflowError, keep_journal
from orsaflow.readers.kinds import FileKind


@app.command(sort_key=1)
def run(
    study: Path | None = None,
    /,
    *,
    settings: Settings = None,
    flow: str = "study",
    label: Label = None,
    cache: Cache = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Run a study and write its report.

    Args:
        study: The study's TOML file. With none, the built-in example.
        flow: study runs everything. The name of a stage, such as shock or valuation, runs that stage alone.
    """
    from orsaflow.runtime.prefect_server import start_ahead

    if study is None and not settings:  # the example has nothing to refuse, so Prefect need not wait for the check
        start_ahead()
    from orsaflow import api
    from orsaflow.readers.study import parse_settings
    from orsaflow.reports.terminal.summary import print_summary
    from orsaflow.runtime.served import served_pages

    overrides = parse_settings(settings or ())
    with progress():
        stored = api.run(study, workspace=workspace, overrides=overrides, flow=flow, cache=cache, label=label)
    print_summary(stored, served_pages(stored.workspace))


@app.command(sort_key=2)
def init(folder: Path = Path(), /, *, workspace: WorkspaceOption = None) -> None:
    """Write a commented study and sample files to start from.

    Args:
        folder: Where to write them. No file is overwritten.
    """
    from orsaflow.example import write_example

    study = write_example(folder)
    print(f"Wrote {study} and its synthetic sample files. Edit it, then: orsaflow run {study}")


@app.command(sort_key=3)
def check(study: Path, /, *, settings: Settings = None, workspace: WorkspaceOption = None) -> None:
    """Read a study and its files and list every fault. Runs and stores nothing.

    Args:
        study: The study's TOML file.
    """
    from orsaflow.plans import check as checking
    from orsaflow.plans.order import Order
    from orsaflow.plans.periods import schedule_faults
    from orsaflow.readers.cells.notes import keep_notes
    from orsaflow.readers.study import parse_settings
    from orsaflow.runtime.blocks import read_secret

    order = Order.of(study, parse_settings(settings or ()))
    with keep_journal() as journal, keep_notes() as notes:
        job = checking.check(order, read_secret)
    _print_notes(notes)
    print_warnings([*journal.warnings, *(f"`serve` will refuse {fault}" for fault in schedule_faults(order))])
    print(f"{study}: no fault in the study or its files ({', '.join(s.name for s in job.sources.values())}).")


@app.command(sort_key=4)
def read(
    file: Path,
    /,
    *,
    kind: Annotated[FileKind, Parameter(name="--as")],
    settings: Settings = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Print a file as the pipeline understands it, as CSV.

    --set takes the keys of the file's section (dates=day-first, currency=GBP), valuation_date and sex.

    Args:
        file: The file; for a table, also an official name such as TGH05.
        kind: What the file holds.
    """
    from orsaflow.readers.cells.notes import keep_notes
    from orsaflow.readers.preview import preview
    from orsaflow.readers.study import parse_settings
    from orsaflow.reports.terminal.summary import print_frame

    with keep_journal() as journal, keep_notes() as notes:
        frame = preview(file, kind, parse_settings(settings or ()))
    _print_notes(notes)
    print_warnings(journal.warnings)
    print_frame(frame, "csv")


@app.command(sort_key=5)
def sweep(
    study: Path,
    /,
    *,
    vary: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    settings: Settings = None,
    label: Label = None,
    cache: Cache = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Value a study again with one key changed at a time, and store the sensitivities as one run.

    Args:
        study: The study's TOML file.
        vary: KEY=A,B,C for each key. With none: mortality, rates, shares, expenses and lapses, down and up.
    """
    from orsaflow import api
    from orsaflow.plans.sweep import parse_varied
    from orsaflow.readers.study import parse_settings
    from orsaflow.reports.terminal.summary import print_summary
    from orsaflow.runtime.served import served_pages

    varied, overrides = parse_varied(vary or ()), parse_settings(settings or ())
    with progress():
        stored = api.sweep(study, varied, workspace=workspace, overrides=overrides, cache=cache, label=label)
    print_summary(stored, served_pages(stored.workspace))


@app.command(sort_key=20)
def serve(study: Path, /, *others: Path, port: int = 4200, workspace: WorkspaceOption = None) -> None:
    """Start Prefect's server and UI and the pages of results, offer the studies there, and run them on their schedules.

    Args:
        study: A study's TOML file.
        others: More studies.
        port: On 127.0.0.1. If Prefect is configured for a server, that one is used, and only the pages are here.
    """
    from orsaflow.deployments import serving
    from orsaflow.plans.periods import deployable
    from orsaflow.warehouse.workspace import Workspace

    studies, store = deployable([study, *others]), Workspace(workspace)
    store.prepare()
    serving.serve(studies, store.folder, port)


@app.command(sort_key=21)
def deploy(study: Path, /, *others: Path, pool: str, workspace: WorkspaceOption = None) -> None:
    """Offer the studies on your team's Prefect server, for the workers of a pool to run.

    Args:
        study: A study's TOML file. The workers must see it, its files and the workspace at the same paths.
        others: More studies.
        pool: The work pool. If the server has none of this name, a process pool is created.
    """
    from orsaflow.plans.periods import deployable
    from orsaflow.warehouse.workspace import Workspace

    studies = deployable([study, *others])
    from orsaflow.deployments import work_pool

    for done in work_pool.deploy(studies, Workspace(workspace).folder, pool):
        print(done)


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Read: {note}.", file=sys.stderr)


def main() -> None:
    gc.set_threshold(200_000)  # at the default, a fifth of the time to import our libraries goes to the collector
    # Where it is installed, pandera spends a tenth of a check on importing it, to generate data that we never ask for.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A Windows pipe would take the local code page, and a path may hold bytes that are no text.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.raiseExceptions = False  # or Prefect prints each batch of log lines that a lost server did not take
    atexit.register(gc.freeze)  # and the last collection, of a heap that is about to go, takes a second
    try:
        app(sys.argv[1:])
    except KeyboardInterrupt:
        print(
            "Interrupted. A run's results are stored whole or not at all; `orsaflow runs` says which.", file=sys.stderr
        )
        sys.exit(130)
    except InputError as error:
        count = f"{len(error.faults)} faults" if len(error.faults) > 1 else "1 fault"
        sys.exit("\n".join([f"Refused, with {count}:", *(f"- {fault}" for fault in error.faults)]))
    except BrokenPipeError:  # as in `orsaflow show ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        sys.exit("Error: the machine ran out of memory. Close other programs, or split the file.")
    except (OrsaflowError, OSError) as error:
        sys.exit(f"Error: {error}")
