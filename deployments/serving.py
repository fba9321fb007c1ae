"""`orsaflow serve`: the deployments, their runner, the pages, and a server if none is configured."""

import asyncio
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, cast
from uuid import UUID

from orsaflow.deployments.server import configure, own_server, pages_alone
from orsaflow.plans.order import Order
from orsaflow.runtime.prefect_server import connected
from orsaflow.runtime.served import PAGES
from orsaflow.schemas.study import Study
from orsaflow.warehouse.workspace import Workspace

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

RUNS_AT_ONCE = 2
POLL_SECONDS = 2


def serve(studies: Mapping[Path, Study], workspace: Path, port: int) -> None:
    """Until Ctrl-C."""
    configure(port)
    os.environ["ORSAFLOW_WORKSPACE"] = str(workspace)  # for a form whose workspace is left empty
    from prefect.runner import Runner
    from prefect.settings import get_current_settings

    from orsaflow.deployments.offer import deployments_for, notes_on, study_of
    from orsaflow.deployments.pages import Site
    from orsaflow.deployments.registration import complete, withdraw
    from orsaflow.reports.pages import Pages

    shared = bool(get_current_settings().api.url)
    ui = (get_current_settings().ui_url or "").rstrip("/") if shared else ""
    site = Site(Pages(Workspace(workspace), next(iter(studies.values())).report.language, ui))
    with ExitStack() as stack:
        if shared:
            stack.enter_context(connected())
            address = stack.enter_context(pages_alone(port, site))
        else:
            print("Starting Prefect's server (its first start takes longest)", flush=True)
            address = stack.enter_context(own_server(port, site))
        runner = Runner("orsaflow", query_seconds=POLL_SECONDS, limit=RUNS_AT_ONCE, pause_on_shutdown=False)
        offered = {cast(UUID, runner.add_deployment(one)): one for one in deployments_for(studies, workspace)}
        for deployment_id, deployment in offered.items():
            complete(deployment, deployment_id, study_of(deployment, studies))
            if deployment.flow_name == "compare":
                site.compare_with(deployment_id)
        # On a team's server, another workspace's deployments are another `serve`'s.
        gone = withdraw(
            offered,
            lambda old: not old.work_pool_name and (not shared or old.parameters.get("workspace") == str(workspace)),
        )
        print(*gone, *(note for path, study in studies.items() for note in notes_on(path, study)), sep="\n")
        print(f"Results go to {workspace}, and show at {address}{PAGES}/")
        print(f"The UI is at {ui or address}, under Deployments. Ctrl-C stops.", flush=True)
        with _forms_kept_current(dict(studies), offered), suppress(KeyboardInterrupt):
            asyncio.run(runner.start())


@contextmanager
def _forms_kept_current(studies: dict[Path, Study], offered: Mapping[UUID, "RunnerDeployment"]) -> Iterator[None]:
    """A run reads its study as it then stands, so the values that a form quotes must follow the file."""
    from orsaflow.deployments.offer import study_of
    from orsaflow.deployments.registration import write_form

    def follow() -> None:
        while not stop.wait(POLL_SECONDS):
            for path in studies:
                with suppress(Exception):  # a study that is half edited, or a server that is away: try again
                    if (study := Order.of(path).study()) != studies[path]:
                        for deployment_id, deployment in offered.items():
                            if study_of(deployment, {path: study}):
                                write_form(deployment, deployment_id, study)
                        studies[path] = study

    stop = threading.Event()
    threading.Thread(target=copy_context().run, args=(follow,), daemon=True).start()
    try:
        yield
    finally:
        stop.set()
