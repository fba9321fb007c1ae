"""The bases made whole: with the tables that the run has fitted, and with their improvements."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.actuarial.tables.from_forecast import whole_forecast
from orsaflow.actuarial.tables.improvement import Trend, improved
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import ConvergenceError, refusal
from orsaflow.plans.bases import BASE_YEAR_REMEDY, BasisPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.study import EXPERIENCE

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.experience.offers import Offers
    from orsaflow.tasks.forecast.fitting import Forecasts

Bases = dict[str, Basis]  # by the key of the study's section


@step("Complete the tables of {plan.key}")
def complete_basis(plan: BasisPlan, basis: Basis, offered: Offers, forecasts: Forecasts) -> Basis:
    tables = dict(with_fitted(plan, basis, offered, forecasts))
    for sex in plan.trends.keys() - {*plan.on_experience, *plan.on_forecast}:
        tables[sex] = improved(basis[sex], plan.trends[sex], plan.base_years[sex], plan.year)
    return tables


def with_fitted(plan: BasisPlan, basis: Basis, offered: Offers, forecasts: Forecasts) -> Basis:
    """The tables whose level or trend the run has fitted. `basis` may have another model's already."""
    tables = dict(basis)
    for sex in plan.on_experience:
        tables[sex] = _from_experience(plan, sex, offered, _trend(plan, sex, forecasts)).scaled(plan.factor)
    for sex in plan.on_forecast:
        table = (forecasts.get(sex) or forecasts["total"]).table(plan.year)
        if trend := _trend(plan, sex, forecasts):
            table = improved(whole_forecast(forecasts, sex, plan.year), trend, plan.base_years[sex], plan.year)
        tables[sex] = replace(table.scaled(plan.factor), unisex=sex not in forecasts)
    for sex in {*plan.trend_on_forecast} - {*plan.on_experience, *plan.on_forecast}:
        trend = Trend.of_table(whole_forecast(forecasts, sex, plan.year))
        tables[sex] = improved(basis[sex], trend, plan.base_years[sex], plan.year)
    return tables


def _trend(plan: BasisPlan, sex: str, forecasts: Forecasts) -> Trend | None:
    if sex in plan.trend_on_forecast:
        return Trend.of_table(whole_forecast(forecasts, sex, plan.year))
    return plan.trends.get(sex)


def _from_experience(plan: BasisPlan, sex: str, offered: Offers, trend: Trend | None) -> MortalityTable:
    name = plan.tables[sex]
    if not (offer := offered[name].get(sex) or offered[name].get("total")):
        raise ConvergenceError(
            f"{plan.key} needs a {sex} {name} table, and no method gives one: it cannot be fitted to those lives, or "
            "its rates fall with age. Change experience.ages or experience.methods."
        )
    fitted = offer.fitted
    table = fitted.table if plan.values_annuities else fitted.own  # a trend is never assumed for death cover
    if trend:
        if not (base_year := plan.base_years.get(sex, fitted.base_year)):
            raise refusal(f"{plan.key}.base_year", "the lives have no dates to count from", BASE_YEAR_REMEDY)
        first = min(int(base_year), fitted.table.first_year or plan.year)
        table = fitted.own.improved(trend, base_year, np.arange(first, plan.year + LAST_AGE + 2))
    table = offer.margin(table) if offer.margin else table
    title = "the experience table" if name == EXPERIENCE else f"the {name} table"
    return replace(table.as_table(title), unisex=sex not in offered[name])
