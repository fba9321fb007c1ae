"""The warehouse's tables, derived from the declarations in `schemas`."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd
import sqlalchemy as sa

from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.lineage import COMPARISONS, RUN_ID, RUNS, SIGNATURES

_TYPES: dict[str, type[sa.types.TypeEngine[Any]]] = {
    "text": sa.String,
    "integer": sa.BigInteger,
    "number": sa.Double,
    "date": sa.Date,
    "timestamp": sa.DateTime,
    "flag": sa.Boolean,
}
METADATA = sa.MetaData()


def _define(name: str, columns: tuple[Column, ...]) -> sa.Table:
    # No key constraints: pandera has checked them, and DuckDB's indexes slow large loads.
    return sa.Table(name, METADATA, *(sa.Column(c.name, _TYPES[c.kind], nullable=c.optional) for c in columns))


runs = _define(RUNS.name, RUNS.columns)
signatures = _define(SIGNATURES.name, SIGNATURES.columns)
comparisons = _define(COMPARISONS.name, COMPARISONS.columns)
for _table in RESULTS.values():
    _define(_table.name, (RUN_ID, *_table.columns))


def append(connection: sa.Connection, table: Table, run_id: str, frame: pd.DataFrame) -> None:
    driver = connection.connection.driver_connection
    assert driver is not None
    rows = frame.assign(run_id=run_id)
    # DuckDB reads a registered frame in place, which is far quicker than a parameter for each value.
    driver.register("incoming", rows)
    try:
        incoming = sa.table("incoming", *map(sa.column, rows.columns))
        connection.execute(METADATA.tables[table.name].insert().from_select(list(rows.columns), sa.select(incoming)))
    finally:
        driver.unregister("incoming")


def fetch(connection: sa.Connection, table: Table, run_id: str | None = None) -> pd.DataFrame:
    """In the order in which the rows were stored."""
    stored = METADATA.tables[table.name]
    query = sa.select(stored).order_by(sa.column("rowid"))
    with connection.execute(query if run_id is None else query.where(stored.c.run_id == run_id)) as result:
        return table.conform(result.cursor.df())


def fetch_of_all_runs(connection: sa.Connection, table: Table) -> pd.DataFrame:
    """With the column `run_id`."""
    return fetch(connection, replace(table, key=(RUN_ID, *table.key)))


def with_rows(connection: sa.Connection, run_id: str) -> list[str]:
    """The names of a run's result tables."""
    query = sa.select(*(sa.exists().where(METADATA.tables[name].c.run_id == run_id) for name in RESULTS))
    return [name for name, filled in zip(RESULTS, connection.execute(query).one(), strict=True) if filled]


def delete_runs(connection: sa.Connection, run_ids: Collection[str]) -> None:
    for table in METADATA.tables.values() if run_ids else ():
        for column in (table.c.a, table.c.b) if table is comparisons else (table.c.run_id,):
            connection.execute(table.delete().where(column.in_(list(run_ids))))
