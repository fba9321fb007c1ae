"""Fitting a model to a DataFrame and valuing annuities on it, with no study, workspace or Prefect."""

import os
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.models.backtest import backtest
from orsaflow.actuarial.models.bootstrap import bootstrap
from orsaflow.actuarial.models.catalogue import named
from orsaflow.actuarial.models.cells import Cells, last_single_age
from orsaflow.actuarial.models.dynamics import Arima, draw_noise
from orsaflow.actuarial.models.fit import fit_model, warn_of_doubts
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.model import Model
from orsaflow.actuarial.tables.life_table import LifeTable
from orsaflow.errors import OrsaflowError, some, suggest, warn
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.inputs import POPULATION
from orsaflow.schemas.study.fields import Closure, FileOptions
from orsaflow.schemas.study.population import PANDEMIC_YEARS

_COUNTS = replace(POPULATION, key=POPULATION.key[1:], values=POPULATION.values[:2])


def read_hmd(deaths: str | os.PathLike[str], exposures: str | os.PathLike[str]) -> pd.DataFrame:
    """The Human Mortality Database's two 1x1 files, as a frame that `fit` takes."""
    files = {"deaths": deaths, "exposures": exposures}
    return read_population({key: Source.load(Path(file).expanduser()) for key, file in files.items()}, FileOptions())


def fit(
    data: pd.DataFrame,
    model: str | Model = "lee-carter",
    *,
    sex: str | None = None,
    ages: tuple[int, int] | None = None,
    years: tuple[int, int] | None = None,
    exclude_years: Collection[int] = PANDEMIC_YEARS,
    clip_cohorts: int = 0,
    closure: Closure = "kannisto",
    cohort_arima: tuple[int, int, int] = (1, 1, 0),
) -> "FittedModel":
    """Fits a model, named or declared, to the columns `age`, `year`, `deaths` and `exposure` (central).

    The options are those of a study's `[forecast]`; `ages` and `years` are by default all that the data have.
    A fit that finds no maximum raises `ConvergenceError`.
    """
    if not isinstance(data, pd.DataFrame):
        raise OrsaflowError("fit takes a DataFrame. Read a file with pandas.read_csv or orsaflow.read_hmd first.")
    sexes = sorted(data["sex"].unique()) if "sex" in data else []
    if (sex is None and len(sexes) > 1) or (sex is not None and sex not in sexes):
        raise OrsaflowError(f"The data have {some(sexes) or 'no column sex'}. Set sex to one of those that they have.")
    if closure not in get_args(Closure):
        raise OrsaflowError(f"There is no closure {closure}. {suggest(closure, get_args(Closure))}.")
    if cohort_arima[0] < 0 or cohort_arima[1:] not in ((0, 0), (1, 0)) or clip_cohorts < 0:
        raise OrsaflowError("cohort_arima is (p, 0, 0) or (p, 1, 0), and neither p nor clip_cohorts is negative.")
    if lacking := [column.name for column in _COUNTS.columns if column.name not in data]:
        raise OrsaflowError(f"The data lack the columns {some(lacking)}.")
    own = data if sex is None else data[data["sex"] == sex]
    counts = _COUNTS.validate(own).assign(open_ended=own["open_ended"].to_numpy(bool) if "open_ended" in own else False)
    ages = ages or (int(counts["age"].min()), last_single_age(counts))
    years = years or (int(counts["year"].min()), int(counts["year"].max()))
    if left_out := sorted(set(exclude_years) & set(counts["year"]) & set(range(years[0], years[1] + 1))):
        warn(f"The years {some(left_out)} get no weight. exclude_years=() keeps them.")
    cells = Cells.from_frame(counts, ages, years, exclude_years, clip_cohorts)
    fitted = fit_model(named(model) if isinstance(model, str) else model, cells, sex or "")
    warn_of_doubts(fitted)
    return FittedModel(Forecast(fitted, Arima(*cohort_arima[:2]), closure))


class FittedModel:
    """What `fit` returns. Its frames have the columns of the result tables with the same names."""

    def __init__(self, forecast: Forecast) -> None:
        self._unchecked = forecast
        self._fit = forecast.fit

    @cached_property
    def _forecast(self) -> Forecast:
        """Checked when first used, so that a fit can be studied even if it cannot be projected."""
        self._unchecked.warn_if_trend_breaks()
        return self._unchecked

    def __repr__(self) -> str:
        fit = self._fit
        return f"<{fit.label}: {fit.model.formula}; deviance {self.statistics()['deviance']:,.1f}>"

    def statistics(self) -> dict[str, float]:
        """Log-likelihood, deviance, parameters, observations, AIC and BIC."""
        return self._fit.statistics()

    def parameters(self) -> pd.DataFrame:
        return self._fit.parameter_frame()

    def residuals(self) -> pd.DataFrame:
        return self._fit.residuals()

    def rates(self, horizon: int = 50) -> pd.DataFrame:
        """Fitted rates, and projected ones with their 95% intervals, before any closure."""
        return self._forecast.rates(horizon)

    def backtest(self, years: int = 10) -> pd.DataFrame:
        tested = backtest(self._forecast, years)
        if tested.failed or not tested.origins:
            warn(tested.verdict()[1])
        return tested.by_horizon

    def bootstrap(
        self, samples: int = 200, method: Literal["semi-parametric", "residual"] = "semi-parametric", seed: int = 1
    ) -> pd.DataFrame:
        """`parameters()` with each one's standard error, `sd`, and the Monte-Carlo error of that."""
        if method not in ("semi-parametric", "residual") or samples < 2:
            raise OrsaflowError("A bootstrap is semi-parametric or residual, with two samples or more.")
        sd = bootstrap(self._forecast, method, samples, seed).standard_errors()
        return self.parameters().assign(sd=sd.value, sd_se=sd.se)

    def simulate(self, horizon: int = 50, scenarios: int = 1000, seed: int = 1) -> Floats:
        """Future rates as `[scenario, age, year]`, from the first year not fitted, before any closure."""
        dynamics, years = self._forecast.dynamics, self._forecast.last_year + np.arange(1, horizon + 1)
        futures = np.empty((scenarios, len(dynamics.design.ages), horizon))
        for chunk in montecarlo.split(seed, "run-off", scenarios):
            (noise,) = draw_noise([dynamics], chunk.generator(), montecarlo.CHUNK, int(years[-1]))
            futures[chunk.scenarios] = dynamics.rates(years, noise)[: chunk.size]
        return futures

    def projected_table(self, first_year: int) -> pd.DataFrame:
        """The closed q by age and year. Saved as CSV, it can be a study's basis."""
        return self._forecast.table(first_year).to_frame()

    def period_table(self, year: int) -> LifeTable:
        return self._forecast.period_table(year)

    def cohort_table(self, birth_year: int) -> LifeTable:
        """Of those who are x at the end of the year `birth_year` + x, and spend the next year at that age."""
        return self._forecast.cohort_table(birth_year)
