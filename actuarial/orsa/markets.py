"""What a stress does to the curve and to the symmetric adjustment."""

from dataclasses import dataclass, replace

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.extrapolation import Extrapolation, SmithWilson
from orsaflow.actuarial.solvency.market import Market
from orsaflow.errors import OrsaflowError, warn
from orsaflow.sentences import say

RECOVERY_YEARS = 3  # the adjustment compares the index with its mean over 36 months
_USUAL_LEVEL = 1.08  # of the index over that mean, at which the adjustment is nil (art. 172)


@dataclass(frozen=True)
class Liquid:
    """The rates that the market quotes, and how Smith-Wilson extends them."""

    maturities: Floats
    swaps: bool
    ufr: float
    alpha: float | None  # if the study fixes it
    convergence: float

    def change(self, curve: Curve, move: float) -> Floats:
        """In each spot rate, when the quotes move and the UFR does not."""
        quotes = curve.spot(self.maturities)
        if self.swaps:
            discount, last = curve.discount(np.arange(1, self.maturities[-1] + 1)), self.maturities.astype(int) - 1
            quotes = ((1 - discount) / np.cumsum(discount))[last]
        try:
            before, after = (
                SmithWilson.fit(self.maturities, rates, self.swaps, self.ufr, self.alpha, self.convergence).curve()
                for rates in (quotes, quotes + move)
            )
        except OrsaflowError:
            warn(
                say(
                    "orsa-parallel-rates",
                    "Smith-Wilson cannot take some of the ORSA's stressed rates to the UFR. Those curves move in"
                    " parallel, which overstates the change in long rates.",
                )
            )
            return np.full(len(MATURITIES), move)
        return after.spot() - before.spot()


def moved(market: Market, move: float, liquid: Liquid | None, method: Extrapolation | None) -> Market:
    """`method` is the 2027 extrapolation, if the curve has it. One that nothing extrapolates moves in parallel."""

    def of(curve: Curve) -> Curve:
        if method:
            return curve.shifted(method.of(curve.shifted(move)).spot() - method.of(curve).spot())
        return curve.shifted(liquid.change(curve, move) if liquid else move)

    if not move:
        return market
    curve = of(market.curve)
    alike = np.array_equal(market.curve.spot_rates, market.basic.spot_rates)
    return replace(market, curve=curve, basic=curve if alike else of(market.basic))


def spliced(first: Curve, then: Curve, years: int) -> Curve:
    """The curve whose forward rates are the first's for some years, and the other's from there on."""
    if not years:
        return then
    early = first.discount(np.arange(1, years + 1))
    return Curve.from_discount(np.r_[early, early[-1] * then.discount(np.arange(1, len(then.spot_rates) + 1))])


def symmetric_adjustment(today: float, fall: float, years_since: int, bound: float) -> float:
    """After a fall in shares. The index stood at 1.08 + 2 s of its mean, which takes three years to follow it."""
    fallen = ((1 - fall) * (_USUAL_LEVEL + 2 * today) - _USUAL_LEVEL) / 2
    start, end = np.clip([fallen, today], -bound, bound)
    return float(end + (start - end) * max(0, 1 - years_since / RECOVERY_YEARS))
