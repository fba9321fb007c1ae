"""What registering deployments leaves to do."""

from collections.abc import Callable, Collection, Iterator
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterTags
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment

from orsaflow.deployments.form import form_of
from orsaflow.errors import OrsaflowError
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.stages import STAGES, limited_to

SCHEDULE_SLUG, TAG = "from-the-study", "orsaflow"
_PAGE = 200


def complete(deployment: RunnerDeployment, deployment_id: UUID, study: Study | None = None) -> None:
    with get_client(sync_client=True) as client:
        for schedule in client.read_deployment(deployment_id).schedules:
            if schedule.slug == SCHEDULE_SLUG and not deployment.schedules:  # Prefect takes none for no change
                client.delete_deployment_schedule(deployment_id, schedule.id)
    write_form(deployment, deployment_id, study)


def write_form(deployment: RunnerDeployment, deployment_id: UUID, study: Study | None) -> None:
    try:
        run = limited_to(study, deployment.flow_name) if study and deployment.flow_name in STAGES else None
    except OrsaflowError:  # the study has lost the stage since it was served
        run = None
    schema = form_of(deployment._parameter_openapi_schema.model_dump_for_openapi(), run)
    with get_client(sync_client=True) as client:
        client.update_deployment(deployment_id, DeploymentUpdate(parameter_openapi_schema=schema))


def withdraw(offered: Collection[UUID], is_stale: Callable[[DeploymentResponse], bool]) -> Iterator[str]:
    """Deletes deployments of ours that are not offered now, with their planned runs. Past runs stay."""
    tagged = DeploymentFilter(tags=DeploymentFilterTags(all_=[TAG]))
    with get_client(sync_client=True) as client:
        deployments: list[DeploymentResponse] = []
        while page := client.read_deployments(deployment_filter=tagged, limit=_PAGE, offset=len(deployments)):
            deployments += page
        for deployment in deployments:
            is_ours = (deployment.entrypoint or "").startswith("orsaflow.flows.")  # a team's own flow may have the tag
            if is_ours and deployment.id not in offered and is_stale(deployment):
                client.delete_deployment(deployment.id)
                yield f"Removed the deployment {deployment.name}, which is no longer offered."
