"""How far an experience lies from the basis."""

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.tables.table import MortalityTable, force


def past_force(table: MortalityTable, age: Ints, year: Ints) -> Floats:
    """NaN where the table is silent. One that starts in a later year is taken back at its first year's improvement."""
    column = (year - age * (table.axis == "birth_year") - table.first_column) * bool(table.axis)
    last = table.q.shape[1] - 1
    rate = force(table.q[age, np.clip(column, 0, last)])
    rate[np.isinf(rate)] = np.nan
    if table.axis == "year" and last:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(rate * (rate / force(table.q[age, 1])) ** np.maximum(-column, 0))
    return np.where((column >= 0) & (column <= last), rate, np.nan)


def observed_over_expected(deaths: Floats, expected: Floats) -> float:
    """Over the cells that the table covers; NaN if it expects no death."""
    covered = np.isfinite(expected)
    return float(deaths[covered].sum() / expected[covered].sum()) if expected[covered].sum() > 0 else np.nan
