"""Nested simulations: a real-world year, one market-consistent table, and own funds in every scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from orsaflow.flows.valuation import Valued
from orsaflow.plans.economic_capital import EconomicPlan
from orsaflow.plans.reading import Inputs
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.economic_capital.capital import tabulate_capital, value_all_risks, value_each_risk
from orsaflow.tasks.economic_capital.scenarios import pool_liabilities, prepare_secondary_table, simulate_first_year

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.flows.forecast import Fitted
    from orsaflow.flows.longevity import Calibrated


class Simulated(NamedTuple):
    tables: list[Tables]


@stage("economic-capital")
def economic_capital(
    plan: EconomicPlan, inputs: Inputs, models: Fitted | None, valued: Valued, risk: Calibrated | None = None
) -> Simulated:
    liabilities = pool_liabilities(
        plan, valued.insurer, models.in_use if models else None, risk.first_year if risk else None
    )
    primary = simulate_first_year(plan, liabilities)
    sheet, checks = prepare_secondary_table(plan, valued.insurer, liabilities, primary, inputs.secondary_table)
    total = value_all_risks(plan.accelerated, sheet, primary)
    alone = value_each_risk(plan.accelerated, sheet, primary)
    return Simulated([checks, tabulate_capital(sheet, primary, total, alone)])
