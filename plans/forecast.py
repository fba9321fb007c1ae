"""What `[forecast]` asks for, given the data: whose cells, over which ages and years."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.cells import Cells, last_single_age
from orsaflow.actuarial.models.dynamics import Arima
from orsaflow.errors import OrsaflowError, refusal, some, warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.job import Job
from orsaflow.schemas.study.fields import Closure
from orsaflow.schemas.study.forecast import Forecast
from orsaflow.sentences import say

DEFAULT_AGES = (50, 99)
DEFAULT_YEARS = 40


@dataclass(frozen=True)
class FitPlan:
    sexes: tuple[str, ...]
    ages: tuple[int, int]
    years: tuple[int, int]
    exclude_years: tuple[int, ...]
    clip_cohorts: int
    cohort_arima: Arima
    closure: Closure
    from_observed: bool

    def cells(self, population: pd.DataFrame, sex: str) -> Cells:
        rows = population[population["sex"] == sex]
        try:
            return Cells.from_frame(rows, self.ages, self.years, self.exclude_years, self.clip_cohorts)
        except OrsaflowError as error:
            remedy = "Change the ages or years; ages must be single"
            raise refusal("forecast", f"for {sex} lives, {error}", remedy) from None

    def require(self, sexes: Iterable[str]) -> None:
        if "total" not in self.sexes and (lacking := sorted({*sexes} - {*self.sexes})):
            raise refusal("forecast.sexes", f"the study needs a {some(lacking)} forecast", 'Add it, or fit "total"')


@dataclass(frozen=True)
class BootstrapPlan:
    method: Literal["none", "semi-parametric", "residual"]
    samples: int
    seed: int


@dataclass(frozen=True)
class TablesPlan:
    """The life tables and annuity values that are stored."""

    year: int  # of valuation
    age: int
    annuity_term: int
    interest_rates: tuple[float, ...]


@dataclass(frozen=True)
class ForecastPlan:
    takes: ClassVar[Collection[str]] = ()
    models: tuple[str, ...]  # the one in use first
    fit: FitPlan
    bootstrap: BootstrapPlan
    tables: TablesPlan
    horizon: int
    backtest_years: int

    @property
    def settled(self) -> dict[str, object]:
        """The study keys whose defaults depend on the data."""
        fit = self.fit
        return {"sexes": list(fit.sexes), "ages": fit.ages, "years": fit.years, "reference_age": self.tables.age}


def plan_forecast(
    job: Job, section: Forecast, population: pd.DataFrame, bases: Iterable[BasisPlan], annuitants: Collection[str]
) -> ForecastPlan:
    """`annuitants` are the sexes in the book."""
    study, fit = job.study, _plan_fit(job, section, population)
    ages = fit.ages
    age = section.reference_age if section.reference_age is not None else int(np.clip(65, *ages))
    if not ages[0] <= age <= ages[1]:
        raise job.refusal("forecast.reference_age", f"{age} is not a fitted age", f"Choose from {ages[0]} to {ages[1]}")
    on_forecast = {sex for basis in bases for sex in basis.on_forecast}
    _check_use(job, fit, population, on_forecast, annuitants if section.scenarios else ())
    return ForecastPlan(
        tuple(section.models),
        fit,
        BootstrapPlan(section.bootstrap, section.bootstrap_samples, study.seed),
        TablesPlan(study.valuation_date.year, age, section.annuity_term, tuple(section.interest_rates)),
        section.horizon,
        section.backtest_years,
    )


def next_year_of_data(job: Job, last_fitted: int) -> int:
    """The first that is not both excluded and over on the valuation date."""
    year = last_fitted + 1
    while year in job.excluded_years and year <= job.last_whole_year:
        year += 1
    return year


def _plan_fit(job: Job, section: Forecast, population: pd.DataFrame) -> FitPlan:
    if population["exposure"].isna().all():
        raise job.refusal("forecast", "a model needs deaths and exposures, not bare rates", "Give population.weights")
    present = list(population["sex"].unique())
    sexes = section.sexes or [sex for sex in ("male", "female") if sex in present] or present
    if absent := [sex for sex in sexes if sex not in present]:
        cause = f"the population has no {some(absent)} rates"
        raise job.refusal("forecast.sexes", cause, f"Choose from {some(present)}")
    youngest, oldest = int(population["age"].min()), last_single_age(population)
    ages = section.ages or (max(youngest, DEFAULT_AGES[0]), min(oldest, DEFAULT_AGES[1]))
    years = job.years_within(population, "forecast.years", section.years, DEFAULT_YEARS - 1)
    if section.closure == "coale-kisker" and not (ages[0] <= 65 and ages[1] >= 80):
        remedy = "Fit those ages, or change the closure"
        raise job.refusal("forecast.closure", "coale-kisker needs ages 65 to 80", remedy)
    arima = Arima(*section.cohort_arima[:2])
    return FitPlan(
        tuple(sexes),
        ages,
        years,
        job.excluded_years,
        section.clip_cohorts,
        arima,
        section.closure,
        section.jump_off == "observed",
    )


def _check_use(
    job: Job, fit: FitPlan, population: pd.DataFrame, on_forecast: Collection[str], simulated: Collection[str]
) -> None:
    """Both are sexes: those that a basis takes from the forecast, and those whose futures are simulated."""
    year, (years, *others) = job.last_whole_year, (fit.cells(population, sex).years for sex in fit.sexes)
    fit.require([*on_forecast, *simulated])
    if any(not np.array_equal(other, years) for other in others):
        raise job.refusal("forecast.years", "the sexes have data for different years", "Fit years that both have")
    if years[0] > year or (simulated and years[-1] > year):
        cause = f"the fit runs to {years[-1]}, past the valuation date"
        raise job.refusal("forecast.years", cause, f"End it in {year}")
    if simulated and years[-1] < year:
        warn(
            say(
                "fit-ends-before-valuation",
                "The last year fitted is {last}, before the valuation date. The run-off view includes the risk "
                "of the years between; the one-year view takes {next} as the next year of data.",
                last=years[-1],
                next=next_year_of_data(job, int(years[-1])),
            )
        )
    if fit.closure == "none" and on_forecast:
        warn(
            say(
                "no-closure",
                "With no closure, every life dies at the first age not fitted, which understates annuities.",
            )
        )
