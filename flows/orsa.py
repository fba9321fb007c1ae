"""From the balance sheet and the calibrated shock to the plan, its stresses and the reverse stress test."""

from typing import NamedTuple

from orsaflow.flows.longevity import Calibrated
from orsaflow.flows.valuation import Valued
from orsaflow.plans.orsa import OrsaPlan
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.tasks.orsa import NO_STRESS, choose_scenarios, pool_annuities, project_scenario, reverse_stress


class Projected(NamedTuple):
    tables: list[Tables]


@stage("orsa")
def orsa(plan: OrsaPlan, valued: Valued, risk: Calibrated | None) -> Projected:
    views = [part["longevity_views"] for part in (risk.tables if risk else ()) if "longevity_views" in part]
    central = project_scenario.submit(plan.business, plan.appetite, valued.insurer, NO_STRESS, CENTRAL)
    pooled = pool_annuities(valued.insurer)
    reverse = [reverse_stress.submit(plan.without_dividends, pooled)] if plan.reverse_stress else []
    stressed = [
        project_scenario.submit(plan.business, plan.appetite, pooled, scenario, name)
        for name, scenario in choose_scenarios(plan.stresses, views).items()
    ]
    return Projected([future.result() for future in (central, *stressed, *reverse)])
