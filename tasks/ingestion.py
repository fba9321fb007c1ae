"""From a study and its files to validated frames, and a plan for each stage. Only these steps see the whole study."""

import json
from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from orsaflow.errors import Faults
from orsaflow.plans import reading, stages
from orsaflow.plans.firm_warnings import warn_of_what_if
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order
from orsaflow.plans.periods import as_scheduled, check_period
from orsaflow.plans.sweep import with_variants
from orsaflow.readers.cells.source import Source
from orsaflow.reports.artifacts import name_flow_run
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.step import step
from orsaflow.schemas.results.lineage import INPUTS
from orsaflow.schemas.study import Study
from orsaflow.warehouse.changes import as_json
from orsaflow.warehouse.history import earlier_uses

# The very functions that the check before a run calls, so that what it has read is not read again.
read_file = step("Read {reading.what}")(reading.read)
plan_stages = step("Check the inputs together, and plan the stages", cache=False)(stages.plan_stages)


@step("Read the study", cache=False)
def read_study(order: Order, due: datetime | None) -> tuple[Order, Study]:
    """`due` is when a scheduled run was to start."""
    order = as_scheduled(order, due) if due else order
    return order, order.study()


@step("Open and store the files", cache=False)
def store_inputs(run: Recording, order: Order, study: Study, fetched: Mapping[str, Source], faults: Faults) -> Job:
    """The run is on record from here on, even if a file is missing or, as `faults` says, could not be fetched."""
    job, workspace = order.load(study, faults, fetched), run.workspace
    sources = dict(job.sources)
    if order.varied:
        job = with_variants(order, job, faults)
        sources |= job.more_sources
    if run.flow_run_id:
        name_flow_run(run.flow_run_id, order.label or f"{study.name}, at {study.valuation_date}")
    workspace.prepare()
    rows = [
        (role, source.name, source.path, source.sha256, len(source.stored), source.synthetic)
        for role, source in sources.items()
    ]
    with workspace.database.turn():  # or a prune could take a copy that no run claims yet
        for source in sources.values():
            workspace.keep_input(source.sha256, source.stored)
        run.run_id = workspace.start_run(
            study,
            pd.DataFrame(rows, columns=[column.name for column in INPUTS.columns]),
            run.flow_run_id,
            flow=order.stage,
            overrides=json.dumps(order.overrides),
            rerun_of=order.rerun_of,
            label=order.label,
            changes=as_json(order.changes()),
            varied=json.dumps(order.varied) if order.varied else None,
        )
    warn_of_what_if(study, order.overrides)
    with faults.gather():
        check_period(order, job, earlier_uses(workspace, study.valuation_date))
    faults.refuse()
    return job


@step("List what to read", cache=False)
def list_readings(job: Job) -> dict[str, reading.Reading]:
    return reading.readings(job)
