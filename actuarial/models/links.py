"""The two ways from a predictor to deaths: Poisson on log m, and binomial on logit q."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.tables.table import force


class Link(ABC):
    """`at_risk` is the exposure that the rate multiplies: central for m, initial for q."""

    measure: str

    @abstractmethod
    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats: ...

    @abstractmethod
    def rate(self, predictor: Floats) -> Floats: ...

    @abstractmethod
    def predictor(self, rate: Floats) -> Floats: ...

    @abstractmethod
    def force(self, rate: Floats) -> Floats: ...

    @abstractmethod
    def deaths_per_year(self, rate: Floats) -> Floats:
        """The deaths on a year of central exposure that, once fitted, would give `rate` back."""

    @abstractmethod
    def variance_over_mean(self, rate: Floats) -> Floats | float:
        """Also the slope of log rate in the predictor, as both links are canonical."""

    @abstractmethod
    def deviances(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats: ...

    @abstractmethod
    def log_likelihoods(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats: ...

    @abstractmethod
    def cumulant(self, rate: Floats) -> Floats:
        """The log-likelihood is deaths × predictor − at_risk × cumulant, plus a constant."""


class _Poisson(Link):
    measure = "m"

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        return exposure

    def rate(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def predictor(self, rate: Floats) -> Floats:
        return np.log(rate)

    def force(self, rate: Floats) -> Floats:
        return rate

    def deaths_per_year(self, rate: Floats) -> Floats:
        return rate

    def variance_over_mean(self, rate: Floats) -> float:
        return 1.0

    def deviances(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        expected = at_risk * rate
        return 2 * (xlogy(deaths, deaths / expected) - deaths + expected)

    def log_likelihoods(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        return xlogy(deaths, at_risk * rate) - at_risk * rate - gammaln(deaths + 1)

    def cumulant(self, rate: Floats) -> Floats:
        return rate


class _Binomial(Link):
    measure = "q"

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        return exposure + deaths / 2

    def rate(self, predictor: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-predictor)))

    def predictor(self, rate: Floats) -> Floats:
        return np.log(rate / (1 - rate))

    def force(self, rate: Floats) -> Floats:
        return force(rate)

    def deaths_per_year(self, rate: Floats) -> Floats:
        return rate / (1 - rate / 2)

    def variance_over_mean(self, rate: Floats) -> Floats:
        return 1 - rate

    def deviances(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        alive = at_risk - deaths
        return 2 * (xlogy(deaths, deaths / (at_risk * rate)) + xlogy(alive, alive / (at_risk * (1 - rate))))

    def log_likelihoods(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        alive = at_risk - deaths
        ways = gammaln(at_risk + 1) - gammaln(deaths + 1) - gammaln(alive + 1)
        return ways + xlogy(deaths, rate) + xlog1py(alive, -rate)

    def cumulant(self, rate: Floats) -> Floats:
        return -np.log1p(-rate)


LINKS: dict[str, Link] = {"log": _Poisson(), "logit": _Binomial()}
