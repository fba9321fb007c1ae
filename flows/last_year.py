"""From last year's stored run to this one: its figures, its plan for this year, and the bridge."""

from typing import NamedTuple

import pandas as pd

from orsaflow.errors import OrsaflowError, keep_journal
from orsaflow.flows.comparison import bases_of, bridge_between
from orsaflow.flows.ingestion import read_and_plan
from orsaflow.flows.valuation import Valued
from orsaflow.plans.bridge import plan_bridge
from orsaflow.plans.last_year import LastYear
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.runtime.outage import server_fault
from orsaflow.runtime.outcomes import Stopped
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.bridge import Workspace, compare_years, open_stored_run


class Compared(NamedTuple):
    tables: list[Tables]


@stage("last-year")
def last_year(plan: LastYear, workspace: Workspace, inputs: Inputs, plans: Plans, valued: Valued) -> Compared:
    """Whatever is wrong with last year's run costs this one its bridge, and nothing else."""
    steps, fault = None, ""
    try:
        steps = _bridge(plan, workspace, inputs, plans, valued) if plan.bridged else None
    except Exception as error:
        if isinstance(error, Stopped) or server_fault(error):
            raise
        fault = error.without_cells().splitlines()[0] if isinstance(error, OrsaflowError) else type(error).__name__
    return Compared([compare_years(plan, plans.study.valuation_date, valued.insurer, steps, fault)])


def _bridge(plan: LastYear, workspace: Workspace, inputs: Inputs, plans: Plans, valued: Valued) -> pd.DataFrame:
    # Last year's warnings and rejected rows are not this run's, and this run has given its own.
    with keep_journal():
        old, before = read_and_plan(open_stored_run(workspace, plan.run_id)[1])
    between = plan_bridge(before.valuation, plans.valuation)
    with keep_journal():
        return bridge_between(between, old, bases_of(old, before), inputs, valued.bases)
