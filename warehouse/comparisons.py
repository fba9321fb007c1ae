"""The bridges that have been computed between two runs, kept for the browser's pages."""

import json
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from orsaflow.warehouse import tables
from orsaflow.warehouse.workspace import Workspace


class Comparison(NamedTuple):
    steps: pd.DataFrame
    warnings: list[str]


def keep_comparison(workspace: Workspace, a: str, b: str, comparison: Comparison) -> None:
    steps = comparison.steps.astype(object).where(comparison.steps.notna(), None).to_dict("records")
    row = {"a": a, "b": b, "steps": json.dumps(steps), "warnings": json.dumps(comparison.warnings)}
    with workspace.database.writing() as connection:
        connection.execute(tables.comparisons.delete().where(_between(a, b)))
        connection.execute(tables.comparisons.insert().values(row))


def kept_comparison(workspace: Workspace, a: str, b: str) -> Comparison | None:
    with workspace.database.reading() as connection:
        row = connection.execute(sa.select(tables.comparisons).where(_between(a, b))).first()
    return Comparison(pd.DataFrame(json.loads(row.steps)), json.loads(row.warnings)) if row else None


def _between(a: str, b: str) -> sa.ColumnElement[bool]:
    return (tables.comparisons.c.a == a) & (tables.comparisons.c.b == b)
