"""A run's record in the workspace: its start, its results or its failure, and its report."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.errors import Faults, Journal, OrsaflowError, keep_journal
from orsaflow.reports.artifacts import publish_artifacts
from orsaflow.reports.html import write_html
from orsaflow.reports.workbook import write_workbook
from orsaflow.schemas.catalogue import Tables
from orsaflow.schemas.lineage import INPUTS
from orsaflow.tasks.job import Job
from orsaflow.tasks.loading import load_job
from orsaflow.tasks.step import results, step
from orsaflow.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Recording:
    workspace: Workspace
    run_id: str
    journal: Journal


@step("Read the study")
def read_study(path: Path, overrides: Mapping[str, Any] | None, stage: str) -> Job:
    faults = Faults()
    job = load_job(path, overrides, stage, faults)
    faults.refuse()
    return job


@contextmanager
def recording(job: Job, folder: Path | None, flow_run_id: str | None) -> Iterator[Recording]:
    """Whatever stops the run inside is recorded as its failure."""
    workspace = Workspace(folder)
    run_id = store_inputs(job, workspace, flow_run_id)
    try:
        with keep_journal() as journal:
            yield Recording(workspace, run_id, journal)
    except BaseException as error:
        workspace.fail_run(run_id, str(error) if isinstance(error, OrsaflowError) else repr(error))
        raise


@step("Store the inputs")
def store_inputs(job: Job, workspace: Workspace, flow_run_id: str | None) -> str:
    workspace.prepare()
    for source in job.sources.values():
        workspace.keep_input(source.sha256, source.stored)
    rows = [
        (role, source.name, source.path, source.sha256, len(source.stored), source.synthetic)
        for role, source in job.sources.items()
    ]
    return workspace.start_run(job.study, pd.DataFrame(rows, columns=[c.name for c in INPUTS.columns]), flow_run_id)


@step("Store the results")
def store_results(run: Recording, job: Job, found: list[Tables]) -> str:
    rejected = [(*place, cause) for place, cause in run.journal.rejected.items()]
    everything = results(
        *found,
        warnings=pd.DataFrame(list(enumerate(run.journal.warnings, 1)), columns=["number", "message"]),
        rejected_rows=pd.DataFrame(rejected, columns=["file", "line", "cause"]),
    )
    run.workspace.complete_run(run.run_id, job.study, everything)
    return run.run_id


@step("Write the report")
def write_report(folder: Path | None, run_id: str) -> None:
    run = Workspace(folder).open_run(run_id)
    try:
        run.report.parent.mkdir(exist_ok=True)
        write_html(run)
        write_workbook(run)
    except OSError as error:
        raise OrsaflowError(f"The results of run {run_id} are stored, but its report is not: {error}.") from None
    publish_artifacts(run)
