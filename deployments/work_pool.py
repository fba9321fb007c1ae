"""Deploying to a team's own Prefect server, whose workers do the runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import cast
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.exceptions import ObjectNotFound, PrefectHTTPStatusError
from prefect.settings import get_current_settings
from prefect.workers.process import ProcessWorker

from orsaflow.deployments.offer import Studies, deployments_for, notes_on, study_of
from orsaflow.deployments.registration import complete, withdraw
from orsaflow.errors import OrsaflowError
from orsaflow.runtime.prefect_server import connected


def deploy(studies: Studies, workspace: Path, pool: str) -> Iterator[str]:
    """Yields what it has done."""
    if not (url := get_current_settings().api.url):
        raise OrsaflowError("No Prefect server is configured. Set PREFECT_API_URL, or use `orsaflow serve`.")
    try:
        with connected(), get_client(sync_client=True) as client:
            try:
                client.read_work_pool(pool)
            except ObjectNotFound:
                template = ProcessWorker.get_default_base_job_template()
                client.create_work_pool(WorkPoolCreate(name=pool, type="process", base_job_template=template))
                yield f"Created the process work pool {pool}. Start its worker: prefect worker start --pool {pool}"
            offered = {cast(UUID, one.apply()): one for one in deployments_for(studies, workspace, pool)}
            for deployment_id, deployment in offered.items():
                complete(deployment, deployment_id, study_of(deployment, studies))
                yield f"Deployed {deployment.full_name}"
            # Studies are deployed a few at a time, so those that are not named now stay.
            named = [
                {"workspace": str(workspace)} | study for study in ({}, *({"study": str(path)} for path in studies))
            ]
            yield from withdraw(offered, lambda old: old.work_pool_name == pool and old.parameters in named)
            for path, study in studies.items():
                yield from notes_on(path, study)
    except (PrefectHTTPStatusError, ValueError) as error:
        raise OrsaflowError(f"The server at {url} refuses the deployment to {pool}: {error}") from None
