"""A deployment of each flow for one study, to pass to `prefect.serve`."""

from pathlib import Path
from typing import cast

from orsaflow.flows.study import FLOWS  # isort: skip  (sets Prefect's privacy settings before importing it)

from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType


def deployments_for(study: Path, workspace: Path) -> list[RunnerDeployment]:
    # A served flow runs in another folder, so it needs absolute paths, and is found by module and not by file.
    parameters = {"study": str(study.resolve()), "workspace": str(workspace.resolve())}
    return [
        cast(
            RunnerDeployment,
            flow.to_deployment(study.stem, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH),
        )
        for flow in FLOWS.values()
    ]
