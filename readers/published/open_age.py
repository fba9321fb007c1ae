"""A last age such as 110+, which stands for all later ones. Its q of 1 is not that of one year."""

import math

import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.source import Source
from orsaflow.sentences import say

_OLDEST = 149
_LEFT = 1e-4  # of those who reach the open age, the share that is alive where the table is ended


def with_open_ages(source: Source, cells: pd.DataFrame) -> pd.DataFrame:
    """`open_rate` is the central rate m on an open age's row: NaN on other rows, and infinite if the file has none.

    With deaths spread evenly, q = m / (1 + m / 2) at each later age gives the open age its life expectancy, 1 / m.
    """
    if "open_rate" not in cells:
        return cells
    rates = cells.pop("open_rate")
    if (unknown := cells["age"][(rates == math.inf) & (cells["q"] == 1)]).any():
        warn(
            say(
                "open-age-without-rate",
                "{file} ends with the open age {age:.0f}+, and gives no central rate or life expectancy for it. Those "
                "who reach it are taken to live half a year, which understates annuities.",
                file=source.name,
                age=unknown.min(),
            )
        )
    held = rates[(rates > 0) & (rates < 2) & (cells["age"] < _OLDEST)]
    tails = []
    for row, age, rate in zip(held.index, cells["age"][held.index].astype(int), held, strict=True):
        q = rate / (1 + rate / 2)
        years = min(math.ceil(math.log(_LEFT) / math.log1p(-q)), _OLDEST - age)
        tails.append(cells.loc[[row] * (years + 1)].assign(age=range(age, age + years + 1), q=[q] * years + [1.0]))
    if tails:
        warn(
            say(
                "open-age-held",
                "{file} ends with the open age {age:.0f}+. Its rate is held at all later ages, which keeps the life "
                "expectancy that the rate gives there.",
                file=source.name,
                age=cells["age"][held.index].min(),
            )
        )
    order = [*cells.columns.intersection(["birth_year", "year"]), "age"]
    return pd.concat([cells.drop(held.index), *tails]).sort_values(order).reset_index(drop=True)
