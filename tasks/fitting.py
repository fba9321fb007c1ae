"""Fitting the mortality models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.bootstrap import Bootstrap, bootstrap
from orsaflow.actuarial.models.catalogue import named
from orsaflow.actuarial.models.dynamics import Arima
from orsaflow.actuarial.models.fit import fit_model, warn_of_doubts
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.plans.forecast import cells_by_sex
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables

Forecasts = Mapping[str, Forecast]  # of one model, by sex
Bootstraps = Mapping[str, Bootstrap]


@step("Fit {model}")
def fit(job: Job, population: pd.DataFrame, model: str) -> Forecasts:
    section = job.study.forecast
    assert section
    arima = Arima(*section.cohort_arima[:2])
    forecasts = {}
    for sex, cells in cells_by_sex(job, population).items():
        forecasts[sex] = Forecast(fit_model(named(model), cells, sex), arima, section.closure)
        warn_of_doubts(forecasts[sex].fit)
        forecasts[sex].warn_if_trend_breaks()
    return forecasts


@step("Bootstrap {model}")
def bootstrap_parameters(job: Job, forecasts: Forecasts, model: str) -> Bootstraps:
    section = job.study.forecast
    assert section
    return {
        sex: bootstrap(forecast, section.bootstrap, section.bootstrap_samples, job.study.seed)
        for sex, forecast in forecasts.items()
    }


@step("Tabulate {model}")
def tabulate_model(job: Job, forecasts: Forecasts, bootstraps: Bootstraps | None, model: str) -> Tables:
    section = job.study.forecast
    assert section
    correlation = np.full(len(named(model).indices), np.nan)
    if {"male", "female"} <= forecasts.keys():
        men, women = (forecasts[sex].dynamics.steps[0] for sex in ("male", "female"))
        correlation = np.corrcoef(men, women).diagonal(len(men))

    found = []
    for sex, forecast in forecasts.items():
        fit, dynamics = forecast.fit, forecast.dynamics
        summary = pd.DataFrame([fit.statistics()]).assign(formula=fit.model.formula)
        parameters = fit.parameter_frame()
        if bootstraps:
            summary["failed_bootstraps"] = bootstraps[sex].failed
            parameters["sd"], parameters["sd_se"] = bootstraps[sex].standard_errors()
        walks = {"term": fit.model.indices, "drift": dynamics.drift[0], "sd": dynamics.steps[0].std(axis=1, ddof=1)}
        tables = {
            "model_fit": summary,
            "model_parameters": parameters,
            "random_walks": pd.DataFrame(walks).assign(correlation=correlation),
            "projected_indices": forecast.indices(section.horizon),
            "fitted_rates": forecast.rates(section.horizon),
        }
        found.append({name: frame.assign(sex=sex, model=model) for name, frame in tables.items()})
    return results(*found)
