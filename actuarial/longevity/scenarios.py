"""A model's futures as mortality surfaces for a book: the run-off and the one-year view.

A scenario multiplies the basis's force of mortality by its ratio to the central forecast. On the
forecast itself as a basis, that gives the scenario's own rates.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.models.bootstrap import Bootstrap
from orsaflow.actuarial.models.dynamics import Dynamics, Noise, draw_noise
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.next_year import NextYear
from orsaflow.actuarial.montecarlo import CHUNK, Chunk, Surfaces, split
from orsaflow.actuarial.tables.table import force, probability
from orsaflow.sentences import say

CERTAIN = 50.0  # a force of mortality whose q is 1 to the last bit


class _Served:
    """The cohorts that one forecast serves, and where each of their years of age lies in its table."""

    def __init__(self, forecast: Forecast, cohorts: Cohorts, own: np.ndarray, q: Floats) -> None:
        self.forecast, self.own = forecast, own
        self._q = q[:, own]
        age = cohorts.age[own] + np.arange(len(q))[:, None]
        year = cohorts.birth_year[own] + age + 1
        self.years = np.arange(year.min(), year.max() + 1)
        central = forecast.q(self.years)
        self._column = year - year.min()
        # Ages outside the forecast take the ratio of the nearest age inside it.
        self._row = np.clip(age - forecast.first_age, 0, (central == 1).argmax(axis=0)[self._column] - 1)
        self._scale = np.where(self._q < 1, force(self._q), 0) / force(central[self._row, self._column])

    def surface(self, dynamics: Dynamics, noise: Noise | None = None, first_year_only: bool = False) -> Floats:
        """`q[j, cohort, scenario]`."""
        ahead = slice(1 if first_year_only else None)
        row, column = self._row[ahead], self._column[ahead]
        closed = self.forecast.closed(dynamics.rates(self.years[: column.max() + 1], noise), simulated=True)
        living = self._q[ahead] < 1
        q = np.ones((*living.shape, closed.shape[2]))
        q[living] = probability(
            np.minimum(closed[row[living], column[living]], CERTAIN) * self._scale[ahead][living, None]
        )
        return q


class Scenarios:
    """`forecasts` are by sex, of one model fitted on the same years; "total" serves a sex that has none."""

    def __init__(self, forecasts: Mapping[str, Forecast], cohorts: Cohorts, q: Floats, seed: int) -> None:
        source = np.array([sex if sex in forecasts else "total" for sex in cohorts.sex])
        self._served = {str(sex): _Served(forecasts[sex], cohorts, source == sex, q) for sex in np.unique(source)}
        self._shape, self._seed = q.shape, seed
        self._last_year = max(int(served.years[-1]) for served in self._served.values())
        self._model = next(iter(forecasts.values())).fit.model.name

    def run_off(self, count: int, bootstraps: Mapping[str, Bootstrap] | None = None) -> Surfaces:
        """Whole futures. With a bootstrap, the scenarios take its sets of parameters in turn."""
        draw = partial(self._run_off, bootstraps)
        return Surfaces(
            draw,
            split(self._seed, "run-off", count),
            say("run-off-view-of", "the run-off view of {model}", model=self._model),
        )

    def one_year(self, count: int, gap: int = 1) -> Surfaces:
        """The first year as simulated, and later ones as the model would forecast them once refitted to it.

        The next year of data is `gap` years after the last one fitted.
        """
        draw = partial(self._one_year, gap, [NextYear(served.forecast, gap) for served in self._served.values()])
        return Surfaces(
            draw,
            split(self._seed, "one year", count),
            say("one-year-view-of", "the one-year view of {model}", model=self._model),
        )

    def _run_off(self, bootstraps: Mapping[str, Bootstrap] | None, chunk: Chunk) -> Floats:
        together = []
        for sex, served in self._served.items():
            forecast = served.forecast
            if bootstraps:
                turns = chunk.scenarios.start + np.arange(CHUNK)
                parameters = bootstraps[sex].parameters.take(turns, axis=0, mode="wrap")
                together.append(forecast.dynamics_of(parameters))
            else:
                together.append(forecast.dynamics)
        noises = draw_noise(together, chunk.generator(), CHUNK, self._last_year)
        q = np.empty((*self._shape, CHUNK))
        for served, dynamics, noise in zip(self._served.values(), together, noises, strict=True):
            q[:, served.own] = served.surface(dynamics, noise)
        return q[:, :, : chunk.size]

    def _one_year(self, gap: int, next_years: list[NextYear], chunk: Chunk) -> Floats:
        everyone, generator = list(self._served.values()), chunk.generator()
        noises = draw_noise([each.forecast.dynamics for each in everyone], generator, CHUNK, self._last_year)
        q, usable = np.empty((*self._shape, chunk.size)), np.ones(chunk.size, bool)
        streams = generator.spawn(len(everyone))
        for served, next_year, whole, stream in zip(everyone, next_years, noises, streams, strict=True):
            noise = _news_of(whole, chunk.size, gap)
            refitted, converged = next_year.refit(next_year.deaths(noise, stream), noise)
            q[:, served.own] = served.surface(refitted)
            q[:1, served.own] = served.surface(served.forecast.dynamics, noise, first_year_only=True)
            usable &= converged
        return q if usable.all() else q[:, :, usable]


def _news_of(noise: Noise, size: int, years: int) -> Noise:
    """Only what the next year of data reveals: the steps of each index until then, and as many more cohorts."""

    def first(draws: Floats) -> Floats:
        return np.where(np.arange(draws.shape[-1]) < years, draws[:size], 0.0)

    return Noise(first(noise.periods), None if noise.cohorts is None else first(noise.cohorts))
