"""Plain life annuities, to compare tables with one another."""

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, scale, survivors

YEARS_AHEAD = np.arange(OLDEST + 1)[:, None]


def annuities(q: Floats, discount: Floats) -> Floats:
    """1 a year in arrears, on `q[j, life]` and the discount factors of years 1, 2..."""
    return np.asarray(discount @ survivors(np.nan_to_num(q, nan=1))[1:])


def with_improvement(q: Floats, improvement: float) -> Floats:
    return scale(q, (1 - improvement) ** YEARS_AHEAD)


def future_improvement(table: MortalityTable, born: Ints, age: Ints, weights: Floats) -> float:
    """The mean yearly fall in q between next year and the years in which these lives die."""
    q = table.ahead(born, age)
    ages = np.minimum(age + YEARS_AHEAD, OLDEST)
    years, column = np.unique(born + age + (table.axis == "year"), return_inverse=True)
    today = table.by_year(years)[ages, column]
    usable = (q > 0) & (q < 1) & (today > 0) & (today < 1)
    deaths = -np.diff(survivors(np.nan_to_num(q, nan=1)), axis=0) * weights * usable
    fall = np.log(np.where(usable, today, 1) / np.where(usable, q, 1))
    waited = (deaths * YEARS_AHEAD).sum()
    return float((deaths * fall).sum() / waited) if waited else 0.0
