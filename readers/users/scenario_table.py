"""A firm's own table of market-consistent scenarios."""

import pandas as pd

from orsaflow.errors import some
from orsaflow.readers.cells.layout import Wanted
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.schemas.results.economic import SECONDARY_TABLE, ZERO_COUPONS
from orsaflow.schemas.study.economic import FEWEST_PATHS, MOST_PATHS
from orsaflow.schemas.study.fields import FileOptions

_HEADINGS = {
    **dict.fromkeys(("simulation", "path", "trial", "trajectoire"), "scenario"),
    **dict.fromkeys(("annee", "time", "t"), "year"),
    **dict.fromkeys(("actions", "action", "shares"), "equity"),
    "immobilier": "property",
    "deflateur": "deflator",
}
WANTED = Wanted(
    tuple(column.name for column in SECONDARY_TABLE.columns if not column.optional),
    tuple(column.name for column in SECONDARY_TABLE.columns if column.optional),
    _HEADINGS,
)
LOWEST_ONE_YEAR_PRICE = 0.3


def read_scenario_table(source: Source, options: FileOptions) -> pd.DataFrame:
    """A row for each scenario and year, in that order, with the columns that the file has."""
    table = UserTable(source, options, WANTED)
    given = [column for column in SECONDARY_TABLE.columns if column.name in table]
    frame = pd.DataFrame({column.name: table.number(column, required=True) for column in given})
    table.reject_repeats(frame[["scenario", "year"]], "Give each year of each scenario once")
    for column in frame.columns[2:]:
        table.reject(frame[column] == 0, column, "it is 0", "Give prices and indices, with more decimals if need be")
    table.reject(
        frame[ZERO_COUPONS[0].name] < LOWEST_ONE_YEAR_PRICE,
        ZERO_COUPONS[0].name,
        "it is too low for the price of 1 due in a year",
        "Give prices, such as 0.97, and not rates",
    )
    frame = table.finish(frame).drop(columns="line").astype({"scenario": "int64", "year": "int64"})
    _refuse_gaps(source, frame)
    return frame.sort_values(["scenario", "year"], ignore_index=True)


def _refuse_gaps(source: Source, frame: pd.DataFrame) -> None:
    first, last, rows = frame["year"].min(), frame["year"].max(), frame.groupby("scenario").size()
    if first > 0 or last == 0:
        raise source.refusal(
            f"its years run from {first} to {last}",
            "Start each scenario at year 0, the valuation date, and go on yearly",
        )
    if len(short := rows.index[rows <= last]):
        raise source.refusal(
            f"some of the years 0 to {last} are missing from scenarios {some(short)}", "Give every scenario every year"
        )
    if not FEWEST_PATHS <= len(rows) <= MOST_PATHS:
        raise source.refusal(
            f"it has {len(rows):,} scenarios", f"Give {FEWEST_PATHS} to {MOST_PATHS:,}; 1,000 is usual"
        )
