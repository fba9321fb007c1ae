"""A process that outlives a killed run, to tell Prefect's server. The UI would otherwise show it as running for good.

It is told of each flow run on its standard input, and acts when that closes. Until then it imports nothing.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import UUID

from orsaflow.runtime.prefect_server import keep_private, lifeline

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.client.schemas.objects import FlowRun

RUNNERS_TURN = 10  # seconds for a runner or worker to report the death itself, since it then notifies people
_survivors: dict[str | None, subprocess.Popen[str]] = {}  # by server


def report_if_killed(workspace: Path) -> None:
    """Of the flow run that is under way."""
    from prefect.context import FlowRunContext
    from prefect.settings import get_current_settings

    if not ((context := FlowRunContext.get()) and context.flow_run):
        return
    settings = get_current_settings()
    survivor = _survivors.get(settings.api.url)
    if survivor is None or survivor.poll() is not None:
        survivor = _survivors[settings.api.url] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=lifeline() or subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            env=os.environ | settings.to_environment_variables(exclude_unset=True),
            start_new_session=True,
        )
        atexit.register(survivor.kill)
    told = [str(context.flow_run.id), context.flow_run.run_count, str(workspace)]
    print(json.dumps(told), file=survivor.stdin, flush=True)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C reaches every process of the console
    attempts = {UUID(flow_run_id): told for flow_run_id, *told in map(json.loads, sys.stdin)}
    keep_private()
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        for flow_run_id, (attempt, workspace) in reversed(attempts.items()):
            run = client.read_flow_run(flow_run_id)
            cancelled = bool(run.state and (run.state.is_cancelling() or run.state.is_cancelled()))
            if run.deployment_id and _is_going(run) and not cancelled:
                time.sleep(RUNNERS_TURN)
                run = client.read_flow_run(flow_run_id)
            if run.run_count <= attempt:  # or it has been retried, in another process
                _end(client, run, cancelled)
                if cancelled:
                    _record_as_cancelled(workspace, str(flow_run_id))


def _record_as_cancelled(folder: str, flow_run_id: str) -> None:
    """Prefect kills a cancelled run that is slow to stop, which then cannot say so itself."""
    from orsaflow.warehouse.workspace import Workspace

    workspace = Workspace(folder)
    runs = workspace.runs()
    for run_id in runs["run_id"][(runs["flow_run_id"] == flow_run_id) & (runs["state"] == "crashed")]:
        workspace.fail_run(run_id, "Interrupted", cancelled=True)


def _is_going(run: "FlowRun") -> bool:
    return bool(run.state and (run.state.is_running() or run.state.is_cancelling()))


def _end(client: "SyncPrefectClient", run: "FlowRun", cancelled: bool) -> None:
    """With its subflows and steps. What has ended already stays as it is."""
    from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
    from prefect.states import Cancelled, Crashed

    ended = Cancelled if cancelled else Crashed
    unfinished = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
    message = "Its process was killed. `orsaflow runs` says whether the results were stored."
    subflows = FlowRunFilter.model_validate({"parent_flow_run_id": {"any_": [run.id]}, "state": unfinished})
    for subflow in client.read_flow_runs(flow_run_filter=subflows):
        _end(client, subflow, cancelled)
    steps = TaskRunFilter.model_validate({"flow_run_id": {"any_": [run.id]}, "state": unfinished})
    for step in client.read_task_runs(task_run_filter=steps):
        client.set_task_run_state(step.id, ended(message=message), force=True)
    if _is_going(run) or (run.parent_task_run_id and run.state and run.state.is_pending()):
        client.set_flow_run_state(run.id, ended(message=message), force=True)


if __name__ == "__main__":
    main()
