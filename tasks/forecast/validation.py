"""Validating the mortality models."""

import pandas as pd

from orsaflow.actuarial.models.backtest import backtest
from orsaflow.errors import warn
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.forecast.fitting import Forecasts


@step("Residuals of {model}")
def compute_residuals(forecasts: Forecasts, model: str) -> Tables:
    return results(*({"residuals": own.fit.residuals().assign(sex=sex, model=model)} for sex, own in forecasts.items()))


@step("Back-test {model}")
def backtest_model(years: int, forecasts: Forecasts, model: str, in_use: bool) -> Tables:
    parts = []
    for sex, forecast in forecasts.items():
        tested = backtest(forecast, years)
        verdict, reason = tested.verdict()
        if in_use and verdict in ("poor", "untested"):
            if verdict == "poor":
                warn(
                    say(
                        "backtest-poor",
                        "The model in use, {fit}, back-tests badly. {said_reason}",
                        fit=forecast.fit.label,
                        said_reason=reason,
                    )
                )
            else:
                warn(
                    say(
                        "backtest-none",
                        "The model in use, {fit}, has not been back-tested. {said_reason}",
                        fit=forecast.fit.label,
                        said_reason=reason,
                    )
                )
        summary = {"verdict": verdict, "reason": reason, "origins": tested.origins, "failed_fits": tested.failed}
        tables = {"backtests": tested.by_horizon, "model_verdicts": pd.DataFrame([summary])}
        parts.append({name: frame.assign(sex=sex, model=model) for name, frame in tables.items()})
    return results(*parts)
