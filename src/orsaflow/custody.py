"""Signing runs, handing them over and removing them, from Python. None of it starts a Prefect server."""

import logging
import os
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.prefect_server import connected
from orsaflow.runtime.served import served_url
from orsaflow.warehouse import handover, pruning, signing
from orsaflow.warehouse.pruning import Pruning
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace

PathLike = str | os.PathLike[str]


def sign(run: Run | str, by: str, *, note: str | None = None, workspace: PathLike | None = None) -> Run:
    """Records who approves a run, when, and a digest of its inputs and results. Its report and workbook then say so."""
    store, unsigned = _found(run, workspace)
    with store.database.turn():  # or of two who sign at once, the first could write the report last
        is_new = signing.sign(store, unsigned, by, note)
        signed = _with_signatures_shown(store, unsigned.id)
    if not is_new:
        raise OrsaflowError(f"{by} has signed run {signed.id} already, and that signature stays as it is.")
    _tell_prefect(signed)
    return signed


def verify(run: Run | str = "signed", *, workspace: PathLike | None = None) -> list[str]:
    """What has changed in a signed run's record, inputs, results or report. An empty list, if nothing has."""
    _, stored = _found(run, workspace, completed=False)
    if stored.signatures.empty:
        raise OrsaflowError(f"Run {stored.id} is not signed, so there is no digest to hold it against.")
    return signing.alterations(stored)


def export_run(run: Run | str, file: PathLike, *, workspace: PathLike | None = None) -> Path:
    """Writes one run to a zip file, with its inputs, results, report and signatures. It overwrites nothing."""
    handover.export_run(*_found(run, workspace), path := Path(file).expanduser())
    return path


def import_run(file: PathLike, *, workspace: PathLike | None = None) -> Run:
    """Adds an exported run to a workspace under the same id; or, if it is there, any signature that it lacks."""
    store = Workspace(workspace)
    run_id, signatures_added = handover.import_run(store, Path(file).expanduser())
    return _with_signatures_shown(store, run_id) if signatures_added else store.open_run(run_id)


def prune(before: date | str, *, dry_run: bool = False, workspace: PathLike | None = None) -> Pruning:
    """Removes the unsigned runs started before that day (UTC), with the inputs and cache that only they used."""
    try:
        day = date.fromisoformat(before) if isinstance(before, str) else before
    except ValueError:
        raise OrsaflowError(f"{before} is not a date that can be read one way only. Write it as 2026-01-31.") from None
    return pruning.prune(Workspace(workspace), day.date() if isinstance(day, datetime) else day, dry_run)


def _found(run: Run | str, workspace: PathLike | None, completed: bool = True) -> tuple[Workspace, Run]:
    store, name = (Workspace(workspace), run) if isinstance(run, str) else (Workspace(run.workspace), run.id)
    return store, store.open_run(name) if completed else store.find_run(name)


def _with_signatures_shown(store: Workspace, run_id: str) -> Run:
    from orsaflow.reports.stamps import show_signatures

    show_signatures(run := store.open_run(run_id))
    return run


def _tell_prefect(run: Run) -> None:
    """Only a server that is already there: the warehouse is the record."""
    if pd.isna(run.record["flow_run_id"]) or not (os.environ.get("PREFECT_API_URL") or served_url()):
        return
    try:
        with connected():
            from orsaflow.reports.artifacts import restate_identity

            restate_identity(run)
    except Exception as error:  # whatever the server's client raises
        logging.getLogger("orsaflow").warning(f"Warning: the run's page in Prefect lacks the signature. {error}")
