"""Questions about earlier runs."""

from datetime import date

import sqlalchemy as sa

from orsaflow.schemas.results.lineage import INPUTS
from orsaflow.warehouse import tables
from orsaflow.warehouse.workspace import Workspace


def earlier_use(workspace: Workspace, sha256: str, day: date) -> date | None:
    """The latest valuation date before that day for which a completed run read these bytes."""
    runs, inputs = tables.runs.c, tables.METADATA.tables[INPUTS.name].c
    query = sa.select(sa.func.max(runs.valuation_date)).where(
        runs.run_id == inputs.run_id, inputs.sha256 == sha256, runs.state == "completed", runs.valuation_date < day
    )
    with workspace.database.reading() as connection:
        found: date | None = connection.scalar(query)
    return found
