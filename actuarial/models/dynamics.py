"""How fitted indices go on: a random walk with drift for periods, and an ARIMA for cohorts."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.models.design import Design, combine
from orsaflow.errors import OrsaflowError


class Arima(NamedTuple):
    """ARIMA(lags, differences, 0) with a constant, which is a drift once differenced."""

    lags: int = 1
    differences: int = 1


class Noise(NamedTuple):
    """What a scenario adds to each later step."""

    periods: Floats  # [scenario, index, year]
    cohorts: Floats | None  # [scenario, cohort]


class Dynamics:
    """The time series of `parameters[set, :]`, estimated for every set at once.

    With `observed[set, age]`, the last year's crude rates, the future starts from those wherever they are not NaN.
    """

    def __init__(self, design: Design, parameters: Floats, arima: Arima, observed: Floats | None = None) -> None:
        self.design, self.arima, self.parameters = design, arima, parameters
        self.terms = design.terms(parameters)
        years, indices = design.years, self.terms.indices
        self.drift = (indices[:, :, -1] - indices[:, :, 0]) / (years[-1] - years[0])  # bridges excluded years
        self.steps = np.diff(indices)[:, :, np.diff(years) == 1]
        if self.steps.shape[2] < 3:
            raise OrsaflowError("A random walk needs three steps between consecutive years. Fit more years.")
        self._jump: Floats | None = None
        if observed is not None:
            fitted = self.rates(years[-1:])[:, :, 0]
            self._jump = np.nan_to_num(design.link.predictor(observed) - design.link.predictor(fitted))

    def rates(self, years: Ints, noise: Noise | None = None) -> Floats:
        """`[set or scenario, age, year]`, for years from the first fitted one on. With no noise, the central path."""
        design, terms = self.design, self.terms
        ahead = max(int(years.max() - design.years[-1]), 0)
        path = self.indices(ahead, noise)[:, :, years - design.years[0]]
        predictor = combine(terms.level, terms.loadings, path)
        if design.model.cohort:
            born = years - design.ages[:, None]
            effects = self.cohort_effects(self.cohorts_ahead(int(years.max())), noise.cohorts if noise else None)
            predictor += effects[:, np.maximum(born - design.cohorts[0], 0)]  # the clipped oldest take the first
        if self._jump is not None:
            predictor += self._jump[:, :, None] * (years > design.years[-1])
        return design.link.rate(predictor)

    def indices(self, ahead: int, noise: Noise | None = None) -> Floats:
        """`[set, index, year]` for every year from the first fitted one; straight across excluded years."""
        steps = self.drift[:, :, None] + (noise.periods[:, :, :ahead] if noise else np.zeros(ahead))
        past = _filled(self.terms.indices, self.design.years)
        past = np.broadcast_to(past, (len(steps), *past.shape[1:]))
        return np.concatenate([past, past[:, :, -1:] + np.cumsum(steps, axis=2)], axis=2)

    def cohorts_ahead(self, last_year: int) -> int:
        """How many cohorts after the last fitted one have reached the fitted ages by then."""
        return max(int(last_year - self.design.ages[0] - self.design.cohorts[-1]), 0) if self.design.model.cohort else 0

    def cohort_effects(self, ahead: int, noise: Floats | None = None) -> Floats:
        """`[set, cohort]` for every cohort from the first fitted one."""
        past, (lags, differences) = _filled(self.terms.cohort, self.design.cohorts), self.arima
        coefficients = self._regression[0]
        shocks = coefficients[:, :1] + (np.zeros(ahead) if noise is None else noise[:, :ahead])
        changes = np.diff(past, differences)
        series = np.hstack([np.broadcast_to(changes, (len(shocks), changes.shape[1])), shocks])
        for at in range(changes.shape[1], series.shape[1]):
            series[:, at] += (coefficients[:, 1:] * series[:, at - lags : at][:, ::-1]).sum(axis=1)
        later = series[:, changes.shape[1] :]
        later = past[:, -1:] + np.cumsum(later, axis=1) if differences else later
        return np.hstack([np.broadcast_to(past, (len(later), past.shape[1])), later])

    def stable(self) -> Flags:
        """Whether each set's ARIMA dies down, rather than explodes."""
        if not (self.design.model.cohort and self.arima.lags):
            return np.ones(len(self.drift), bool)
        companion = np.tile(np.eye(self.arima.lags, k=-1), (len(self.drift), 1, 1))
        companion[:, 0] = self._regression[0][:, 1:]
        return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1) < 1)

    def index_variance(self, ahead: Ints) -> Floats:
        """How many steps' variance an index has so many years ahead; the square is the drift's uncertainty."""
        return np.asarray(ahead + ahead**2 / self.steps.shape[2])

    def predictor_sd(self, years: Ints) -> Floats:
        """`[age, year]` for the first set. The predictor is normal, so this gives exact intervals."""
        design, loadings = self.design, self.terms.loadings[0]
        by_age = np.einsum("xi,ij,xj->x", loadings, covariance(self.steps)[0], loadings)
        variance = by_age[:, None] * self.index_variance(np.maximum(years - design.years[-1], 0))
        if ahead := self.cohorts_ahead(int(years.max())):
            echo = (self.cohort_effects(ahead, np.eye(1, ahead)) - self.cohort_effects(ahead))[0, -ahead:]
            by_cohort = np.r_[0, np.cumsum(echo**2)] * (self.innovations[0] ** 2).sum()
            variance += by_cohort[np.maximum(years - design.ages[:, None] - design.cohorts[-1], 0)]
        return np.asarray(np.sqrt(variance))

    @property
    def innovations(self) -> Floats:
        """The ARIMA's residuals, scaled so that their squares add up to their variance."""
        residuals = self._regression[1]
        return np.asarray(residuals / np.sqrt(residuals.shape[1] - self.arima.lags - 1))

    @cached_property
    def _regression(self) -> tuple[Floats, Floats]:
        """The constant and lags by conditional least squares, and the residuals."""
        lags = self.arima.lags
        series = np.diff(_filled(self.terms.cohort, self.design.cohorts), self.arima.differences)
        count = series.shape[1] - lags
        if count < lags + 4:
            raise OrsaflowError("The cohorts are too few for their ARIMA. Fit more years, or clip fewer cohorts.")
        lagged = [series[:, lags - lag : lags - lag + count] for lag in range(1, lags + 1)]
        regressors, target = np.stack([np.ones((len(series), count)), *lagged], axis=2), series[:, lags:, None]
        coefficients = np.linalg.pinv(regressors) @ target
        return coefficients[:, :, 0], (target - regressors @ coefficients)[:, :, 0]


def draw_noise(together: Sequence[Dynamics], generator: np.random.Generator, size: int, last_year: int) -> list[Noise]:
    """Noise for populations that were fitted on the same years, correlated as their indices were."""
    for_periods, for_cohorts = generator.spawn(2)
    steps = np.concatenate([each.steps for each in together], axis=1)
    ahead = max(int(last_year - together[0].design.years[-1]), 1)
    draws = _root(covariance(steps)) @ for_periods.standard_normal((1 + ahead, steps.shape[1], size)).T
    periods = draws[:, :, 1:] + draws[:, :, :1] / np.sqrt(steps.shape[2])  # each scenario has its own drift
    cohorts: list[Floats | None] = [None] * len(together)
    if together[0].design.model.cohort:
        shared = min(each.innovations.shape[1] for each in together)
        innovations = np.stack([each.innovations[:, -shared:] for each in together], axis=1)
        shape = (max(each.cohorts_ahead(last_year) for each in together), len(together), size)
        draws = _root(innovations @ innovations.transpose(0, 2, 1)) @ for_cohorts.standard_normal(shape).T
        cohorts = list(draws.transpose(1, 0, 2))
    return [Noise(*own) for own in zip(np.split(periods, len(together), axis=1), cohorts, strict=True)]


def covariance(steps: Floats) -> Floats:
    centred = steps - steps.mean(axis=2, keepdims=True)
    return np.asarray(centred @ centred.transpose(0, 2, 1) / (steps.shape[2] - 1))


def _root(covariances: Floats) -> Floats:
    """The symmetric square root, which exists even where Cholesky's does not."""
    values, vectors = np.linalg.eigh(covariances)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.transpose(0, 2, 1))


def _filled(values: Floats, labels: Ints) -> Floats:
    """Values along the last axis at every whole label, linear across the gaps."""
    if labels[-1] - labels[0] + 1 == len(labels):
        return values
    every = np.arange(labels[0], labels[-1] + 1)
    return np.asarray(values @ [np.interp(every, labels, unit) for unit in np.eye(len(labels))])
