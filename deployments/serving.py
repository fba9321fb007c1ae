"""`orsaflow serve`: the deployments, the runner that starts their runs, and a server if none is configured."""

import asyncio
import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import cast
from uuid import UUID

from orsaflow.deployments.server import configure, own_server
from orsaflow.runtime.prefect_server import connected
from orsaflow.schemas.study import Study

RUNS_AT_ONCE = 2
POLL_SECONDS = 2


def serve(studies: Mapping[Path, Study], workspace: Path, port: int) -> None:
    """Until Ctrl-C."""
    configure(port)
    os.environ["ORSAFLOW_WORKSPACE"] = str(workspace)  # for a form whose workspace is left empty
    from prefect.runner import Runner
    from prefect.settings import get_current_settings

    from orsaflow.deployments.offer import deployments_for, notes_on
    from orsaflow.deployments.registration import complete

    with ExitStack() as stack:
        if get_current_settings().api.url:
            stack.enter_context(connected())
            address = get_current_settings().ui_url
        else:
            print("Starting Prefect's server (its first start takes longest)", flush=True)
            address = stack.enter_context(own_server(port, workspace))
        runner = Runner("orsaflow", query_seconds=POLL_SECONDS, limit=RUNS_AT_ONCE, pause_on_shutdown=False)
        for deployment in deployments_for(studies, workspace):
            complete(deployment, cast(UUID, runner.add_deployment(deployment)))
        for path, study in studies.items():
            print(*notes_on(path, study), sep="\n")
        print(f"Results go to {workspace}\nThe UI is at {address}, under Deployments. Ctrl-C stops.", flush=True)
        with suppress(KeyboardInterrupt):
            asyncio.run(runner.start())
