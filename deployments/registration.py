"""What registering a deployment leaves to do."""

from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.deployments.runner import RunnerDeployment

SCHEDULE_SLUG = "from-the-study"


def complete(deployment: RunnerDeployment, deployment_id: UUID) -> None:
    with get_client(sync_client=True) as client:
        registered = client.read_deployment(deployment_id)
        for schedule in registered.schedules:
            if schedule.slug == SCHEDULE_SLUG and not deployment.schedules:  # Prefect takes none for no change
                client.delete_deployment_schedule(deployment_id, schedule.id)
        schema = registered.parameter_openapi_schema or {}
        schema["properties"] = {name: _plain(field) for name, field in schema["properties"].items()}
        client.update_deployment(deployment_id, DeploymentUpdate(parameter_openapi_schema=schema))


def _plain(field: dict[str, Any]) -> dict[str, Any]:
    """The UI hides an optional parameter behind a choice between its type and None. Show a field to leave empty."""
    if "anyOf" not in field:
        return field
    (kind,) = (own for own in field["anyOf"] if own["type"] != "null")
    return {key: value for key, value in (field | kind).items() if key not in ("anyOf", "default")}
