"""The market-consistent table of secondary paths, and its adjustment to a primary scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.nested.markets import Markets

LONGEST = 150  # maturity of a zero-coupon
MIRRORED = -0.9  # first-year returns this strongly opposed are not chance


@dataclass(frozen=True)
class ScenarioTable:
    """Arrays are `[year, path]`, from year 0."""

    discount: Floats  # the curve that the table should meet, by whole maturity from 0
    zero_coupon: Callable[[int], Floats]  # prices, for a maturity from 0 to `longest`
    deflator: Floats
    equity: Floats
    property: Floats
    antithetic: bool  # each even path and the next are a mirrored pair
    longest: int = LONGEST
    tested: tuple[int, ...] = (1, 5, 10, 20, 30)  # maturities; of a file, all that it gives

    def years(self) -> int:
        return len(self.deflator) - 1

    def excess_returns(self, index: Floats) -> Floats:
        """Each year's log return, over that of cash."""
        return np.asarray(np.log(index[1:] / index[:-1] * self.zero_coupon(1)[:-1]))

    def draws(self, values: Floats) -> Floats:
        """Independent draws with the same mean, along the last axis."""
        return (values[..., ::2] + values[..., 1::2]) / 2 if self.antithetic else values

    def adjusted(self, discount: Floats, volatility: Floats | None = None) -> Self:
        """The table as if it had started from another curve, with shares' volatility multiplied year by year.

        `Paths` gives a valuation the same result without building a table for each scenario.
        """
        ratio, year = discount / self.discount, np.arange(self.years() + 1)[:, None]
        deflator = self.deflator * ratio[year]  # the product of the one-year prices' ratios
        equity = self.equity
        if volatility is not None:
            returns, times = self.excess_returns(equity), volatility[: self.years(), None]
            # Antithetic noise cancels, so the mean return gives the variance exactly.
            variance = (-2 * returns.mean(axis=1) if self.antithetic else returns.var(axis=1))[:, None]
            change = (times - 1) * (returns + variance / 2) - (times**2 - 1) * variance / 2
            equity = equity * _compounded(np.exp(change))
        return replace(
            self,
            discount=discount,
            zero_coupon=lambda maturity: self.zero_coupon(maturity) * (ratio[year + maturity] / ratio[year]),
            deflator=deflator,
            equity=equity * self.deflator / deflator,
            property=self.property * self.deflator / deflator,
        )


def generate_table(markets: Markets, curve: Curve, years: int, paths: int, seed: int) -> ScenarioTable:
    """A path's early years do not depend on how many follow, nor on how many paths there are."""
    draws = montecarlo.chunks(seed, "secondary markets", paths // 2)
    half = np.concatenate([own.standard_normal((years, 4, montecarlo.CHUNK))[..., :size] for own, size in draws], 2)
    noise = markets.correlations.correlate(np.stack([half, -half], axis=3).reshape(years, 4, -1).transpose(1, 0, 2))
    discount, year = _discount(curve, years), np.arange(years + 1)[:, None]
    states = markets.rates.states(noise.rates)

    def zero_coupon(maturity: int) -> Floats:
        return discount[year + maturity] / discount[year] * markets.rates.over_forward(states, year, maturity)

    deflator = _compounded(zero_coupon(1)[:-1])

    def index(volatility: float, own: Floats) -> Floats:
        return _compounded(np.exp(volatility * own - volatility**2 / 2)) / deflator

    equity = index(markets.implied_today(), noise.equity)
    return ScenarioTable(
        discount, zero_coupon, deflator, equity, index(markets.property.volatility, noise.property), True
    )


def table_from_frame(frame: pd.DataFrame, curve: Curve) -> ScenarioTable:
    """From a row for each scenario and year, in that order, with the columns of the `secondary_table` schema."""
    from scipy.interpolate import CubicSpline  # slow to import, and `orsaflow check` seldom needs it

    years = int(frame["year"].max())
    given = {str(name): frame[name].to_numpy().reshape(-1, years + 1).T for name in frame.columns}
    order = _mirrored_order(np.log(given["equity"][1] / given["equity"][0]))
    if order is not None:
        given = {name: values[:, order] for name, values in given.items()}
    discount, year = _discount(curve, years), np.arange(years + 1)[:, None]
    maturities = sorted(int(name.removeprefix("zc_")) for name in given if name.startswith("zc_"))

    def forward(maturity: int) -> Floats:
        return np.asarray(discount[year + maturity] / discount[year])

    gaps = np.array([np.log(given[f"zc_{maturity}"] / forward(maturity)) for maturity in maturities])
    spline = CubicSpline([0, *maturities], np.eye(len(maturities) + 1)[:, 1:], extrapolate=False)

    def zero_coupon(maturity: int) -> Floats:
        """It is the gap to the forward price that is interpolated, so that today's curve is kept."""
        return np.asarray(forward(maturity) * np.exp(np.einsum("m,myp->yp", spline(maturity), gaps)))

    cash = 1 / _compounded(given["zc_1"][:-1])
    deflator, equity, estate = (
        values / values[0] for values in (given.get("deflator", 1 / cash), given["equity"], given.get("property", cash))
    )
    antithetic = order is not None
    return ScenarioTable(discount, zero_coupon, deflator, equity, estate, antithetic, maturities[-1], tuple(maturities))


def _mirrored_order(returns: Floats) -> Ints | None:
    """The order that puts antithetic paths side by side, whether they follow each other or come in two halves."""
    paths = np.arange(len(returns))
    if len(paths) % 2 == 0 and np.ptp(returns) > 0:
        for pairs in (paths.reshape(-1, 2), paths.reshape(2, -1).T):
            if returns[pairs].sum(axis=1).var() < 2 * (1 + MIRRORED) * returns.var():
                return pairs.ravel()
    return None


def _discount(curve: Curve, years: int) -> Floats:
    return curve.discount(np.arange(years + LONGEST + 1))


def _compounded(factors: Floats) -> Floats:
    return np.cumprod(np.vstack([np.ones_like(factors[:1]), factors]), axis=0)
