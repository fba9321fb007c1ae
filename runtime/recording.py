"""A run's record in the workspace, from its start to its results or its failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from orsaflow.errors import Journal, OrsaflowError, keep_journal
from orsaflow.runtime.cache import caching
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
    """Whatever stops the run inside is recorded as its failure."""
    refuse_changed_code()
    workspace = Workspace(folder)
    with keep_journal() as journal, caching(workspace.folder if cache else None):
        run = Recording(workspace, flow_run_id, journal)
        try:
            yield run
        except BaseException as error:
            if run.run_id:
                workspace.fail_run(run.run_id, _cause(error))
            raise


def _cause(error: BaseException) -> str:
    if isinstance(error, OrsaflowError):
        return str(error)
    return repr(error) if isinstance(error, Exception) else "Interrupted"
