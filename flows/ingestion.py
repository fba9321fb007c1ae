"""From the study and its files to validated frames, and a plan for each stage."""

from datetime import datetime

from orsaflow.errors import Faults
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.runtime.outcomes import stoppable
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.stage import stage
from orsaflow.runtime.step import gathered
from orsaflow.tasks.fetching import fetch_file
from orsaflow.tasks.ingestion import list_readings, plan_stages, read_file, read_study, store_inputs


@stage("ingestion")
def ingestion(run: Recording, order: Order, due: datetime | None) -> tuple[Inputs, Plans]:
    return read_and_plan(open_job(run, order, due))


def open_job(run: Recording, order: Order, due: datetime | None) -> Job:
    order, study = read_study(order, due)
    faults = Faults()
    with stoppable():
        fetching = {key: fetch_file.submit(key, url, study.credentials) for key, url in order.urls(study).items()}
        fetched = gathered(fetching, faults)
    return store_inputs(run, order, study, fetched, faults)


def read_and_plan(job: Job) -> tuple[Inputs, Plans]:
    faults = Faults()
    inputs = Inputs.of(gathered({name: read_file.submit(what) for name, what in list_readings(job).items()}, faults))
    with faults.gather():
        plans = plan_stages(job, inputs)
    faults.refuse()
    return inputs, plans
