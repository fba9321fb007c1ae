"""Every table that the warehouse holds for a run."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.results import book as book_results
from orsaflow.schemas.results import economic as economic_results
from orsaflow.schemas.results import estimation as estimation_results
from orsaflow.schemas.results import experience as experience_results
from orsaflow.schemas.results import forecast as forecast_results
from orsaflow.schemas.results import lineage
from orsaflow.schemas.results import longevity as longevity_results
from orsaflow.schemas.results import orsa as orsa_results
from orsaflow.schemas.results import shock as shock_results
from orsaflow.schemas.results import solvency as solvency_results
from orsaflow.schemas.results import sweep as sweep_results

Tables = Mapping[str, pd.DataFrame]

RESULTS = {
    table.name: table
    for table in (
        *book_results.TABLES,
        *solvency_results.TABLES,
        *sweep_results.TABLES,
        *orsa_results.TABLES,
        *longevity_results.TABLES,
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


class Validated(dict[str, pd.DataFrame]):
    """Result tables that pandera has passed, and that need not pass again."""


def results(*parts: Tables, **tables: pd.DataFrame) -> Validated:
    """A step's result tables, put together from their parts and validated."""
    frames, unchecked = defaultdict(list), set()
    for part in (*parts, tables):
        for name, frame in part.items():
            if len(frame):
                frames[name].append(frame)
                if not isinstance(part, Validated):
                    unchecked.add(name)
    return Validated({name: _joined(result_table(name), frames[name], name in unchecked) for name in frames})


def _joined(table: Table, parts: list[pd.DataFrame], unchecked: bool) -> pd.DataFrame:
    whole = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
    if unchecked:
        return table.validate(whole, strict=True)
    if len(parts) > 1 and whole.duplicated([column.name for column in table.key]).any():
        raise OrsaflowError(f"The frame {table.name} is not valid: two steps give the same row.")
    return whole
