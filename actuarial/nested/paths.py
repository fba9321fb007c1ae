"""What a valuation needs of the secondary table, and the inner loop that prices profit sharing on it.

The level adjustment multiplies each year's deflator, and divides each year's return on any asset, by a number
that is the same on all paths. So paths are held relative to the forward curve, and serve every scenario.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.nested.table import ScenarioTable

MOST_BLOCKS = 16
CELLS = 24_000  # scenarios × paths worked on at once, few enough to stay in the processor's cache


class Mix(NamedTuple):
    """The shares of the assets' value, to which they are rebalanced each year."""

    cash: float
    equity: float
    property: float
    bonds: Floats  # by whole maturity from 1: the bonds keep their profile of maturities too


@dataclass(frozen=True)
class Paths:
    """Arrays are `[year, path]`, relative to the forward curve, and as the table gave them: not yet rescaled."""

    deflator: Floats
    cash: Floats  # growth
    others: Floats  # growth of all but shares, each times its share of the mix
    equity: Floats  # log return over cash
    equity_share: float
    edges: tuple[int, ...]  # between blocks of paths that are independent of each other
    blocks: range  # which of the whole table's blocks these are

    @classmethod
    def of(cls, table: ScenarioTable, mix: Mix, years: int) -> Self:
        """After the table's last year, every asset earns the forward rate."""
        previous = table.zero_coupon(1)
        cash = 1 / previous[:-1]
        others = (mix.cash + mix.bonds[:1].sum()) * cash + mix.property * table.property[1:] / table.property[:-1]
        bonds = np.bincount(np.minimum(np.arange(len(mix.bonds)), table.longest - 1), mix.bonds)
        if len(bonds) == 1:
            others += mix.bonds[1:].sum() * cash
        for maturity, share in enumerate(bonds[1:], 2):
            prices = table.zero_coupon(maturity)
            others += share * previous[1:] / prices[:-1]
            previous = prices
        discount = table.discount[: table.years() + 1, None]
        forward = discount[1:] / discount[:-1]

        def fitted(values: Floats, length: int, later: Floats | float) -> Floats:
            missing = max(length - len(values), 0)
            return np.vstack([values[:length], np.broadcast_to(later, (missing, values.shape[1]))])

        deflator, together = table.deflator / discount, 1 + table.antithetic
        draws = deflator.shape[1] // together
        blocks = min(MOST_BLOCKS, 2 ** int(np.log2(draws // 2)))
        return cls(
            fitted(deflator, years + 1, deflator[-1]),
            fitted(cash * forward, years, 1),
            fitted(others * forward, years, 1 - mix.equity),
            fitted(table.excess_returns(table.equity), years, 0),
            mix.equity,
            tuple(together * (draws * block // blocks) for block in range(blocks + 1)),
            range(blocks),
        )

    @property
    def years(self) -> int:
        return len(self.cash)

    @property
    def count(self) -> int:
        return int(self.cash.shape[1])

    def split(self, parts: int) -> list[Self]:
        """Smaller tables with no path in common. `parts` divides the number of blocks."""
        if parts == 1:
            return [self]
        per_part, subsets = len(self.blocks) // parts, []
        for first in range(0, len(self.blocks), per_part):
            columns = slice(self.edges[first], self.edges[first + per_part])
            arrays = {name: getattr(self, name)[:, columns] for name in ("deflator", "cash", "others", "equity")}
            subsets.append(replace(self, **arrays, edges=(), blocks=self.blocks[first : first + per_part]))
        return subsets

    def certain(self) -> Self:
        """The one path on which every asset earns the forward rate."""
        ones = np.ones((self.years + 1, 1))
        return replace(self, deflator=ones, cash=ones[1:], others=ones[1:], equity=0 * ones[1:], equity_share=0.0)

    @cached_property
    def weights(self) -> Floats:
        """The deflator over the number of paths, rescaled to meet the curve exactly."""
        return np.asarray(self.deflator / self.deflator.sum(axis=1, keepdims=True))

    @cached_property
    def growth(self) -> Floats:
        """Of the whole mix, at the table's own volatility."""
        return self._others + self.worth(self.equity_share, self.cash * np.exp(self.equity))

    def worth(self, share: float, growth: Floats) -> Floats:
        """Growth rescaled so that investing `share` for any one year is worth exactly that."""
        values = (self.weights[1:] * growth).sum(axis=1, keepdims=True)
        return np.asarray(growth * np.divide(share, values, out=np.zeros_like(values), where=values != 0))

    def bonus_values(
        self, sharing: ProfitSharing, forwards: Floats, volatility: Floats | None
    ) -> tuple[Floats, Floats]:
        """`[scenario, year]`: the deflated mean of the bonuses up to each year's start, paid then or at its end.

        `forwards` is each scenario's growth at its forward rates, and `volatility` multiplies that of shares.
        """
        values = np.ones((self.years, len(forwards), 2))
        step = max(CELLS // self.count, 1)
        for first in range(0, len(forwards), step):
            batch = slice(first, first + step)
            times = volatility[batch] if volatility is not None and self.equity_share else None
            self._follow_bonuses(sharing, forwards[batch], times, values[:, batch])
        return values[:, :, 0].T, values[:, :, 1].T

    def _follow_bonuses(
        self, sharing: ProfitSharing, forwards: Floats, volatility: Floats | None, values: Floats
    ) -> None:
        """`ProfitSharing.growth` on the adjusted paths, as max(1, floor + slope × growth) and in place."""
        floor, slope = np.array([1 - sharing.share, sharing.share]) / (1 + sharing.technical_rate)
        index = np.ones((len(forwards), self.count))
        bonus, shares = np.empty_like(index), np.empty_like(index)
        for year in range(self.years - 1):
            slopes = slope * forwards[:, year, None]
            if volatility is None:
                np.multiply(slopes, self.growth[year], out=bonus)
            else:
                np.exp(np.multiply(volatility[:, year, None], self.equity[year], out=shares), out=shares)
                shares *= self.cash[year]
                shares *= slopes * self.equity_share / (shares @ self.weights[year + 1])[:, None]
                np.multiply(slopes, self._others[year], out=bonus)
                bonus += shares
            bonus += floor
            index *= np.maximum(bonus, 1.0, out=bonus)
            values[year + 1] = index @ self.weights[year + 1 : year + 3].T

    @cached_property
    def _others(self) -> Floats:
        return self.worth(1 - self.equity_share, self.others)
