"""The assets: their value after the first year, and the mix that they keep afterwards."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.nested.markets import HullWhite
from orsaflow.actuarial.nested.paths import Mix
from orsaflow.actuarial.nested.primary import Primary

MONTHS = 12


@dataclass(frozen=True)
class Portfolio:
    total: float
    mix: Mix
    bonds: Floats  # by month after the first year's end: today's value of the flows then due, with a year's spread

    @classmethod
    def of(cls, cash: float, equity: float, estate: float, times: Floats, values: Floats, spreads: Floats) -> Self:
        """Bonds come as flows, each with its value today and its bond's spread, compounded continuously."""
        total = cash + equity + estate + values.sum()
        by_maturity = _spread_over(np.maximum(times - 1, 0), values)
        by_month = _spread_over(np.maximum(times - 1, 0) * MONTHS, values * np.exp(spreads * np.minimum(times, 1)))
        return cls(float(total), Mix(cash / total, equity / total, estate / total, by_maturity / total), by_month)

    def growth(self, scenarios: Primary, rates: HullWhite) -> Floats:
        """Over the first year, relative to cash. Bonds keep their spread, and what they pay goes to cash."""
        mix, bonds = self.mix, self.bonds / self.total
        found = np.full(scenarios.count, mix.cash)
        found += mix.equity * (1 if scenarios.equity is None else scenarios.equity)
        found += mix.property * (1 if scenarios.property is None else scenarios.property)
        if scenarios.interest is None:
            return np.asarray(found + bonds.sum())
        years = np.arange(len(bonds) // MONTHS + 2)
        sensitivity = np.interp(np.arange(len(bonds)) / MONTHS, years, rates.sensitivity(years))
        convexity = np.interp(np.arange(len(bonds)) / MONTHS, years, rates.sensitivity(years) ** 2) / 2
        for month in np.flatnonzero(bonds):  # log-linear between whole maturities, as every curve is
            found += bonds[month] * np.exp(
                -sensitivity[month] * scenarios.interest - convexity[month] * rates.variance(1)
            )
        return found


def _spread_over(positions: Floats, values: Floats) -> Floats:
    """Shares each value between the whole positions on either side, which keeps the mean position."""
    below, length = positions.astype(np.int64), int(np.ceil(positions.max(initial=0))) + 1
    above = values * (positions - below)
    return np.asarray(
        np.bincount(below, values - above, length) + np.bincount(below + 1, above, length)[:length], float
    )
