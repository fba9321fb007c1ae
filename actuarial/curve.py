"""The risk-free curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats

MATURITIES = np.arange(1, 151)


@dataclass(frozen=True)
class Curve:
    """Zero-coupon spot rates for maturities of 1, 2... years, compounded yearly."""

    spot_rates: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(np.array([rate], dtype=np.float64))

    @classmethod
    def from_discount(cls, factors: Floats) -> Self:
        return cls(factors ** (-1 / np.arange(1, len(factors) + 1)) - 1)

    def spot(self, years: ArrayLike = MATURITIES) -> Floats:
        return np.asarray(self.discount(years) ** (-1 / np.asarray(years, dtype=np.float64)) - 1)

    def forward_rates(self, years: int) -> Floats:
        """For each of the years 0, 1... of a projection."""
        discount = self.discount(np.arange(years + 1))
        return discount[:-1] / discount[1:] - 1

    def later(self, years: float) -> Self:
        """The forward curve."""
        return self.from_discount(self.discount(years + MATURITIES) / self.discount(years)) if years else self

    def shifted(self, change: ArrayLike) -> Self:
        return type(self)(self.spot() + np.asarray(change, dtype=np.float64))

    def discount(self, years: ArrayLike) -> Floats:
        """Discount factors, log-linear between maturities. The last forward rate goes on for ever."""
        times, (maturities, logs) = np.asarray(years, dtype=np.float64), self._logs
        beyond = np.maximum(times - maturities[-1], 0) * (logs[-1] - logs[-2])
        return np.asarray(np.exp(np.interp(times, maturities, logs) + beyond))

    def discount_each_year(self, dates: Floats, years: int) -> Floats:
        """`[date, year]`, for dates within a year. A balance sheet asks for the same few again and again."""
        key = dates.tobytes(), years
        if key not in self._grids:
            self._grids[key] = self.discount(dates[:, None] + np.arange(years))
        return self._grids[key]

    @cached_property
    def _logs(self) -> tuple[Floats, Floats]:
        maturities = np.arange(len(self.spot_rates) + 1, dtype=np.float64)
        return maturities, -maturities * np.log1p(np.r_[0.0, self.spot_rates])

    @cached_property
    def _grids(self) -> dict[tuple[bytes, int], Floats]:
        return {}
