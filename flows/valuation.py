"""From the books, the assets and the curve to cash flows, the best estimate, the SCR and the ratio."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.reading import Inputs
from orsaflow.plans.valuation import ValuationPlan
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import OWN_BASIS
from orsaflow.tasks.valuation import books
from orsaflow.tasks.valuation.bases import Bases, complete_basis
from orsaflow.tasks.valuation.basis_review import review_basis
from orsaflow.tasks.valuation.calendars import check_calendars
from orsaflow.tasks.valuation.solvency import Insurer, compute_capital, draw_up, price_treaties
from orsaflow.tasks.valuation.table_impact import tabulate_basis

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.flows.experience import Graduated
    from orsaflow.flows.forecast import Fitted

Books = tuple[books.ValuedBook | None, books.ValuedLoanBook | None]


class Valued(NamedTuple):
    tables: list[Tables]
    insurer: Insurer
    annuities: books.ValuedBook | None
    bases: Bases


@stage("valuation")
def valuation(plan: ValuationPlan, inputs: Inputs, lives: Graduated | None, models: Fitted | None) -> Valued:
    bases = complete_bases(plan.bases.values(), inputs, lives, models)
    annuities, loans = value_books(plan, inputs, bases, plan.own, statutory=True)
    insurer = draw_up(plan.firm, annuities, loans, inputs.assets, inputs.market)
    tables = [books.tabulate_curve(inputs.market)]
    if plan.own or inputs.assets is not None:
        tables.append(compute_capital(plan.firm, insurer))
    if plan.annuities and annuities and inputs.annuities is not None:
        tables.append(books.tabulate_annuities(inputs.annuities, annuities))
        for basis in plan.bases.values():
            if basis.values_annuities:
                review_basis(basis, bases[basis.key], inputs.annuities, inputs.market.curve)
        tables.append(check_calendars(plan.annuities, inputs.annuities, annuities, insurer))
    if loans and inputs.loans is not None:
        tables.append(books.tabulate_loans(inputs.loans, loans))
    if plan.reserves:
        tables.append(books.tabulate_reserves(plan.reserves, annuities, loans))
    if plan.own:
        tables.append(books.tabulate_cash_flows(plan.firm.day.year, insurer))
        tables.append(tabulate_basis(insurer, inputs.annuities, annuities, loans, OWN_BASIS, bool(plan.impacts)))
    for name, changed in plan.impacts.items():
        other = value_books(plan, inputs, bases, changed)
        tables.append(tabulate_basis(insurer, inputs.annuities, other[0] or annuities, other[1] or loans, name, True))
    if plan.firm.reinsured:
        tables.append(price_treaties(plan.firm, insurer))
    return Valued(tables, insurer, annuities, bases)


def complete_bases(plans: Iterable[BasisPlan], inputs: Inputs, lives: Graduated | None, models: Fitted | None) -> Bases:
    bases = dict(inputs.bases)
    for plan in plans:
        if plan.takes or plan.trends:
            offered = lives.offered if lives and plan.on_experience else {}
            forecasts = models.in_use if models and "forecast" in plan.takes else {}
            bases[plan.key] = complete_basis(plan, bases[plan.key], offered, forecasts)
    return bases


def value_books(
    plan: ValuationPlan, inputs: Inputs, bases: Bases, on: Mapping[str, str], statutory: bool = False
) -> Books:
    """`on` has the key of the basis for each book that is to be valued. `statutory` gives reserves their own."""
    reserved = {book: bases[reserve.key] for book, reserve in plan.reserves.items() if statutory}
    annuities, loans, curve = None, None, inputs.market.curve
    if plan.annuities and inputs.annuities is not None and (key := on.get("annuities")):
        annuities = books.value_annuities(
            plan.annuities, inputs.annuities, bases[key], curve, key, reserved.get("annuities")
        )
    if plan.loans and inputs.loans is not None and (key := on.get("loans")):
        loans = books.value_loans(plan.loans, inputs.loans, bases[key], curve, key, reserved.get("loans"))
    return annuities, loans
