"""From the model in use to whole tables: life tables and annuity values."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.plans.forecast import TablesPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.tasks.forecast.fitting import Forecasts

EXPECTANCY_YEARS = 30  # after the valuation date


@step("Close the projected table")
def project_tables(plan: TablesPlan, population: pd.DataFrame, forecasts: Forecasts) -> Tables:
    parts = []
    for sex, forecast in forecasts.items():
        forecast.warn_if_closure_strays(population[population["sex"] == sex])
        parts += [{name: frame.assign(sex=sex)} for name, frame in _tables(plan, forecast)]
    return results(*parts)


def _tables(plan: TablesPlan, forecast: Forecast) -> list[tuple[str, pd.DataFrame]]:
    year, age, term = plan.year, plan.age, plan.annuity_term
    cohort = forecast.cohort_table(year - age, age)
    years = np.arange(year + 1, year + EXPECTANCY_YEARS + 1).tolist()
    expectancies = [
        (each, forecast.period_table(each).expectancy(age), forecast.cohort_table(each - age - 1, age).expectancy(age))
        for each in years
    ]
    annuities = [
        {
            "interest": rate,
            "in_advance": cohort.annuity(age, rate, timing="advance"),
            "in_arrears": cohort.annuity(age, rate),
            "temporary": cohort.annuity(age, rate, timing="advance", term=term),
            "deferred": cohort.annuity(age, rate, timing="advance", deferment=term),
        }
        for rate in plan.interest_rates
    ]
    return [
        ("projected_table", forecast.table(year).to_frame()),
        ("life_tables", forecast.period_table(year + 1).to_frame().assign(table_kind="period")),
        ("life_tables", cohort.to_frame().assign(table_kind="cohort")),
        ("life_expectancies", pd.DataFrame(expectancies, columns=["year", "period", "cohort"]).assign(age=age)),
        ("annuity_values", pd.DataFrame(annuities).assign(age=age)),
        *(("commutation", cohort.commutation(rate).assign(interest=rate)) for rate in plan.interest_rates),
    ]
