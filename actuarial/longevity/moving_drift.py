"""The national trend as a moving drift, in the log of the force of mortality.

    observed(t) = level(t) + noise
    level(t + 1) = level(t) + drift(t) + a step
    drift(t + 1) = drift(t) + a step

Neither the level nor the drift is ever seen: a Kalman filter estimates them, and each year of data revises both.
"""

from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats

A_YEAR_ON = np.array([[1.0, 1.0], [0.0, 1.0]])  # of the level and the drift
INDEX_AGES = (60, 89)
FEWEST_YEARS = 20  # to estimate three standard deviations
_SETTLING_YEARS = 2000


class Filtered(NamedTuple):
    """After one year of data. Arrays have an entry for each series."""

    level: Floats
    drift: Floats
    surprise: Floats | None  # None for a missing year, and for the two that start the filter
    variance: float  # of the surprise


@dataclass(frozen=True)
class MovingDrift:
    """Three yearly standard deviations."""

    noise: float
    level: float
    drift: float

    def next_year(self, years: int, missing: int = 0) -> Floats:
        """`[j, 1]`: how far a surprise of one standard deviation in the next year of data moves each year ahead."""
        forecast = self._ahead(self._settled, missing + 1)
        sd = np.sqrt(forecast[0, 0] + self.noise**2)
        moves = (forecast[0, 0] + np.arange(years) * forecast[1, 0]) / (sd or 1)
        moves[0] = sd
        return np.asarray(moves[:, None])

    def run_off(self, years: int, missing: int = 0) -> Floats:
        """`[j, k]`: the error of each year ahead, as a sum of independent standard normals."""
        values, vectors = np.linalg.eigh(self.covariance(years, missing))
        return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)

    def covariance(self, years: int, missing: int = 0) -> Floats:
        """Of the errors of the years ahead, when the last `missing` years were not observed."""
        ahead = np.arange(1, years + 1)
        from_today = np.c_[np.ones(years), ahead]
        since = ahead[:, None] - ahead  # years between the step and the year that it moves
        by_level, by_drift = self.level * (since >= 0), self.drift * np.maximum(since, 0)
        today = from_today @ self._ahead(self._settled, missing) @ from_today.T
        return np.asarray(today + by_level @ by_level.T + by_drift @ by_drift.T + self.noise**2 * np.eye(years))

    def filter(self, series: Floats) -> Iterator[Filtered]:
        """Year by year along `series[year, any]`, knowing nothing at first. A year with a NaN is missing."""
        seen = np.asarray(~np.isnan(series).any(axis=1))
        state = np.stack([series[seen][0], np.zeros(series.shape[1])])
        errors, count = np.diag([100.0, 1.0]), 0
        for observed, known in zip(series, seen, strict=True):
            state, errors = A_YEAR_ON @ state, self._ahead(errors, 1)
            surprise, variance = observed - state[0], errors[0, 0] + self.noise**2
            if known:
                state, errors, count = (
                    state + np.outer(errors[0] / variance, surprise),
                    self._updated(errors),
                    count + 1,
                )
            yield Filtered(state[0], state[1], surprise if known and count > 2 else None, variance)

    def log_likelihood(self, series: Floats) -> float:
        return -0.5 * sum(
            len(year.surprise) * np.log(2 * np.pi * year.variance) + year.surprise @ year.surprise / year.variance
            for year in self.filter(series)
            if year.surprise is not None
        )

    @cached_property
    def _settled(self) -> Floats:
        """The covariance of the errors in level and drift just after an update, in the filter's steady state."""
        errors = np.diag([self.noise**2, self.drift**2])
        for _ in range(_SETTLING_YEARS):
            before, errors = errors, self._updated(self._ahead(errors, 1))
            if np.abs(errors - before).max() <= 1e-13 * errors.max():
                break
        return errors

    def _ahead(self, errors: Floats, years: int) -> Floats:
        for _ in range(years):
            errors = A_YEAR_ON @ errors @ A_YEAR_ON.T
            errors[0, 0] += self.level**2
            errors[1, 1] += self.drift**2
        return errors

    def _updated(self, errors: Floats) -> Floats:
        return np.asarray(errors - np.outer(errors[0], errors[0]) / (errors[0, 0] + self.noise**2 or 1))


# The likelihood's maximum on both sexes of Belgium, France, Italy, Japan, Sweden and the United States.
SINCE_1950 = MovingDrift(0.021, 0.006, 0.0024)  # 1950-2019
SINCE_1980 = MovingDrift(0.013, 0.008, 0.0019)  # 1980-2019


def estimate(series: Floats) -> MovingDrift | None:
    """The likelihood's maximum on `series[year, population]`, taken as independent. None if it cannot be found."""
    from scipy.optimize import minimize

    if (~np.isnan(series).any(axis=1)).sum() < FEWEST_YEARS:
        return None
    unit = np.array(astuple(SINCE_1950)) ** 2  # the search is on variances, whose slope at zero is not zero

    def drift_of(variances: Floats) -> MovingDrift:
        return MovingDrift(*np.sqrt(variances * unit).tolist())

    def misfit(variances: Floats) -> float:
        return -drift_of(variances).log_likelihood(series) / series.size

    best = minimize(misfit, np.ones(3), method="SLSQP", bounds=[(1e-6, 1e4)] * 3, options={"eps": 1e-6, "ftol": 1e-9})
    return drift_of(best.x) if best.success else None


def log_rates(population: pd.DataFrame, last_year: int, excluded: Collection[int] = ()) -> pd.DataFrame:
    """One sex's log central rates, by year (rows) and single age (columns). NaN where a cell cannot be used."""
    cells = population[(population["year"] <= last_year) & ~population["year"].isin(list(excluded))]
    if "open_ended" in cells:
        cells = cells[~cells["open_ended"]]
    # A cell with no death has no log rate, and counts half of one.
    rate = cells["rate"].mask(cells["deaths"] == 0, 0.5 / cells["exposure"].where(cells["exposure"] > 0))
    grid = cells.assign(rate=np.log(rate.where(rate > 0))).pivot(index="year", columns="age", values="rate")
    return grid.reindex(range(grid.index.min(), grid.index.max() + 1)) if len(grid) else grid


def index_of(rates: pd.DataFrame) -> "pd.Series[float]":
    """The mean of `log_rates` over ages 60 to 89; NaN for a year that lacks one of them."""
    return rates.reindex(columns=range(INDEX_AGES[0], INDEX_AGES[1] + 1)).mean(axis=1, skipna=False)
