"""What every method of graduation takes and gives, and the optimiser that the parametric ones share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import leastsq
from scipy.special import xlog1py

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.tables.improvement import Trend
from orsaflow.actuarial.tables.table import probability

Criterion = Literal["likelihood", "least-squares"]
Law = Callable[[Ints, Ints], Floats]  # q at an age and a calendar year


class NotFitted(Exception):
    """The method cannot be fitted to these data. Its argument says why."""


@dataclass(frozen=True)
class Experience:
    """One sex's cells that have exposure, at the ages to graduate."""

    age: Ints
    year: Ints  # zeros if the data have none
    deaths: Floats
    exposure: Floats  # years
    ages: tuple[int, int]
    reference: Reference
    trend: Trend | None = None  # that the study puts on any table of these lives
    repeats: float = 1  # the factor on the variance of deaths, where rows repeat

    @classmethod
    def of(
        cls,
        exposures: pd.DataFrame,
        ages: tuple[int, int],
        reference: Reference,
        by_amount: bool = False,
        repeats: float = 1,
    ) -> Self:
        """Deaths and exposure are scaled to the effective number of deaths, (Σ w d)² / Σ w² d.

        That leaves every rate as it is, and gives the deaths the Poisson variance that tests and intervals assume.
        """
        died, lived = ("amount_deaths", "amount_days") if by_amount else ("deaths", "exposure_days")
        cells = exposures[exposures["age"].between(*ages) & (exposures[lived] > 0) & (exposures["exposure_days"] > 0)]
        age, year = (cells[name].fillna(0).to_numpy(np.int64) for name in ("age", "year"))
        deaths, exposure = (cells[name].to_numpy(np.float64) for name in (died, lived))
        unit = repeats * (cells["amount_squares"].sum() / deaths.sum() if by_amount and deaths.any() else 1)
        return cls(age, year, deaths / unit, exposure / DAYS_A_YEAR / unit, ages, reference, repeats=repeats)

    @property
    def years(self) -> Ints:
        return np.unique(self.year[self.year > 0])

    @property
    def mean_year(self) -> float | None:
        return float(np.average(self.year, weights=self.exposure)) if len(self.years) else None

    @property
    def crude_q(self) -> Floats:
        return probability(self.deaths / self.exposure)

    def take(self, chosen: Flags) -> Self:
        columns = {name: getattr(self, name)[chosen] for name in ("age", "year", "deaths", "exposure")}
        return replace(self, **columns)

    def by_age(self) -> Self:
        age, position = np.unique(self.age, return_inverse=True)
        deaths, exposure = (np.bincount(position, values).astype(np.float64) for values in (self.deaths, self.exposure))
        return replace(self, age=age, year=np.zeros_like(age), deaths=deaths, exposure=exposure)

    def require(self, parameters: int) -> None:
        if (ages := len(np.unique(self.age[self.deaths > 0]))) <= parameters:
            few = f"it needs deaths at more than {parameters} ages, and there are {ages}"
            raise NotFitted(few if ages else "there is no death at those ages")


@dataclass(frozen=True)
class Graduation:
    law: Law
    parameters: dict[str, float]
    degrees: float  # of freedom used
    by_year: bool = False
    ages: tuple[int, int] | None = None  # where the law holds; None if wherever the reference does
    doubt: str | None = None  # why the rule should not pick it, however well it fits
    projects: bool = True  # if it is by year: whether it has a trend past the last year observed
    age_degrees: float | None = None  # those used on each age's deaths over all years, if fewer
    yearly: pd.DataFrame | None = None  # its parameters, fitted to each year alone


Method = Callable[[Experience], Graduation]


def deviance_residuals(deaths: Floats, expected: Floats) -> Floats:
    """Poisson ones. Near zero a series takes over, where the formula would lose its digits."""
    excess = deaths / expected - 1
    with np.errstate(all="ignore"):
        far = np.sqrt(2 * (xlog1py(1 + excess, excess) - excess)) / np.abs(excess)
    return np.asarray(np.sqrt(expected) * excess * np.where(np.abs(excess) < 1e-4, 1 - excess / 6, far))


def best_fit(
    data: Experience, m: Callable[[Floats], Floats], start: ArrayLike, criterion: Criterion
) -> tuple[Floats, float]:
    """The parameters whose forces of mortality `m` fit best, and their loss.

    The likelihood is Poisson, so ages with no death stay in. Least squares are on q, weighted by exposure.
    """
    crude, weights = data.crude_q, np.sqrt(data.exposure)

    def residuals(parameters: Floats) -> Floats:
        if criterion == "likelihood":
            return deviance_residuals(data.deaths, data.exposure * m(parameters))
        return weights * (crude - probability(m(parameters)))

    return minimise(residuals, start)


def minimise(residuals: Callable[[Floats], Floats], start: ArrayLike) -> tuple[Floats, float]:
    def finite(parameters: Floats) -> Floats:
        values = residuals(parameters)
        return np.where(np.isfinite(values), values, 1e100)  # so that a wild step is turned down

    with np.errstate(all="ignore"):
        # MINPACK's Levenberg-Marquardt, as `least_squares` has it, without that one's slow differencing.
        best, _, details, _, status = leastsq(
            finite, np.asarray(start, np.float64), full_output=True, ftol=1e-11, xtol=1e-10, gtol=1e-8, maxfev=10_000
        )
        loss = float(details["fvec"] @ details["fvec"])
    if status not in (1, 2, 3, 4) or loss > 1e99:
        raise NotFitted("its fit does not converge")
    return best, loss
