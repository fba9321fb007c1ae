"""Questions about earlier runs."""

from datetime import date

import pandas as pd
import sqlalchemy as sa

from orsaflow.schemas.results.lineage import INPUTS
from orsaflow.warehouse import tables
from orsaflow.warehouse.workspace import Workspace

HEADLINE = ("best_estimate", "own_funds", "scr", "solvency_ratio")


def earlier_uses(workspace: Workspace, day: date) -> dict[str, date]:
    """By the hash of a file, the latest valuation date before that day for which a completed run read it."""
    runs, inputs = tables.runs.c, tables.METADATA.tables[INPUTS.name].c
    query = sa.select(inputs.sha256, sa.func.max(runs.valuation_date)).group_by(inputs.sha256)
    query = query.where(runs.run_id == inputs.run_id, runs.state == "completed", runs.valuation_date < day)
    with workspace.database.reading() as connection:
        return {row[0]: row[1] for row in connection.execute(query)}


def headline_figures(workspace: Workspace) -> pd.DataFrame:
    """By run: the `HEADLINE` items of `capital`, under the rules in force on its valuation date."""
    capital, parameters = (tables.METADATA.tables[name].c for name in ("capital", "regulatory_parameters"))
    in_force = sa.exists().where(
        parameters.run_id == capital.run_id, parameters.rules == capital.rules, parameters.leads
    )
    query = sa.select(capital.run_id, capital.item, capital.value).where(capital.item.in_(HEADLINE), in_force)
    with workspace.database.reading() as connection:
        rows = pd.DataFrame(connection.execute(query).all(), columns=["run_id", "item", "value"])
    return rows.groupby(["run_id", "item"])["value"].first().unstack().reindex(columns=list(HEADLINE)).astype(float)


def study_files(workspace: Workspace) -> dict[str, str]:
    """By run, the hash of its study file."""
    inputs = tables.METADATA.tables[INPUTS.name].c
    with workspace.database.reading() as connection:
        rows = connection.execute(sa.select(inputs.run_id, inputs.sha256).where(inputs.role == "study"))
        return {row.run_id: row.sha256 for row in rows}
