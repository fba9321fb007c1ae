"""Expected amounts with their dates, so that any curve can value them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.tables.table import OLDEST

HORIZON = OLDEST + 1  # the length of every array by year of projection
YEARS = np.arange(HORIZON)


@dataclass(frozen=True)
class CashFlows:
    """A date runs from 0 to 1 within its year: an instalment in arrears belongs to the year that it closes."""

    dates: Floats = field(default_factory=lambda: np.zeros(0))
    amounts: Floats = field(default_factory=lambda: np.zeros((0, HORIZON)))  # [date, year]

    @property
    def times(self) -> Floats:
        return self.dates[:, None] + YEARS

    def by_year(self) -> Floats:
        return np.asarray(self.amounts.sum(axis=0))

    def values(self, curve: Curve) -> Floats:
        """Today's value of each year's amounts."""
        return np.asarray((self.amounts * curve.discount(self.times)).sum(axis=0))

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
