"""A mortality table, and the rules that every change to its rates obeys."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats, Ints

OLDEST = 150
RADIX = 100_000
Axis = Literal["birth_year", "year"]


@dataclass(frozen=True)
class MortalityTable:
    """Yearly probabilities of dying, `q[age, column]` for ages 0 to OLDEST; NaN where the table is silent.

    A period table has one column. Otherwise the columns are consecutive birth years or calendar years.
    """

    name: str
    q: Floats
    axis: Axis | None = None
    first_column: int = 0
    unisex: bool = False  # made from both sexes together

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str = "table") -> Self:
        """From the columns `age` and `q`, with `birth_year` or `year` where the rates depend on one."""
        axes: tuple[Axis, Axis] = ("birth_year", "year")
        axis = next((axis for axis in axes if axis in frame and frame[axis].notna().any()), None)
        columns = frame[axis].to_numpy(np.int64) if axis else np.zeros(len(frame), np.int64)
        q = np.full((OLDEST + 1, np.ptp(columns) + 1), np.nan)
        q[frame["age"].to_numpy(np.int64), columns - columns.min()] = frame["q"].to_numpy(np.float64)
        return cls(name, q, axis, int(columns.min()))

    def to_frame(self) -> pd.DataFrame:
        age, column = np.nonzero(~np.isnan(self.q))
        by = {str(self.axis): column + self.first_column} if self.axis else {}
        return pd.DataFrame({"age": age}).assign(**by, q=self.q[age, column])

    def ahead(self, birth_years: ArrayLike, ages: ArrayLike) -> Floats:
        """`q[j, life]`: the rate of each life's j-th year of age from now; 1 once the table has ended.

        A life aged x at the end of year Y spends year Y + 1 at age x, which fixes the diagonal of a
        table by calendar year.
        """
        age = np.atleast_1d(ages) + np.arange(OLDEST + 1)[:, None]
        born = np.atleast_1d(birth_years)
        label = born + age + 1 if self.axis == "year" else born
        column = np.broadcast_to(label - self.first_column if self.axis else 0, age.shape)
        inside = (age <= OLDEST) & (column >= 0) & (column < self.q.shape[1])
        q = np.full(age.shape, np.nan)
        q[inside] = self.q[age[inside], column[inside]]
        q[np.logical_or.accumulate(q == 1)] = 1
        return q

    def by_year(self, years: Ints) -> Floats:
        """`q[age, year]`, a generation being read at year − age. One that the table lacks takes the nearest."""
        age = np.arange(OLDEST + 1)[:, None]
        column = years - age * (self.axis == "birth_year") - self.first_column
        return np.asarray(self.filled()[age, column.clip(0, self.q.shape[1] - 1)])

    def filled(self) -> Floats:
        """With q = 1 past the end, and the nearest column's rate where one is missing."""
        ended = np.where(np.logical_or.accumulate(self.q == 1), 1, self.q)
        return pd.DataFrame(ended).bfill(axis=1).ffill(axis=1).to_numpy()

    @property
    def reach(self) -> str:
        ages = np.flatnonzero(~np.isnan(self.q).all(axis=1))
        columns = (
            f" and {self.axis}s {self.first_column} to {self.first_column + self.q.shape[1] - 1}" if self.axis else ""
        )
        return f"ages {ages[0]} to {ages[-1]}{columns.replace('_', ' ')}"

    def scaled(self, factor: float) -> Self:
        return replace(self, q=scale(self.q, factor))


def scale(q: Floats, factor: ArrayLike) -> Floats:
    """Multiplies rates. The 1 that ends a table stays 1, and the others stay between 0 and 1."""
    scaled = q * np.asarray(factor, dtype=np.float64)
    np.clip(scaled, 0, 1, out=scaled)
    np.copyto(scaled, 1.0, where=q == 1)
    return scaled


def survivors(q: Floats) -> Floats:
    """l(x + j) / l(x) for j = 0 to len(q), from rates along the first axis."""
    alive = np.empty((len(q) + 1, *q.shape[1:]))
    alive[0] = 1
    np.subtract(1, q, out=alive[1:])
    return running_product(alive)


def running_product(factors: Floats) -> Floats:
    """`cumprod` along the first axis, in place. Row by row is several times quicker on wide arrays."""
    for j in range(1, len(factors)):
        factors[j] *= factors[j - 1]
    return factors


def force(q: Floats) -> Floats:
    """The central rate m of q = 1 − exp(−m); infinite where the table ends."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-q)


def probability(m: Floats) -> Floats:
    return -np.expm1(-m)
