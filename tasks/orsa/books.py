"""The books that the ORSA projects: today's, made quick to value again, and new business."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import NO_LOAN_TREATY
from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.orsa.loan_sample import SAMPLE, sampled
from orsaflow.actuarial.orsa.plan import Product
from orsaflow.actuarial.orsa.restating import restated
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import in_force
from orsaflow.errors import warn
from orsaflow.plans.new_business import KEYS, NewPolicies
from orsaflow.runtime.step import step
from orsaflow.sentences import say

FEW_ANNUITIES = 200  # as quick to value exactly
TRIAL = Stress(longevity=0.2, rates=-0.01)  # on which the loans' sample is held against the whole book
TOLERATED = 0.001  # of the SCR


@step("Pool the books for the stresses")
def pool_books(day: date, insurer: Insurer) -> Insurer:
    """The same firm, whose books are now quick to value again."""
    books, valued = insurer.portfolio, insurer.portfolio.annuities
    large = valued and len(valued.book.age) > FEW_ANNUITIES
    restater = Restater.of(valued.book, valued.q, valued.curve, valued.valuation) if valued and large else None
    whole = replace(books, restater=restater)
    pooled = replace(whole, loans=books.loans and sampled(books.loans, books.curve))
    if pooled.loans is not books.loans:
        market, rules = insurer.market.shifted(TRIAL.rates), in_force(insurer.rules, day)
        exact, quick = (
            replace(insurer, portfolio=restated(side, TRIAL, 0, market), market=market, extrapolation=None).position(
                rules
            )
            for side in (whole, pooled)
        )
        if abs(quick["scr"] - exact["scr"]) > TOLERATED * exact["scr"]:
            warn(
                say(
                    "orsa-loan-sample",
                    "The ORSA's stresses revalue the loans through a sample of {count}. With mortality 20% lower and"
                    " rates a point lower, that moves the SCR by {error:+.2%} from its exact value.",
                    count=SAMPLE,
                    error=quick["scr"] / exact["scr"] - 1,
                )
            )
    return replace(insurer, portfolio=pooled)


@step("Prepare the new business")
def prepare_products(plans: Sequence[NewPolicies], insurer: Insurer, bases: Mapping[str, Basis]) -> list[Product]:
    return [replace(plan.terms, points=_points(plan, insurer.portfolio, bases[plan.basis])) for plan in plans]


def _points(plan: NewPolicies, today: Portfolio, basis: Basis) -> list[Portfolio]:
    """By year. The projection values each again on that year's curve."""
    empty = Portfolio(today.curve, basic=today.basic)
    if plan.points is None:
        _warn_of_copies(plan, today)
        if plan.book == "loans":
            return [replace(empty, loans=today.loans)]
        return [replace(empty, annuities=today.annuities, restater=today.restater)]
    book, rates = plan.points.book, plan.points.generations(plan.basis, basis)
    if isinstance(book, AnnuityBook):
        return [replace(empty, annuities=ValuedAnnuities.of(book, q, today.curve)) for q in rates]
    treaty = today.loans.treaty if today.loans else NO_LOAN_TREATY
    return [replace(empty, loans=ValuedLoans.of(book, q, today.curve, treaty)) for q in rates]


def _warn_of_copies(plan: NewPolicies, today: Portfolio) -> None:
    if plan.book == "annuities":
        warn(
            say(
                "orsa-copied-annuities",
                "New annuities copy today's book. Real ones are younger and last longer, so their capital is probably"
                " understated. Give {key}.",
                key=KEYS[plan.book],
            )
        )
    elif today.loans:
        value = sum(valued.cover.outgo(today.curve).value(today.curve) for valued in today.loans.net)
        warn(
            say(
                "orsa-copied-loans",
                "New loans copy today's seasoned book, with no acquisition cost. That alone moves own funds by about"
                " {gain:+,.0f} each year. Give {key}.",
                gain=-value * plan.terms.volumes[0],
                key=KEYS[plan.book],
            ),
            first_page=True,
        )
