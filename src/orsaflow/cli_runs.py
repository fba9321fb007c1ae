"""The commands on stored runs. Each imports what it needs, so that `--help` is quick."""

from pathlib import Path

from orsaflow.command_line import Format, Label, Settings, WorkspaceOption, app, print_warnings, progress
from orsaflow.errors import OrsaflowError, keep_journal


@app.command(sort_key=10)
def runs(*, form: Format = "table", workspace: WorkspaceOption = None) -> None:
    """List the runs of a workspace."""
    from orsaflow.reports.terminal.runs import print_runs
    from orsaflow.warehouse.workspace import Workspace

    print_runs(Workspace(workspace), form)


@app.command(sort_key=11)
def show(table: str, /, *, run: str | None = None, form: Format = "table", workspace: WorkspaceOption = None) -> None:
    """Print a table of results.

    Args:
        table: Its name, such as capital or longevity_views.
        run: Any part of a run's id, Prefect's id, or signed. By default, the latest that completed.
    """
    from orsaflow.reports.terminal.summary import print_table
    from orsaflow.schemas.results.catalogue import result_table
    from orsaflow.warehouse.signing import refuse_altered
    from orsaflow.warehouse.workspace import Workspace

    stored = Workspace(workspace).open_run(run)
    print_table(stored, result_table(table), form)
    refuse_altered(stored)


@app.command(sort_key=12)
def diff(a: str, b: str, /, *, bridge: bool = False, form: Format = "table", workspace: WorkspaceOption = None) -> None:
    """Say what changed between two runs: inputs, assumptions and figures.

    Args:
        a: The earlier run: any part of its id, Prefect's id, or signed.
        b: The later one.
        bridge: Split the change in the position by cause: time, data, mortality, curve and rules.
    """
    from orsaflow import api
    from orsaflow.reports.terminal.changes import print_bridge, print_difference
    from orsaflow.warehouse.signing import refuse_altered
    from orsaflow.warehouse.workspace import Workspace

    difference = api.diff(Workspace(workspace).open_run(a), Workspace(workspace).open_run(b))
    if bridge:
        with keep_journal() as journal, progress():
            steps = api.bridge(difference.a, difference.b)
        print_warnings(journal.warnings)
        print_bridge(difference, steps, form)
    else:
        print_difference(difference, form)
    refuse_altered(difference.a, difference.b)


@app.command(sort_key=13)
def rerun(run_id: str, /, *, settings: Settings = None, label: Label = None, workspace: WorkspaceOption = None) -> None:
    """Repeat a run from its stored inputs, and say whether every figure came out the same.

    With --set, or after a failure, the steps whose inputs have not changed are taken from the cache.

    Args:
        run_id: Any part of the run's id, Prefect's id, or signed.
    """
    from orsaflow import api
    from orsaflow.readers.study import parse_settings
    from orsaflow.reports.terminal.changes import print_difference
    from orsaflow.reports.terminal.summary import print_summary
    from orsaflow.runtime.served import served_pages
    from orsaflow.warehouse.signing import refuse_altered
    from orsaflow.warehouse.workspace import Workspace

    earlier = Workspace(workspace).find_run(run_id)
    with progress():
        again = api.rerun(earlier, overrides=parse_settings(settings or ()), label=label)
    print_summary(again, served_pages(again.workspace))
    if earlier.record["state"] == "completed":
        difference = api.diff(earlier, again)
        print_difference(difference, "table")
        refuse_altered(earlier)
        if not settings and not difference.same_figures:
            raise OrsaflowError(f"Run {again.id} does not reproduce run {earlier.id}.")


@app.command(sort_key=14)
def sign(run: str, /, *, by: str, note: str | None = None, workspace: WorkspaceOption = None) -> None:
    """Record who approves a run, when, and a digest of its inputs and results.

    The run can then not be pruned, and any change to it is reported. This is a record, and no proof of identity.

    Args:
        run: Any part of its id, or Prefect's id.
        by: The signer's name. Several people may sign one run.
        note: Their own words, which the report shows.
    """
    from orsaflow import custody
    from orsaflow.reports.sections.identity import identity
    from orsaflow.reports.terminal.summary import print_identity

    signed = custody.sign(run, by, note=note, workspace=workspace)
    print(f"Run {signed.id}: {signed.record['name']}, at {signed.record['valuation_date']:%Y-%m-%d}")
    print_identity(signed)
    print(f"Report: {signed.report}")
    doubts = {"it is a what-if": identity(signed).is_what_if, "its data is synthetic": signed.record["synthetic"]}
    print_warnings(f"the run is signed, and {doubt}." for doubt, holds in doubts.items() if holds)


@app.command(sort_key=15)
def verify(run: str = "signed", /, *, workspace: WorkspaceOption = None) -> None:
    """Say whether a signed run is still what was signed.

    Args:
        run: Any part of its id, or Prefect's id. By default, the last that was signed.
    """
    from orsaflow import custody
    from orsaflow.warehouse.signing import altered_since_signed
    from orsaflow.warehouse.workspace import Workspace

    stored = Workspace(workspace).find_run(run)
    if altered := custody.verify(stored):
        raise OrsaflowError(altered_since_signed(stored, altered))
    print(f"Run {stored.id} is as {stored.record['signed_by']} signed it. Digest: {stored.signatures['digest'][0]}")


@app.command(name="export", sort_key=16)
def export_run(run: str, file: Path, /, *, workspace: WorkspaceOption = None) -> None:
    """Write one run to a zip file, with its inputs, results, report and signatures.

    Args:
        run: Any part of its id, Prefect's id, or signed.
        file: The file to write, which must be new.
    """
    from orsaflow import custody
    from orsaflow.warehouse.workspace import Workspace

    stored = Workspace(workspace).open_run(run)
    path = custody.export_run(stored, file)
    print(f"Wrote run {stored.id} to {path}. It holds the input files, policies included: send it as you would those.")


@app.command(name="import", sort_key=17)
def import_run(file: Path, /, *, workspace: WorkspaceOption = None) -> None:
    """Add an exported run to a workspace, where it can be read and rerun.

    Args:
        file: What `orsaflow export` wrote.
    """
    from orsaflow import custody
    from orsaflow.reports.terminal.summary import print_identity

    stored = custody.import_run(file, workspace=workspace)
    print(f"{stored.workspace} has run {stored.id}: {stored.record['name']}")
    print_identity(stored)
    print(f"Report: {stored.report}\nTo compute it again: orsaflow rerun {stored.id}")


@app.command(sort_key=18)
def prune(*, before: str, dry_run: bool = False, workspace: WorkspaceOption = None) -> None:
    """Remove old runs that are not signed, with the inputs and cache entries that only they used.

    Args:
        before: Runs that started before this day go: 2026-01-31, in UTC.
        dry_run: Say what would go, and remove nothing.
    """
    from orsaflow import custody
    from orsaflow.reports.terminal.runs import print_pruning
    from orsaflow.warehouse.workspace import Workspace

    print_pruning(Workspace(workspace), custody.prune(before, dry_run=dry_run, workspace=workspace), dry_run)
