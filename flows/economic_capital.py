"""Nested simulations: a real-world year, one market-consistent table, and own funds in every scenario."""

from orsaflow.plans.job import Job
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks import economic_capital as capital
from orsaflow.tasks import economic_scenarios as scenarios
from orsaflow.tasks.economic_scenarios import Insurer
from orsaflow.tasks.fitting import Forecasts


def economic_capital(job: Job, insurer: Insurer, forecasts: Forecasts | None) -> list[Tables]:
    liabilities = scenarios.pool_liabilities(job, insurer, forecasts)
    primary = scenarios.simulate_first_year(job, liabilities)
    sheet, checks = scenarios.prepare_secondary_table(job, insurer, liabilities, primary)
    total = capital.value_all_risks(job, sheet, primary)
    alone = capital.value_each_risk(job, sheet, primary)
    return [checks, capital.tabulate_capital(sheet, primary, total, alone)]
