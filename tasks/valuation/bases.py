"""The tables that a run has fitted, put into the bases that name them."""

import numpy as np

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.errors import ConvergenceError, warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.runtime.step import step
from orsaflow.tasks.experience.certification import Chosen
from orsaflow.tasks.forecast.fitting import Forecasts

Bases = dict[str, Basis]  # by the key of the study's section


def with_forecasts(plan: BasisPlan, basis: Basis, forecasts: Forecasts) -> Basis:
    tables = {sex: (forecasts.get(sex) or forecasts["total"]).table(plan.year) for sex in plan.on_forecast}
    return {**basis, **{sex: table.scaled(plan.factor) for sex, table in tables.items()}}


@step("Put the forecast into {plan.key}")
def forecast_basis(plan: BasisPlan, basis: Basis, forecasts: Forecasts) -> Basis:
    return with_forecasts(plan, basis, forecasts)


@step("Put the experience table into {plan.key}")
def experience_basis(plan: BasisPlan, basis: Basis, chosen: Chosen) -> Basis:
    tables = dict(basis)
    for sex in plan.on_experience:
        if not (table := chosen.get(sex) or chosen.get("total")):
            raise ConvergenceError(
                f"The basis needs a {sex} experience table, and no method can be fitted to those lives."
            )
        improves = (table.q[:, -1] < table.at(np.arange(len(table.q)), np.array(plan.year))).any()
        if plan.values_annuities and not improves:
            warn(
                f"The {sex} experience table has no future improvement, which understates annuities. "
                "A generational reference, or bongaarts, gives one."
            )
        tables[sex] = table.as_table("the experience table").scaled(plan.factor)
    return tables
