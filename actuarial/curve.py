"""The risk-free curve."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """Zero-coupon spot rates for maturities of 1, 2... years, compounded yearly."""

    spot_rates: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(np.array([rate], dtype=np.float64))

    def discount(self, years: ArrayLike) -> Floats:
        """Discount factors, log-linear between maturities. The last forward rate goes on for ever."""
        times = np.asarray(years, dtype=np.float64)
        maturities = np.arange(len(self.spot_rates) + 1)
        logs = -maturities * np.log1p(np.r_[0.0, self.spot_rates])
        beyond = np.maximum(times - maturities[-1], 0) * (logs[-1] - logs[-2])
        return np.asarray(np.exp(np.interp(times, maturities, logs) + beyond))
