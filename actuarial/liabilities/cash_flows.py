"""Expected amounts with their dates, so that any curve can value them."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.dates import Days, months_after, years_after
from orsaflow.actuarial.tables.table import OLDEST

HORIZON = OLDEST + 1  # the length of every array by year of projection
YEARS = np.arange(HORIZON)


@dataclass(frozen=True)
class CashFlows:
    """A date runs from 0 to 1 within its year: an instalment in arrears belongs to the year that it closes."""

    dates: Floats = field(default_factory=lambda: np.zeros(0))
    amounts: Floats = field(default_factory=lambda: np.zeros((0, HORIZON)))  # [date, year]

    @classmethod
    def on_days(cls, valuation: date, days: ArrayLike, amounts: ArrayLike) -> "CashFlows":
        """Days after the valuation date. An amount between two whole months is shared so as to keep its mean time."""
        months = (12 * years_after(valuation, days)).round(9)
        earlier = np.ceil(months).astype(np.int64) - 1
        late, (year, month) = months - earlier, np.divmod(earlier, 12)
        by_month = np.zeros((13, HORIZON))
        np.add.at(by_month, (month, year), np.asarray(amounts) * (1 - late))
        np.add.at(by_month, (month + 1, year), np.asarray(amounts) * late)
        used = by_month.any(axis=1)
        return cls(np.flatnonzero(used) / 12, by_month[used])

    def by_day(self, valuation: date) -> tuple[Days, Floats]:
        """The reverse, on whole months from the valuation date.

        What opens a year is dated the next day, since a valuation on that anniversary still has to pay it.
        """
        months, amounts = 12 * self.times, self.amounts
        earlier = np.floor(months + 1e-4).astype(np.int64)
        late = np.where(months - earlier > 1e-4, months - earlier, 0)
        opening = (self.dates == 0).astype(np.int64)[:, None]
        days = np.stack([months_after(valuation, earlier) + opening, months_after(valuation, earlier + 1)])
        shared = np.stack([amounts * (1 - late), amounts * late])
        due, day = np.unique(days[shared != 0], return_inverse=True)
        return due, np.bincount(day, shared[shared != 0]).astype(np.float64)

    @property
    def times(self) -> Floats:
        return self.dates[:, None] + YEARS

    def by_year(self) -> Floats:
        return np.asarray(self.amounts.sum(axis=0))

    def values(self, curve: Curve) -> Floats:
        """Today's value of each year's amounts."""
        return np.asarray((self.amounts * curve.discount_each_year(self.dates, HORIZON)).sum(axis=0))

    def value(self, curve: Curve) -> float:
        return float(self.values(curve).sum())

    def next_year(self) -> "CashFlows":
        return CashFlows(self.dates, next_year(self.amounts))

    def __add__(self, other: "CashFlows") -> "CashFlows":
        if not (len(self.dates) and len(other.dates)):
            return self if len(self.dates) else other
        if np.array_equal(self.dates, other.dates):
            return CashFlows(self.dates, self.amounts + other.amounts)
        dates = np.union1d(self.dates, other.dates)
        amounts = np.zeros((len(dates), HORIZON))
        for part in (self, other):
            amounts[np.searchsorted(dates, part.dates)] += part.amounts
        return CashFlows(dates, amounts)

    def __sub__(self, other: "CashFlows") -> "CashFlows":
        return self + other * -1

    def __mul__(self, factor: ArrayLike) -> "CashFlows":
        """By a number, or by one for each year."""
        return CashFlows(self.dates, self.amounts * np.asarray(factor, dtype=np.float64))


def to_horizon(by_year: Floats) -> Floats:
    """Fills the last axis with zeros."""
    filled = np.zeros((*by_year.shape[:-1], HORIZON))
    filled[..., : by_year.shape[-1]] = by_year
    return filled


def next_year(by_year: Floats) -> Floats:
    return to_horizon(by_year[..., 1:])
