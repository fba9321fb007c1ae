"""Mortality in the first year and on secondary paths, as ratios to the central forecast's force of mortality."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.models.dynamics import Noise, covariance, draw_noise
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.tables.table import force, probability


@dataclass(frozen=True)
class MortalityModel:
    """`forecasts` are by sex, of one model fitted on the same years; "total" serves a sex that has none.

    Noise is `[scenario, index, year]` from the first year on, with the period indices of each sex in turn.
    """

    forecasts: Mapping[str, Forecast]
    first_year: int

    def noise(self, generator: np.random.Generator, size: int, years: int) -> Floats:
        """Each scenario has its own drift."""
        together = [forecast.dynamics for forecast in self.forecasts.values()]
        last_year = int(together[0].design.years[-1]) + years
        return np.concatenate([own.periods for own in draw_noise(together, generator, size, last_year)], axis=1)

    def surprises(self, seed: int, count: int) -> Floats:
        """`[scenario, index]`: the first year's noise."""
        draws = montecarlo.chunks(seed, "primary mortality", count)
        return np.concatenate([self.noise(own, montecarlo.CHUNK, 1)[:size, :, 0] for own, size in draws])

    def level(self, surprises: Floats) -> Floats:
        """The rise in the model's log rate, or logit, averaged over fitted ages and sexes."""
        return np.asarray(surprises @ self._loadings)

    def score(self, surprises: Floats) -> Floats:
        """The level as a standard normal: high in a year of many deaths."""
        return np.asarray(self.level(surprises) / np.sqrt(self._loadings @ self._covariance @ self._loadings))

    def typical(self, scores: Floats) -> Floats:
        """The mean surprises among the scenarios of each score."""
        direction = self._covariance @ self._loadings
        return np.asarray(np.outer(scores, direction / np.sqrt(self._loadings @ direction)))

    def own_noise(self, sex: str, noise: Floats, last_year: int) -> Noise:
        """As one forecast reads it. The years between its last and the valuation date are taken as known."""
        forecast = self.forecasts[sex]
        of_sex = np.split(noise, len(self.forecasts), axis=1)[list(self.forecasts).index(sex)]
        before = self.first_year - 1 - forecast.last_year
        after = max(last_year - self.first_year + 1 - of_sex.shape[2], 0)
        return Noise(np.pad(of_sex, ((0, 0), (0, 0), (before, after))), None)

    @cached_property
    def _loadings(self) -> Floats:
        means = [forecast.dynamics.terms.loadings[0].mean(axis=0) for forecast in self.forecasts.values()]
        return np.asarray(np.concatenate(means) / len(means))

    @cached_property
    def _covariance(self) -> Floats:
        steps = np.concatenate([forecast.dynamics.steps for forecast in self.forecasts.values()], axis=1)
        return np.asarray(covariance(steps)[0] * (1 + 1 / steps.shape[2]))


class Surfaces:
    """A book's `q[j, cohort, scenario]` under the model. Ages outside it take the ratio of the nearest inside."""

    def __init__(self, model: MortalityModel, cohorts: Cohorts, q: Floats) -> None:
        self.model, self._force = model, force(q)[:, :, None]
        self._source = np.array([sex if sex in model.forecasts else "total" for sex in cohorts.sex])
        self._age = cohorts.age + np.arange(len(q))[:, None]
        # The year of age under way may have begun before the first year, and takes that year's ratio.
        self._year = np.maximum(cohorts.birth_year + self._age + 1 - model.first_year, 0)
        self.years = int(self._year.max()) + 1

    def first_year(self, noise: Floats) -> Floats:
        """μ*(H)/μ(H) at the age that each cohort has in each year."""
        return self._ratios(noise[:, :, :1], np.zeros_like(self._year))

    def whole_future(self, noise: Floats) -> Floats:
        return self._ratios(noise, self._year)

    def q(self, ratios: Floats) -> Floats:
        return probability(self._force * ratios)

    def _ratios(self, noise: Floats, year: np.ndarray) -> Floats:
        found = np.empty((*self._age.shape, len(noise)))
        years = self.model.first_year + np.arange(year.max() + 1)
        for sex in np.unique(self._source):
            forecast, of_sex = self.model.forecasts[sex], self._source == sex
            rates = forecast.dynamics.rates(years, self.model.own_noise(sex, noise, int(years[-1])))
            central = forecast.closed(forecast.dynamics.rates(years))
            ratios = forecast.closed(rates, simulated=True)[:-1] / central[:-1]  # the last age ends the table
            found[:, of_sex] = ratios[
                np.clip(self._age[:, of_sex] - forecast.first_age, 0, len(ratios) - 1), year[:, of_sex]
            ]
        return found
