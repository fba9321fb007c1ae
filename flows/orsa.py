"""From the balance sheet and the calibrated shock to the plan, its stresses and the overall solvency need."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from orsaflow.flows.valuation import Valued
from orsaflow.plans.orsa import OrsaPlan
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.tasks.orsa.books import pool_books, prepare_products
from orsaflow.tasks.orsa.needs import own_funds_needed, own_scr, own_shock, reverse_stress
from orsaflow.tasks.orsa.scenarios import NO_STRESS, choose_scenarios, project_scenario

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.flows.longevity import Calibrated


class Projected(NamedTuple):
    tables: list[Tables]


@stage("orsa")
def orsa(plan: OrsaPlan, valued: Valued, risk: Calibrated | None) -> Projected:
    business, day = plan.business, plan.business.valuation_date
    pooled = pool_books(day, valued.insurer)
    products = prepare_products(plan.new_business, pooled, valued.bases) if plan.new_business else []
    shock = own_shock(risk.tables) if risk else None
    others = [own_scr.submit(day, pooled, shock)] if shock else []
    if plan.reverse_stresses:
        others.append(reverse_stress.submit(business.unmanaged(), products, pooled, plan.reverse_stresses))
    projecting = [project_scenario.submit(business, products, plan.thresholds, valued.insurer, NO_STRESS, CENTRAL)] + [
        project_scenario.submit(business, products, plan.thresholds, pooled, scenario, name)
        for name, scenario in choose_scenarios(plan.stresses, shock).items()
    ]
    scenarios = [future.result() for future in projecting]
    return Projected([own_funds_needed(plan.thresholds, scenarios), *(future.result() for future in others)])
