"""The form that starts a run from Prefect's UI."""

from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate


def simplify_form(deployment_id: UUID) -> None:
    """Prefect hides an optional parameter behind a choice between its type and None. Show a field to leave empty."""
    with get_client(sync_client=True) as client:
        schema = client.read_deployment(deployment_id).parameter_openapi_schema or {}
        schema["properties"] = {name: _plain(field) for name, field in schema["properties"].items()}
        client.update_deployment(deployment_id, DeploymentUpdate(parameter_openapi_schema=schema))


def _plain(field: dict[str, Any]) -> dict[str, Any]:
    if "anyOf" not in field:
        return field
    (kind,) = (own for own in field["anyOf"] if own["type"] != "null")
    return {key: value for key, value in (field | kind).items() if key not in ("anyOf", "default")}
