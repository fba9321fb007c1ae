"""Every table that the warehouse holds for a run."""

from collections.abc import Mapping

import pandas as pd

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.schemas import (
    book_results,
    economic_results,
    estimation_results,
    experience_results,
    forecast_results,
    lineage,
    orsa_results,
    shock_results,
    solvency_results,
)
from orsaflow.schemas.declaration import Table

Tables = Mapping[str, pd.DataFrame]

RESULTS = {
    table.name: table
    for table in (
        *book_results.TABLES,
        *solvency_results.TABLES,
        *orsa_results.TABLES,
        *economic_results.TABLES,
        *estimation_results.TABLES,
        *shock_results.TABLES,
        *forecast_results.TABLES,
        *experience_results.TABLES,
        lineage.REJECTED_ROWS,
        lineage.WARNINGS,
        lineage.INPUTS,
    )
}


def result_table(name: str) -> Table:
    if name not in RESULTS:
        raise OrsaflowError(f"There is no table {name}. {suggest(name, RESULTS)}.")
    return RESULTS[name]
