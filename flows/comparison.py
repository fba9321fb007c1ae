"""The bridge between two stored runs."""

from pathlib import Path

import pandas as pd
from prefect import flow

from orsaflow.flows.bridge import year_on_year
from orsaflow.plans.revisiting import revisiting


@flow(name="bridge", flow_run_name="{a} to {b}", persist_result=False)
def bridge_flow(a: str, b: str, workspace: Path | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Gives the steps from one run's best estimate and SCR to another's, and any warning that is the bridge's own."""
    with revisiting(workspace, a, b) as visit:
        steps = year_on_year(*visit.jobs)
    return steps, visit.doubts(steps)
