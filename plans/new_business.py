"""The ORSA's new business: its model points, its volumes and its treaties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.liabilities.loans import LoanBook
from orsaflow.actuarial.orsa.plan import Product
from orsaflow.errors import Faults
from orsaflow.plans.book_checks import check_loans, refuse_gaps
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.plans.valuation import ValuationPlan
from orsaflow.schemas.inputs import LOANS
from orsaflow.schemas.study.orsa import Orsa

KEYS = {"annuities": "orsa.new_business.annuity_points", "loans": "orsa.new_business.loan_points"}


@dataclass(frozen=True)
class ModelPoints:
    file: str
    rows: pd.DataFrame
    book: AnnuityBook | LoanBook
    years: int

    def generations(self, key: str, basis: Basis) -> list[Floats]:
        """The mortality of each year's new policyholders: as old as the model points, and born that much later."""
        rates, cohorts = [], self.book.cohorts
        for year in range(1, self.years + 1):
            book = replace(self.book, cohorts=replace(cohorts, birth_year=cohorts.birth_year + year))
            refuse_gaps(self.file, self.rows, {key: (basis, book.gaps(basis))})
            rates.append(book.rates(basis))
        return rates


@dataclass(frozen=True)
class NewPolicies:
    book: str
    basis: str  # its key
    terms: Product  # with no points yet
    points: ModelPoints | None  # None for a share of today's book


def plan_new_business(job: Job, section: Orsa, inputs: Inputs, valuation: ValuationPlan) -> tuple[NewPolicies, ...]:
    new, faults, planned = section.new_business, Faults(), []
    # A swap that is in force has its own fixed leg, which new policies do not change.
    treaties = [replace(treaty, paid=False) for treaty in valuation.firm.annuity_treaties if not treaty.fixed_leg]
    for book, share, given in (("annuities", new.annuities, new.annuity_points), ("loans", new.loans, new.loan_points)):
        volumes: Sequence[float] = given.volume if given else [share]
        cost = given.acquisition_cost if given else 0
        terms = Product((), volumes, not given, cost, new.annuity_margin, treaties)
        with faults.gather():
            if points := _model_points(job, book, section.years, inputs, valuation):
                if basis := inputs.bases.get(valuation.own[book]):
                    points.generations(valuation.own[book], basis)
                planned.append(NewPolicies(book, valuation.own[book], terms, points))
            elif share:
                planned.append(NewPolicies(book, valuation.own[book], terms, None))
    faults.refuse()
    return tuple(planned)


def _model_points(job: Job, book: str, years: int, inputs: Inputs, valuation: ValuationPlan) -> ModelPoints | None:
    key, today = f"{KEYS[book]}.file", pd.Timestamp(job.study.valuation_date)
    if book == "annuities" and valuation.annuities and (rows := inputs.new_annuities) is not None:
        if not rows["annual_amount"][~(rows["end_date"] <= today)].any():
            raise job.refusal(key, "no model point has anything left to pay", "Check annual_amount and end_date")
        return ModelPoints(job.file_name(key), rows, valuation.annuities.book(rows), years)
    if book == "loans" and valuation.loans and job.study.loans and (rows := inputs.new_loans) is not None:
        if not rows["principal"].any():
            raise job.refusal(key, "no model point has any principal", "Check that column")
        rows = rows.assign(birth_date=rows["birth_date"] + (today - rows["start_date"]), start_date=today)
        rows = rows.drop(columns="incapacity_date", errors="ignore").pipe(LOANS.conform)
        disability = job.study.loans.disability if rows["disability_cover"].any() else None
        terms = job.study.loans.model_copy(update={"reserve": None, "disability": disability})
        check_loans(Job(job.study, {**job.sources, "loans.file": job.sources[key]}), terms, rows, inputs)
        return ModelPoints(job.file_name(key), rows, valuation.loans.book(rows), years)
    return None
