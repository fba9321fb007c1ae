"""A study's whole ingestion without Prefect, which finds every fault at once."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from orsaflow.errors import Faults
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order
from orsaflow.plans.reading import Inputs, Reading, read
from orsaflow.plans.stages import Plans, plan_stages, read_inputs
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.stages import WHOLE


class Checked(NamedTuple):
    study: Study  # with the defaults that depend on the files
    sources: Mapping[str, Source]
    inputs: Inputs
    plans: Plans


def check_study(path: Path, overrides: Mapping[str, Any] | None = None, stage: str = WHOLE) -> Checked:
    return check(Order.of(path, overrides, stage))


def check(order: Order, secrets: Callable[[str], str | None] | None = None) -> Checked:
    study, faults, fetched = order.study(), Faults(), {}
    for key, url in order.urls(study).items():
        from orsaflow.readers.cells.fetch import fetch

        with faults.gather():
            fetched[key] = fetch(url, study.credentials, secrets)
    return _checked(order.load(study, faults, fetched), faults, read)


def check_local_files(order: Order, reader: Callable[[Reading], Any]) -> None:
    """Before a run, whose own tasks fetch the others."""
    faults = Faults()
    _checked(order.load(order.study(), faults, {}), faults, reader)


def _checked(job: Job, faults: Faults, reader: Callable[[Reading], Any]) -> Checked:
    inputs = read_inputs(job, faults, reader)
    with faults.gather():
        plans = plan_stages(job, inputs)
    faults.refuse()
    return Checked(plans.study, job.sources, inputs, plans)
