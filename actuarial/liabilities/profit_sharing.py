"""Bonuses that raise annuities for good."""

from dataclasses import dataclass

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve


@dataclass(frozen=True)
class ProfitSharing:
    share: float
    technical_rate: float

    def growth(self, returns: Floats) -> Floats:
        """What annuities are multiplied by at the end of a year with that return on the assets."""
        return 1 + np.maximum(0, self.share * returns - self.technical_rate) / (1 + self.technical_rate)

    def multiples(self, curve: Curve, times: Floats) -> Floats:
        """What 1 has grown to when assets earn the forward rates. A year's bonus comes before that day's payment."""
        years = np.floor(times).astype(np.int64)
        return np.asarray(np.r_[1, np.cumprod(self.growth(curve.forward_rates(int(years.max()))))][years])
