"""From the books to the solvency ratio, and on over the ORSA's years."""

from dataclasses import replace
from typing import NamedTuple

from orsaflow.plans.job import Job
from orsaflow.plans.preflight import Inputs
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import OWN_BASIS
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.tasks import orsa, solvency, table_impact, valuation
from orsaflow.tasks.solvency import Insurer


class Valued(NamedTuple):
    annuities: valuation.ValuedBook | None
    loans: valuation.ValuedLoanBook | None


def value_books(job: Job, inputs: Inputs, name: str = OWN_BASIS, own: Valued | None = None) -> Valued:
    """On the study's basis, or on one of its table impacts. A book that does not change table stays as in `own`."""
    assert inputs.curve
    annuities, loans = own or (None, None)
    changed = job.study.table_impact[name].books if own else inputs.books
    if inputs.annuities is not None and "annuities" in changed:
        key = job.study.basis_key("annuities", name)
        annuities = valuation.value_annuities(job, inputs.annuities, inputs.bases[key], inputs.curve, key)
    if inputs.loans is not None and "loans" in changed:
        key = job.study.basis_key("loans", name)
        loans = valuation.value_loans(job, inputs.loans, inputs.bases[key], inputs.curve, key)
    return Valued(annuities, loans)


def standard_formula(job: Job, inputs: Inputs, valued: Valued) -> tuple[Insurer, list[Tables]]:
    assert inputs.curve
    insurer = solvency.draw_up(job, *valued, inputs.assets, inputs.curve)
    found = [solvency.compute_capital(job, insurer)]
    if valued.annuities and inputs.annuities is not None:
        found.append(valuation.tabulate_annuities(inputs.annuities, valued.annuities))
    if valued.loans and inputs.loans is not None:
        found.append(valuation.tabulate_loans(inputs.loans, valued.loans))
    if inputs.books:
        found.append(valuation.tabulate_cash_flows(job, insurer.portfolio))
        found.append(table_impact.tabulate_basis(job, insurer, inputs.annuities, *valued, OWN_BASIS))
    for name in job.study.table_impact:
        other = value_books(job, inputs, name, valued)
        found.append(table_impact.tabulate_basis(job, insurer, inputs.annuities, *other, name))
    if any(treaty for _, treaty in job.study.solvency.reinsurance):
        found.append(solvency.price_treaties(job, insurer))
    return insurer, found


def own_risk_and_solvency(job: Job, insurer: Insurer, views: list[Tables]) -> list[Tables]:
    study = job.study
    assert study.orsa
    scenarios = orsa.choose_scenarios(job, [each["longevity_views"] for each in views if "longevity_views" in each])
    found = [orsa.project_scenario(job, insurer, scenarios[CENTRAL], CENTRAL)]
    if annuities := insurer.portfolio.annuities:
        insurer = replace(insurer, portfolio=replace(insurer.portfolio, restater=orsa.pool_annuities(annuities)))
    found += [orsa.project_scenario(job, insurer, own, name) for name, own in scenarios.items() if name != CENTRAL]
    if study.orsa.reverse_stress and study.annuities and study.assets:
        found.append(orsa.reverse_stress(job, insurer))
    return found
