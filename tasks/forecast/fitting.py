"""Fitting the mortality models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.bootstrap import Bootstrap, bootstrap
from orsaflow.actuarial.models.catalogue import named
from orsaflow.actuarial.models.fit import fit_model, warn_of_doubts
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.plans.forecast import BootstrapPlan, FitPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results

Forecasts = Mapping[str, Forecast]  # of one model, by sex
Bootstraps = Mapping[str, Bootstrap]


@step("Fit {model}")
def fit(plan: FitPlan, population: pd.DataFrame, model: str) -> Forecasts:
    forecasts = {}
    for sex in plan.sexes:
        forecasts[sex] = Forecast(
            fit_model(named(model), plan.cells(population, sex), sex),
            plan.cohort_arima,
            plan.closure,
            plan.from_observed,
        )
        warn_of_doubts(forecasts[sex].fit)
        forecasts[sex].warn_if_trend_breaks()
    return forecasts


@step("Bootstrap {model}")
def bootstrap_parameters(plan: BootstrapPlan, forecasts: Forecasts, model: str) -> Bootstraps:
    return {sex: bootstrap(forecast, plan.method, plan.samples, plan.seed) for sex, forecast in forecasts.items()}


@step("Tabulate {model}")
def tabulate_model(horizon: int, forecasts: Forecasts, bootstraps: Bootstraps | None, model: str) -> Tables:
    correlation = np.full(len(named(model).indices), np.nan)
    if {"male", "female"} <= forecasts.keys():
        men, women = (forecasts[sex].dynamics.steps[0] for sex in ("male", "female"))
        correlation = np.corrcoef(men, women).diagonal(len(men))

    parts = []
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
            "projected_indices": forecast.indices(horizon),
            "fitted_rates": forecast.rates(horizon),
        }
        parts.append({name: frame.assign(sex=sex, model=model) for name, frame in tables.items()})
    return results(*parts)
