"""The warehouse's tables, derived from the declarations in `schemas`."""

from typing import Any

import pandas as pd
import sqlalchemy as sa

from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.lineage import RUN_ID, RUNS, SIGNATURES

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
