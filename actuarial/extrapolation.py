"""The curve beyond its liquid maturities: Smith-Wilson, and the method of the 2027 rules."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.errors import OrsaflowError

LEAST_ALPHA, LARGEST_ALPHA = 0.05, 2.0
TOLERANCE = 1e-4  # between the forward intensity at the convergence point and the ultimate one


@dataclass(frozen=True)
class SmithWilson:
    ufr: float
    alpha: float
    dates: Floats
    weights: Floats  # EIOPA's Qb

    @classmethod
    def fit(
        cls, maturities: Floats, rates: Floats, swaps: bool, ufr: float, alpha: float | None, convergence: float
    ) -> "SmithWilson":
        """To zero-coupon rates, or to par swaps with yearly coupons. With no alpha, the least that converges."""
        from scipy.optimize import brentq  # slow to import, and `orsaflow check` seldom needs it

        if swaps:
            dates = np.arange(1.0, maturities.max() + 1)
            flows = rates * (dates[:, None] <= maturities) + (dates[:, None] == maturities)
            prices = np.ones(len(rates))
        else:
            dates, flows, prices = maturities, np.eye(len(rates)), (1 + rates) ** -maturities
        discounted = (1 + ufr) ** -dates[:, None] * flows

        def fitted(alpha: float) -> "SmithWilson":
            system = discounted.T @ _wilson(dates, dates, alpha) @ discounted
            return cls(ufr, alpha, dates, discounted @ np.linalg.solve(system, prices - discounted.sum(axis=0)))

        def miss(alpha: float) -> float:
            return fitted(alpha).gap(convergence) - TOLERANCE

        if alpha is not None:
            return fitted(alpha)
        grid = np.arange(LEAST_ALPHA, LARGEST_ALPHA, 0.01)
        first = next((at for at, alpha in enumerate(grid) if miss(alpha) <= 0), None)
        if first is None:
            raise OrsaflowError(f"no alpha up to {LARGEST_ALPHA:g} brings the forward rate to the UFR")
        return fitted(brentq(miss, grid[first - 1], grid[first], xtol=1e-9) if first else LEAST_ALPHA)

    def discount(self, times: ArrayLike) -> Floats:
        t = np.atleast_1d(np.asarray(times, np.float64))
        return np.asarray((1 + self.ufr) ** -t * (1 + _wilson(t, self.dates, self.alpha) @ self.weights))

    def gap(self, time: float) -> float:
        """How far the forward intensity is from the ultimate one, at a time beyond the last date."""
        slope = self.alpha * np.exp(-self.alpha * time) * np.sinh(self.alpha * self.dates) @ self.weights
        return float(abs(slope / (self.discount(time)[0] * (1 + self.ufr) ** time)))

    def curve(self) -> Curve:
        factors = self.discount(MATURITIES)
        if (factors <= 0).any():
            raise OrsaflowError(f"these rates give a negative discount factor at {MATURITIES[factors <= 0][0]} years")
        return Curve.from_discount(factors)


def _wilson(times: Floats, dates: Floats, alpha: float) -> Floats:
    least, most = np.minimum.outer(times, dates), np.maximum.outer(times, dates)
    return np.asarray(alpha * least - np.exp(-alpha * most) * np.sinh(alpha * least))


@dataclass(frozen=True)
class Extrapolation:
    """From the first smoothing point on, forward rates move from the last liquid one to the UFR."""

    ufr: float
    alpha: float
    first_smoothing_point: int
    llfr_margin: float = 0  # the last liquid forward rate, less the curve's own for the year up to that point

    def last_forward(self, curve: Curve) -> float:
        """Compounded continuously."""
        return float(np.log1p(curve.forward_rates(self.first_smoothing_point)[-1]))

    def of(self, curve: Curve) -> Curve:
        point, ultimate = self.first_smoothing_point, np.log1p(self.ufr)
        beyond = np.maximum(MATURITIES - point, 0)
        excess = (self.last_forward(curve) + self.llfr_margin - ultimate) * -np.expm1(-self.alpha * beyond) / self.alpha
        return Curve.from_discount(curve.discount(np.minimum(MATURITIES, point)) * np.exp(-ultimate * beyond - excess))
