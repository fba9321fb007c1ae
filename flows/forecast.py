"""From the population to fitted models, their back-tests and projections."""

from collections.abc import Mapping
from typing import NamedTuple

from orsaflow.plans.forecast import ForecastPlan
from orsaflow.plans.reading import Inputs
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.forecast.fitting import Bootstraps, Forecasts, bootstrap_parameters, fit, tabulate_model
from orsaflow.tasks.forecast.projection import project_tables
from orsaflow.tasks.forecast.validation import backtest_model, compute_residuals


class Fitted(NamedTuple):
    tables: list[Tables]
    models: Mapping[str, tuple[Forecasts, Bootstraps | None]]  # by name, the one in use first
    backtests: list[Tables]

    @property
    def in_use(self) -> Forecasts:
        return next(iter(self.models.values()))[0]


@stage("forecast")
def forecast(plan: ForecastPlan, inputs: Inputs) -> Fitted:
    models, tables, backtests = {}, [], []
    for model in plan.models:
        forecasts = fit(plan.fit, inputs.nation, model)
        bootstraps = bootstrap_parameters(plan.bootstrap, forecasts, model) if plan.bootstrap.method != "none" else None
        models[model] = forecasts, bootstraps
        tables += [
            tabulate_model(plan.horizon, forecasts, bootstraps, model),
            compute_residuals(forecasts, model),
        ]
        backtests.append(backtest_model(plan.backtest_years, forecasts, model, in_use=model == plan.models[0]))
    return Fitted(
        [*tables, *backtests, project_tables(plan.tables, inputs.nation, models[plan.models[0]][0])], models, backtests
    )
