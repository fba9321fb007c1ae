"""A Parquet file, through DuckDB."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orsaflow.readers.cells import limits
from orsaflow.readers.cells.coded import Coded
from orsaflow.readers.cells.grid import Grid, check_size
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.workbook import Cell


def read_parquet(source: Source) -> tuple[list[Cell], Grid]:
    """The header and the rows. The first row is line 2, as it would be in a spreadsheet."""
    import duckdb

    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "memory_limit": f"{limits.MOST_BYTES}B"}
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config=settings | {"temp_directory": ""}) as database:
        path = Path(folder, "input.parquet")
        path.write_bytes(source.content)
        try:
            database.execute("SET enable_progress_bar = false")
            declared = "SELECT sum(total_uncompressed_size) FROM parquet_metadata(?)"
            _check_bytes(source, database.execute(declared, [str(path)]).fetchall()[0][0])
            table = database.read_parquet(str(path), hive_partitioning=False)
            count = len(table)
            check_size(source, count, len(table.columns))
            kinds = dict(enumerate(map(str, table.types), 1))
            if texts := [f"coalesce(sum(strlen(#{at})), 0)" for at, kind in kinds.items() if kind == "VARCHAR"]:
                _check_bytes(source, sum(table.aggregate(", ".join(texts)).fetchall()[0]))  # a text is stored once
            columns = [_coded(table.select(_as_cells(*own)).fetchnumpy()["cell"]) for own in kinds.items()]
        except (duckdb.Error, UnicodeError) as error:
            reason = str(error).replace(str(path), source.name).partition("\n")[0][:200]
            raise source.refusal(f"it cannot be read as Parquet ({reason})", "Export it again, unencrypted") from None
        if any(len(column.codes) != count for column in columns):
            raise source.refusal("it does not hold the rows that it declares", "Export it again")
        return list(table.columns), Grid(2 + np.arange(count), columns, np.full(count, len(columns)))


def _check_bytes(source: Source, size: int | None) -> None:
    if (size or 0) > limits.MOST_BYTES:
        raise source.refusal(f"it unpacks to over {limits.in_words(limits.MOST_BYTES)}", "Keep only the columns needed")


def _as_cells(position: int, kind: str) -> str:
    """Columns go by position, so that no heading reaches the SQL. Whole numbers may be ids, and stay text."""
    if kind == "DOUBLE":
        return f"#{position} AS cell"
    if kind.startswith(("FLOAT", "DECIMAL")):  # through text, so that a 32-bit 0.02 is 0.02
        return f"#{position}::VARCHAR::DOUBLE AS cell"
    if kind == "TIMESTAMP WITH TIME ZONE":  # whatever the zone of this machine
        return f"make_timestamp(epoch_us(#{position}))::VARCHAR || 'Z' AS cell"
    if kind.startswith("TIMESTAMP"):  # Spark writes UTC and does not say so: Paris's midnight is 23:00 the day before
        return f"#{position}::TIMESTAMP::VARCHAR || 'Z' AS cell"
    return f"#{position}::VARCHAR AS cell"


def _coded(values: Any) -> Coded:
    missing = np.ma.getmaskarray(values)
    codes, cells = pd.factorize(np.where(missing, np.nan, np.ma.getdata(values)))
    cells = cells.astype(object)
    if (codes < 0).any():
        codes, cells = np.where(codes < 0, len(cells), codes), np.append(cells, "")
    return Coded(codes, cells)
