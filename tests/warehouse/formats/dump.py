"""Writes the current format's sample workspace, as SQL: python tests/warehouse/formats/dump.py [WORKSPACE]

It holds every table, and the first rows of a run: by default, of the example. Once a format is released its file
must never change.
"""

import sys
import tempfile
from pathlib import Path

import duckdb

import orsaflow
from orsaflow.warehouse.database import FORMATS

ROWS = 2


def literal(value):
    if value is None:
        return "NULL"
    return str(value) if isinstance(value, int) else "'" + str(value).replace("'", "''") + "'"


def statements(run):
    with duckdb.connect(run.report.parents[2] / "snapshot.duckdb", read_only=True) as database:
        for name, creation in database.sql("SELECT table_name, sql FROM duckdb_tables() ORDER BY 1").fetchall():
            yield creation
            own = f"WHERE run_id = {literal(run.id)}" if "run_id" in database.table(name).columns else ""
            for row in database.sql(f'SELECT * FROM "{name}" {own} ORDER BY rowid LIMIT {ROWS}').fetchall():
                yield f'INSERT INTO "{name}" VALUES ({", ".join(map(literal, row))});'


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run = orsaflow.open_run(workspace=sys.argv[1]) if sys.argv[1:] else orsaflow.run(workspace=scratch)
        text = "\n".join(statements(run)).replace(run.report.parents[2].as_posix(), "/workspace")
    Path(__file__).with_name(f"{FORMATS[-1]}.sql").write_text(f"{text}\n", encoding="utf-8")
