"""The models of rates, shares, property and implied volatility."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from orsaflow.actuarial.arrays import Floats

_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True)
class HullWhite:
    """Its state is the short rate less today's forward rate for that date, so it fits any curve."""

    volatility: float
    mean_reversion: float
    term_premium: float = 0

    def sensitivity(self, maturity: ArrayLike) -> Floats:
        """The fall in a zero-coupon's log price for each unit of the state."""
        years = np.asarray(maturity, np.float64)
        return np.asarray(years * special.exprel(-self.mean_reversion * years))

    def variance(self, years: ArrayLike) -> Floats:
        """Of the state, so many years on."""
        return self.volatility**2 * self.sensitivity(2 * np.asarray(years)) / 2

    def over_forward(self, state: Floats, year: ArrayLike, maturity: ArrayLike) -> Floats:
        """A zero-coupon's price in that year and state, over its forward price."""
        sensitivity = self.sensitivity(maturity)
        return np.asarray(np.exp(-sensitivity * state - sensitivity**2 * self.variance(year) / 2))

    def states(self, noise: Floats) -> Floats:
        """`[year, path]` from 0. The steps are exact where the numeraire rolls over one-year zero-coupons."""
        states = np.zeros((len(noise) + 1, noise.shape[1]))
        drifts, sd = self.sensitivity(1) * self.variance(np.arange(len(noise))), np.sqrt(self.variance(1))
        for year, drift in enumerate(drifts):
            states[year + 1] = np.exp(-self.mean_reversion) * (states[year] + drift) + sd * noise[year]
        return states


class Index(NamedTuple):
    """Shares or property, income reinvested."""

    volatility: float
    premium: float

    def over_cash(self, noise: Floats) -> Floats:
        """A real-world year's growth, over that of cash."""
        return np.exp(self.premium - self.volatility**2 / 2 + self.volatility * noise)


@dataclass(frozen=True)
class ImpliedVariance:
    """A CIR process for the square of shares' implied volatility."""

    today: float  # a volatility, as is the next
    long_term: float
    mean_reversion: float
    volatility: float  # of the variance
    damped: bool  # otherwise crystallised

    def in_a_year(self, noise: Floats) -> Floats:
        """Implied volatilities, from the exact law at the quantiles of these normal scores."""
        scale, centrality = self._law(self.today, np.ones(1))
        variances = scale * special.chndtrix(special.ndtr(_SCORES), self._freedom, centrality)
        variances = np.fmax.accumulate(np.r_[0, variances])[1:]  # scipy gives NaN for some that underflow
        return np.interp(noise, _SCORES, np.sqrt(variances))  # inverting every draw would take seconds

    def expected(self, start: ArrayLike, years: Floats) -> Floats:
        """The mean volatility so many years after `start`: that of the root of a non-central chi-square."""
        scale, centrality = self._law(start, years)
        half = self._freedom / 2
        if half > 100:  # the exact form overflows, and so narrow a law needs only its variance
            mean, variance = 2 * half + centrality, 4 * (half + centrality)
            return np.asarray(np.sqrt(scale * mean) * (1 - variance / (8 * mean**2)))
        return np.asarray(np.sqrt(2 * scale) * special.poch(half, 0.5) * special.hyp1f1(-0.5, half, -centrality / 2))

    def multipliers(self, in_a_year: Floats, years: int) -> Floats:
        """`[scenario, year]`: what multiplies the volatility of each year after the first."""
        multipliers = np.repeat(in_a_year[:, None] / self.today, years, axis=1)
        if self.damped:
            later = np.arange(1.0, years)
            multipliers[:, 1:] = self.expected(in_a_year[:, None], later) / self.expected(self.today, later)
        return multipliers

    @property
    def _freedom(self) -> float:
        return 4 * self.mean_reversion * self.long_term**2 / self.volatility**2

    def _law(self, start: ArrayLike, years: Floats) -> tuple[Floats, Floats]:
        scale = -(self.volatility**2) * np.expm1(-self.mean_reversion * years) / (4 * self.mean_reversion)
        return scale, np.square(start) * np.exp(-self.mean_reversion * years) / scale


class Noises(NamedTuple):
    equity: Floats
    rates: Floats
    property: Floats
    variance: Floats


class Correlations(NamedTuple):
    """Property and implied variance are tied to the other risks through shares alone."""

    equity_rates: float = 0
    equity_property: float = 0
    equity_variance: float = 0
    mortality_equity: float = 0
    mortality_rates: float = 0

    def correlate(self, normals: Floats, mortality: Floats | None = None) -> Noises:
        """From four independent normals along the first axis, and the normal score of mortality."""
        with_equity, with_rates = (0, 0) if mortality is None else (self.mortality_equity, self.mortality_rates)
        root = np.linalg.cholesky(
            [[1, with_equity, with_rates], [with_equity, 1, self.equity_rates], [with_rates, self.equity_rates, 1]]
        )
        score = 0 if mortality is None else mortality
        equity, rates = (row[0] * score + row[1] * normals[0] + row[2] * normals[1] for row in root[1:])

        def like_equity(correlation: float, own: Floats) -> Floats:
            return np.asarray(correlation * equity + np.sqrt(1 - correlation**2) * own)

        return Noises(
            equity, rates, like_equity(self.equity_property, normals[2]), like_equity(self.equity_variance, normals[3])
        )


@dataclass(frozen=True)
class Markets:
    rates: HullWhite
    equity: Index
    property: Index
    correlations: Correlations
    implied: ImpliedVariance | None = None  # None where implied volatility is constant

    def implied_today(self) -> float:
        return self.implied.today if self.implied else self.equity.volatility
