"""A run's record in the workspace, from its start to its results or its failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from orsaflow.errors import Journal, OrsaflowError, keep_journal
from orsaflow.runtime.cache import caching
from orsaflow.runtime.outage import note_run, server_fault
from orsaflow.runtime.survivor import report_if_killed
from orsaflow.versions import refuse_changed_code
from orsaflow.warehouse.workspace import Workspace


@dataclass
class Recording:
    workspace: Workspace
    flow_run_id: str | None
    journal: Journal
    run_id: str = ""  # once the inputs are stored


@contextmanager
def recording(folder: Path | None, flow_run_id: str | None, cache: bool) -> Iterator[Recording]:
    """Whatever stops the run inside is recorded: an error as its failure, and Ctrl-C or a signal as cancelling it."""
    refuse_changed_code()
    workspace = Workspace(folder)
    report_if_killed(workspace.folder)
    with keep_journal() as journal, caching(workspace.folder if cache else None) as cache_keys:
        run = Recording(workspace, flow_run_id, journal)
        try:
            yield run
        except BaseException as error:
            if run.run_id:
                workspace.fail_run(run.run_id, _cause(error), cancelled=not isinstance(error, Exception))
            raise
        finally:
            note_run(run.run_id)
            if run.run_id and cache:
                workspace.note_cache_use(run.run_id, set(cache_keys))


def _cause(error: BaseException) -> str:
    if isinstance(error, OrsaflowError):
        return str(error)
    if not isinstance(error, Exception):
        return "Interrupted"
    return f"Prefect's server {fault}." if (fault := server_fault(error)) else repr(error)
