"""A run's record in the workspace: its start, its results or its failure, and its report."""

import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.errors import Faults, Journal, OrsaflowError, keep_journal
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order as Order
from orsaflow.plans.periods import as_scheduled, check_period
from orsaflow.plans.rerunning import is_proof, order_again
from orsaflow.reports.artifacts import name_flow_run, publish_artifacts
from orsaflow.reports.html import write_html
from orsaflow.reports.workbook.sheets import write_workbook
from orsaflow.runtime.blocks import read_secret
from orsaflow.runtime.cache import caching
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.results.lineage import INPUTS
from orsaflow.warehouse.history import earlier_use
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Recording:
    workspace: Workspace
    run_id: str
    job: Job
    journal: Journal

    def cache(self, used: bool) -> AbstractContextManager[None]:
        return caching(self.workspace.folder if used else None)


@step("Read the study")
def read_study(path: Path, overrides: Mapping[str, Any], stage: str, due: datetime | None) -> Order:
    """`due` is when a scheduled run was to start."""
    order = Order.of(path, overrides, stage)
    return as_scheduled(order, due) if due else order


@step("Read the stored run")
def read_stored_run(folder: Path | None, run_id: str, overrides: Mapping[str, Any]) -> tuple[Order, bool]:
    """Also says whether the run is to be repeated as it was, to prove its figures."""
    workspace = Workspace(folder)
    run = workspace.find_run(run_id)
    return order_again(workspace, run, overrides), is_proof(run, overrides)


@contextmanager
def recording(order: Order, folder: Path | None, flow_run_id: str | None) -> Iterator[Recording]:
    """Whatever stops the run inside is recorded as its failure, and so is a file that is missing."""
    workspace, faults = Workspace(folder), Faults()
    with keep_journal() as journal:
        job = order.load(faults, read_secret)
        run_id = store_inputs(job, order, workspace, flow_run_id)
        try:
            with faults.gather():
                check_period(order, job, partial(earlier_use, workspace))
            faults.refuse()
            yield Recording(workspace, run_id, job, journal)
        except BaseException as error:
            workspace.fail_run(run_id, _cause(error))
            raise


@step("Store the inputs")
def store_inputs(job: Job, order: Order, workspace: Workspace, flow_run_id: str | None) -> str:
    if flow_run_id:
        name_flow_run(flow_run_id, job.study)
    workspace.prepare()
    for source in job.sources.values():
        workspace.keep_input(source.sha256, source.stored)
    rows = [
        (role, source.name, source.path, source.sha256, len(source.stored), source.synthetic)
        for role, source in job.sources.items()
    ]
    return workspace.start_run(
        job.study,
        pd.DataFrame(rows, columns=[column.name for column in INPUTS.columns]),
        flow_run_id,
        flow=order.stage,
        overrides=json.dumps(order.overrides),
        rerun_of=order.rerun_of,
    )


@step("Store the results")
def store_results(run: Recording, job: Job, found: list[Tables]) -> str:
    rejected = [(*place, cause) for place, cause in run.journal.rejected.items()]
    everything = results(
        *found,
        warnings=pd.DataFrame(list(enumerate(run.journal.warnings, 1)), columns=["number", "message"]),
        rejected_rows=pd.DataFrame(rejected, columns=["file", "line", "cause"]),
    )
    run.workspace.complete_run(run.run_id, job.study, everything, write_report)
    publish_artifacts(run.workspace.open_run(run.run_id))
    return run.run_id


@step("Write the report")
def write_report(run: Run) -> None:
    write_html(run)
    write_workbook(run)


def _cause(error: BaseException) -> str:
    if isinstance(error, OrsaflowError):
        return str(error)
    return repr(error) if isinstance(error, Exception) else "Interrupted"
