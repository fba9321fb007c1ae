"""Two stored runs as jobs again, for the bridge between them. No Prefect."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isclose
from pathlib import Path

import pandas as pd

from orsaflow.errors import Faults, Journal, keep_journal
from orsaflow.plans.job import Job
from orsaflow.plans.rerunning import order_again
from orsaflow.reports.sections.position import items
from orsaflow.runtime.cache import caching
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Visit:
    runs: list[Run]
    jobs: list[Job]
    journal: Journal

    def doubts(self, steps: pd.DataFrame) -> list[str]:
        """The bridge is computed with today's code, so its two ends are held against what the runs stored."""
        told = {message for run in self.runs for message in run["warnings"]["message"]}
        doubts = [message for message in self.journal.warnings if message not in told]
        for run, end in zip(self.runs, (steps.iloc[0], steps.iloc[-1]), strict=True):
            stored = items(run)
            if not all(isclose(end[item], stored[item], rel_tol=1e-9) for item in ("best_estimate", "scr")):
                doubts.append(
                    f"Run {run.id} stored a best estimate of {stored['best_estimate']:,.2f} and an SCR of "
                    f"{stored['scr']:,.2f}. The bridge has the figures of today's code, which differ."
                )
        return doubts


@contextmanager
def revisiting(folder: Path | None, *run_ids: str) -> Iterator[Visit]:
    workspace, faults = Workspace(folder), Faults()
    runs = [workspace.open_run(run_id) for run_id in run_ids]
    with keep_journal() as journal, caching(workspace.folder):
        jobs = [order_again(workspace, run).load(faults) for run in runs]
        faults.refuse()
        yield Visit(runs, jobs, journal)
