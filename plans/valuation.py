"""The valuation stage's plan: the books, the bases that they are valued on, and the firm."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

from orsaflow.errors import Faults
from orsaflow.plans import book_checks
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.books import AnnuityPlan, LoanPlan, plan_annuities, plan_loans
from orsaflow.plans.firm import FirmPlan, plan_firm
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.plans.reserves import ReservePlan, plan_reserves


@dataclass(frozen=True)
class ValuationPlan:
    annuities: AnnuityPlan | None
    loans: LoanPlan | None
    firm: FirmPlan
    bases: Mapping[str, BasisPlan]  # by key: those that value a book
    own: Mapping[str, str]  # the key of each book's basis
    impacts: Mapping[str, Mapping[str, str]]  # the same for the books that each table impact changes, by its name
    reserves: Mapping[str, ReservePlan]  # by book

    @property
    def takes(self) -> Collection[str]:
        return {stage for basis in self.bases.values() for stage in basis.takes}

    def without_reserves(self) -> Self:
        """Statutory reserves take time, and are no part of the solvency position."""
        annuities = self.annuities and replace(self.annuities, reserve=None)
        return replace(self, annuities=annuities, loans=self.loans and replace(self.loans, reserve=None), reserves={})


def plan_valuation(job: Job, inputs: Inputs, bases: Mapping[str, BasisPlan]) -> ValuationPlan:
    """The bases of `inputs` have stand-ins for the tables that the run will fit."""
    study, faults = job.study, Faults()
    own: dict[str, str] = {book: study.basis_key(book) for book in study.books}
    impacts: dict[str, dict[str, str]] = {
        name: {book: study.basis_key(book, name) for book in study.books if book in section.books}
        for name, section in study.table_impact.items()
    }
    reserves = plan_reserves(study)
    reserved_on = {book: reserve.key for book, reserve in reserves.items()}
    annuities = plan_annuities(job, study.annuities) if study.annuities else None
    loans = plan_loans(job, study.loans, inputs) if study.loans else None
    with faults.gather():
        firm = plan_firm(job, inputs)
    with faults.gather():
        if study.loans and inputs.loans is not None:
            book_checks.check_loans(job, study.loans, inputs.loans, inputs)
    if annuities and inputs.annuities is not None:
        book_checks.warn_of_early_ends(annuities, inputs.annuities)
    if loans and inputs.loans is not None and not faults:
        book_checks.warn_of_open_claims(loans, inputs.loans)
    for book, plan, policies in (("annuities", annuities, inputs.annuities), ("loans", loans, inputs.loans)):
        keys = [on[book] for on in (own, reserved_on, *impacts.values()) if on.get(book) in inputs.bases]
        with faults.gather():
            if plan and policies is not None:
                book_checks.check_cover(plan, policies, {key: inputs.bases[key] for key in keys})
    faults.refuse()
    used = {key: bases[key] for on in (own, reserved_on, *impacts.values()) for key in on.values()}
    return ValuationPlan(annuities, loans, firm, used, own, impacts, reserves)
