"""The trend of a table, apart from its level."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, scale

AGES = np.arange(OLDEST + 1)
YEARS_BACK = 60  # before valuation, for which a loan's reserve may need rates


@dataclass(frozen=True)
class Trend:
    """`steps[age, year]` is ln(q(x, t) / q(x, t − 1)). The first and the last year's steps go on for ever."""

    name: str
    steps: Floats
    first_year: int = 0

    @classmethod
    def flat(cls, improvement: float) -> Self:
        return cls(f"{improvement:.2%}", np.full((len(AGES), 1), np.log1p(-improvement)))

    @classmethod
    def of_scale(cls, name: str, rates: pd.DataFrame) -> Self:
        """From `age`, `improvement` and perhaps `year`. Gaps are interpolated, and the outer ages go on."""
        cells = rates.assign(year=rates["year"].fillna(0)).astype({"age": int, "year": int})
        years = range(cells["year"].min(), cells["year"].max() + 1)
        grid = cells.pivot_table("improvement", "age", "year").reindex(index=AGES, columns=years)
        grid = grid.interpolate(limit_direction="both").interpolate(axis=1, limit_direction="both")
        return cls(name, np.log1p(-grid.to_numpy(np.float64)), years[0])

    @classmethod
    def of_rates(cls, name: str, q: Floats, first_year: int) -> Self:
        """From `q[age, year]`. An age with no rate between 0 and 1 takes the nearest age's trend."""
        known = pd.DataFrame(np.log(np.where((q > 0) & (q < 1), q, np.nan))).reindex(AGES)
        logs = known.bfill(axis=1).ffill(axis=1).bfill().ffill().to_numpy()
        return cls(name, np.diff(logs, prepend=logs[:, :1], append=logs[:, -1:]), first_year)

    @classmethod
    def of_table(cls, table: MortalityTable) -> Self:
        years = table.first_column + np.arange(table.q.shape[1] + OLDEST * (table.axis == "birth_year"))
        return cls.of_rates(table.name, table.by_year(years), int(years[0]))

    def factors(self, base_year: float, years: Ints) -> Floats:
        """q(x, t) / q(x, base year), as `[age, year]`. A base year need not be whole."""
        whole = int(base_year)
        span = np.arange(min(whole, years.min()), max(whole + 1, years.max()) + 1)
        logs = np.cumsum(self.steps[:, np.clip(span - self.first_year, 0, self.steps.shape[1] - 1)], axis=1)
        return np.asarray(np.exp(logs[:, years - span[0]] - _between(logs, base_year - span[0])))

    def applied(self, q: Floats, years: Ints, base_year: float, keep_past: bool) -> Floats:
        """From `q[age, year]`, the level of the base year, carried along this trend. A closing q stays at 1."""
        around = q[:, int(base_year) - years[0] :][:, :2]
        share = base_year % 1
        level = around[:, :1] ** (1 - share) * around[:, -1:] ** share if share else around[:, :1]
        moved = scale(np.broadcast_to(level, q.shape), self.factors(base_year, years)[: len(q)])
        return np.where((years <= base_year) & keep_past, q, moved)


def improved(table: MortalityTable, trend: Trend, base_year: float, valuation_year: int) -> MortalityTable:
    """A table that has a trend of its own gives it up from the base year on."""
    first = min(int(base_year), valuation_year - YEARS_BACK)
    years = np.arange(first, max(int(base_year), valuation_year + OLDEST) + 2)
    # A valuation reads a table by year at birth year + age + 1, so each generation must be put there.
    by_year = table.by_year(years - (table.axis == "birth_year"))
    q = trend.applied(by_year, years, base_year, keep_past=bool(table.axis))
    return replace(table, q=q, axis="year", first_column=first)


def _between(logs: Floats, place: float) -> Floats:
    at, share = int(place), place % 1
    return np.asarray((1 - share) * logs[:, at : at + 1] + share * logs[:, at + 1 : at + 2])
