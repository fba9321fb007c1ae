"""From the model in use to whole tables: the basis, life tables and annuity values."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import FORECAST, Study
from orsaflow.tasks.fitting import Forecasts

EXPECTANCY_YEARS = 30  # after the valuation date


def basis_with(study: Study, basis: Basis, forecasts: Forecasts) -> Basis:
    """The study's basis, with these forecasts' tables wherever it names the forecast."""
    assert study.basis
    sexes = [sex for sex, name in study.basis.tables.items() if name == FORECAST]
    tables = {sex: (forecasts.get(sex) or forecasts["total"]).table(study.valuation_date.year) for sex in sexes}
    return {**basis, **{sex: table.scaled(study.basis.factor) for sex, table in tables.items()}}


@step("Take the forecast as the basis")
def forecast_basis(job: Job, basis: Basis, forecasts: Forecasts) -> Basis:
    return basis_with(job.study, basis, forecasts)


@step("Close the projected table")
def project_tables(job: Job, population: pd.DataFrame, forecasts: Forecasts) -> Tables:
    found = []
    for sex, forecast in forecasts.items():
        forecast.warn_if_closure_strays(population[population["sex"] == sex])
        found += [{name: frame.assign(sex=sex)} for name, frame in _tables(job.study, forecast)]
    return results(*found)


def _tables(study: Study, forecast: Forecast) -> list[tuple[str, pd.DataFrame]]:
    section, year = study.forecast, study.valuation_date.year
    assert section
    assert section.reference_age is not None
    age, term = section.reference_age, section.annuity_term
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
        for rate in section.interest_rates
    ]
    return [
        ("projected_table", forecast.table(year).to_frame()),
        ("life_tables", forecast.period_table(year + 1).to_frame().assign(table_kind="period")),
        ("life_tables", cohort.to_frame().assign(table_kind="cohort")),
        ("life_expectancies", pd.DataFrame(expectancies, columns=["year", "period", "cohort"]).assign(age=age)),
        ("annuity_values", pd.DataFrame(annuities).assign(age=age)),
        *(("commutation", cohort.commutation(rate).assign(interest=rate)) for rate in section.interest_rates),
    ]
