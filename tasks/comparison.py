"""The steps around the bridge of two runs that someone asks to compare."""

from pathlib import Path

import pandas as pd

from orsaflow.errors import OrsaflowError
from orsaflow.reports.artifacts import Links, publish_comparison
from orsaflow.runtime.links import reports_link
from orsaflow.runtime.step import step
from orsaflow.warehouse.comparisons import Comparison, keep_comparison
from orsaflow.warehouse.difference import Difference
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.signing import refuse_altered
from orsaflow.warehouse.workspace import Workspace


@step("Find the two runs", cache=False)
def name_runs(folder: Path | None, a: str, b: str | None) -> tuple[Run, Run]:
    workspace = Workspace(folder)
    runs = workspace.open_run(a), workspace.open_run(b)
    if lacking := [run.id for run in runs if "capital" not in run]:
        raise OrsaflowError(f"Run {lacking[0]} values no book, so there is nothing to bridge.")
    refuse_altered(*runs)
    return runs


@step("Keep and show the bridge", cache=False)
def publish_bridge(a: Run, b: Run, steps: pd.DataFrame, warnings: list[str], flow_run_id: str | None) -> None:
    bridge, link = Comparison(steps, warnings), reports_link(a.workspace)
    keep_comparison(Workspace(a.workspace), a.id, b.id, bridge)
    if flow_run_id:
        publish_comparison(Difference(a, b), bridge, flow_run_id, Links(*link) if link else None)
