"""Validating the mortality models."""

import pandas as pd

from orsaflow.actuarial.models.backtest import backtest
from orsaflow.errors import warn
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.fitting import Forecasts


@step("Residuals of {model}")
def compute_residuals(forecasts: Forecasts, model: str) -> Tables:
    return results(*({"residuals": own.fit.residuals().assign(sex=sex, model=model)} for sex, own in forecasts.items()))


@step("Back-test {model}")
def backtest_model(job: Job, forecasts: Forecasts, model: str) -> Tables:
    section = job.study.forecast
    assert section
    found = []
    for sex, forecast in forecasts.items():
        tested = backtest(forecast, section.backtest_years)
        verdict, reason = tested.verdict()
        if model == section.models[0] and verdict in ("poor", "untested"):
            state = "back-tests badly" if verdict == "poor" else "has not been back-tested"
            warn(f"The model in use, {forecast.fit.label}, {state}. {reason}")
        summary = {"verdict": verdict, "reason": reason, "origins": tested.origins, "failed_fits": tested.failed}
        tables = {"backtests": tested.by_horizon, "model_verdicts": pd.DataFrame([summary])}
        found.append({name: frame.assign(sex=sex, model=model) for name, frame in tables.items()})
    return results(*found)
