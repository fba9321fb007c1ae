"""Two stored runs compared, for the UI and the browser's pages."""

from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from orsaflow.flows.comparison import bridge_flow
from orsaflow.runtime.stage import plainly
from orsaflow.tasks.comparison import name_runs, publish_bridge


@flow(name="compare", flow_run_name="Compare two runs", persist_result=False)
@plainly
def compare_flow(a: str = "signed", b: str | None = None, workspace: Path | None = None) -> None:
    """Sets two runs side by side, with the bridge from one to the other.

    Args:
        a: The earlier run, or the base of a what-if: any part of its id, Prefect's id, or signed for the last signed.
        b: The other run. If this is left empty, the latest that completed.
        workspace: The folder that keeps both.
    """
    first, second = name_runs(workspace, a, b or None)
    steps, warnings = bridge_flow(first.id, second.id, first.workspace)
    publish_bridge(first, second, steps, warnings, flow_run.id)
