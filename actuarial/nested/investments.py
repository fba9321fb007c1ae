"""The assets: their value after the first year, and the mix that they keep afterwards."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import EQUITIES, Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.nested.markets import HullWhite
from orsaflow.actuarial.nested.paths import Mix
from orsaflow.actuarial.nested.primary import Primary

STATES = np.linspace(-8, 8, 33)  # in standard deviations


@dataclass(frozen=True)
class Investments:
    """The bonds' figures are their value in a year, discounted, as a share of all today's assets."""

    total: float
    mix: Mix
    quiet_bonds: float  # on the forward curve
    log_bonds: CubicSpline | None  # by the state of rates, so that cost does not grow as bonds × scenarios

    @classmethod
    def of(cls, assets: Assets, curve: Curve, rates: HullWhite) -> Self:
        total = assets.total
        by_maturity = _spread_over(np.maximum(assets.times - 1, 0), assets.flow_values(curve))
        cash, equity, estate = assets.worth("cash"), assets.worth(*EQUITIES), assets.worth("property")
        mix = Mix(cash / total, equity / total, estate / total, by_maturity / total)
        if not by_maturity.any():
            return cls(total, mix, 0, None)

        due = assets.times > 1
        later = replace(assets, owner=assets.owner[due], times=assets.times[due] - 1, amounts=assets.amounts[due])
        received = assets.amounts[~due] @ curve.discount(assets.times[~due])  # goes to cash
        maturities, price = np.arange(1, len(by_maturity) + 1), float(curve.discount(1))
        forward = curve.discount(1 + maturities) / price

        def bonds(discount: Floats) -> float:
            return float(received + price * later.flow_values(Curve.from_discount(discount)).sum()) / total

        states = STATES * np.maximum(np.sqrt(rates.variance(1)), 1e-4) - rates.term_premium
        values = [bonds(forward * rates.over_forward(state, 1, maturities)) for state in states]
        return cls(total, mix, bonds(forward), CubicSpline(states, np.log(values)))

    def growth(self, scenarios: Primary) -> Floats:
        """Over the first year, relative to cash. Bonds keep their spread."""
        growth = np.full(scenarios.count, self.mix.cash)
        growth += self.mix.equity * (1 if scenarios.equity is None else scenarios.equity)
        growth += self.mix.property * (1 if scenarios.property is None else scenarios.property)
        if scenarios.interest is None or self.log_bonds is None:
            return np.asarray(growth + self.quiet_bonds)
        return np.asarray(growth + np.exp(self.log_bonds(scenarios.interest)))


def _spread_over(positions: Floats, values: Floats) -> Floats:
    """Shares each value between the whole positions on either side, which keeps the mean position."""
    below, length = positions.astype(np.int64), int(np.ceil(positions.max(initial=0))) + 1
    above = values * (positions - below)
    shared = np.bincount(below, values - above, length) + np.bincount(below + 1, above, length)[:length]
    return np.asarray(shared, np.float64)
