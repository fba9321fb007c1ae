"""A book of borrowers' cover. Loans are repaid in equal monthly instalments."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.dates import age_at
from orsaflow.actuarial.liabilities.cohorts import Basis, Cohorts, Gap, years_known
from orsaflow.actuarial.liabilities.disability import Incapacity, OpenClaims, Prevalence
from orsaflow.actuarial.liabilities.instalments import ROUNDING
from orsaflow.actuarial.tables.table import OLDEST

BATCH = 3000  # loans valued at once, few enough to stay in the processor's cache
NO_INTEREST = 1e-100  # with expm1, this gives an interest-free loan's schedule with no special case


@dataclass(frozen=True)
class Loans:
    """Arrays with a row for each loan. Premiums are yearly rates."""

    cohort: Ints
    age: Ints
    fraction: Floats  # the part of the year of age already lived
    elapsed: Ints  # instalments paid
    remaining: Ints
    principal: Floats
    monthly_rate: Floats
    cover: Floats
    premium_rate: Floats
    on_outstanding: Flags
    by_attained_age: Flags
    disability_cover: Floats
    disability_premium_rate: Floats
    claim: Ints  # its row among the open claims; −1 for a borrower at work

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def instalment(self) -> Floats:
        return self.principal / self._annuity(self.elapsed + self.remaining)

    def outstanding(self, months: ArrayLike = 0) -> Floats:
        """What is owed some months from now, once that day's instalment is paid."""
        return self.instalment * self._annuity(np.maximum(self.remaining - np.asarray(months), 0))

    def _annuity(self, months: Ints) -> Floats:
        return np.asarray(-np.expm1(-months * np.log1p(self.monthly_rate)) / self.monthly_rate)


@dataclass(frozen=True)
class LoanTerms:
    lapse: Floats = field(default_factory=lambda: np.zeros(1))  # yearly, by year of seniority; the last goes on
    annual_expense: float = 0
    expense_inflation: float = 0
    commission: float = 0
    premium_scale: Floats = field(default_factory=lambda: np.ones(OLDEST + 1))  # by age
    premium_on_cover: bool = False

    def premium_multiples(self, loans: Loans, years: Ints) -> Floats:
        """What today's premium rate is multiplied by, some years from now."""
        scale = self.premium_scale
        return np.where(loans.by_attained_age, scale[np.clip(loans.age + years, 0, OLDEST)] / scale[loans.age], 1)


@dataclass(frozen=True)
class LoanBook:
    cohorts: Cohorts
    loans: Loans
    terms: LoanTerms
    prevalence: Prevalence | None
    open_claims: Prevalence | None = None  # what each adds to the prevalence, in the first years
    paid_months: tuple[int, int] = (0, 0)  # of an incapacity: the last one of waiting, and the last one paid
    incapacity: Incapacity | None = None  # if any loan has that cover
    claims: OpenClaims | None = None

    @classmethod
    def from_frame(
        cls, policies: pd.DataFrame, valuation: date, terms: LoanTerms, incapacity: Incapacity | None = None
    ) -> Self:
        """From a frame with every column of the `loans` schema."""

        def column(name: str) -> Floats:
            return policies[name].to_numpy(np.float64)

        exact_age = age_at(policies["birth_date"], valuation)
        age, term = exact_age.astype(np.int64), policies["term_months"].to_numpy(np.int64)
        cohorts, cohort = Cohorts.of(policies["sex"], policies["birth_date"].dt.year, age)
        elapsed = np.minimum((age_at(policies["start_date"], valuation) * 12 + ROUNDING).astype(np.int64), term)
        claims, claim = _open_claims(policies, valuation, cohort, exact_age, incapacity)
        loans = Loans(
            cohort=cohort,
            age=age,
            fraction=exact_age - age,
            elapsed=elapsed,
            remaining=term - elapsed,
            principal=column("principal"),
            monthly_rate=np.maximum(column("loan_rate") / 12, NO_INTEREST),
            cover=column("cover"),
            premium_rate=column("premium_rate") * (column("cover") if terms.premium_on_cover else 1),
            on_outstanding=(policies["premium_basis"] == "outstanding").to_numpy(bool),
            by_attained_age=(policies["premium_type"] == "attained_age").to_numpy(bool),
            disability_cover=column("disability_cover"),
            disability_premium_rate=column("disability_premium_rate")
            * (column("disability_cover") if terms.premium_on_cover else 1),
            claim=claim,
        )
        book = cls(cohorts, loans, terms, None, claims=claims)
        return book.insuring(incapacity) if incapacity and loans.disability_cover.any() else book

    def insuring(self, incapacity: Incapacity) -> Self:
        at_work = incapacity.prevalence(self.cohorts, years_of(self.loans))
        added = incapacity.added_by(self.claims, self.cohorts, at_work) if self.claims else None
        paid_months = incapacity.waiting_months, incapacity.longest_months
        return replace(self, prevalence=at_work, open_claims=added, paid_months=paid_months, incapacity=incapacity)

    def gaps(self, basis: Basis) -> list[Gap]:
        loans = self.loans
        known = years_known(self.cohorts.rates(basis))[loans.cohort]
        short = np.flatnonzero((loans.remaining > 0) & (loans.fraction + loans.remaining / 12 > known + ROUNDING))
        return self.cohorts.gaps(short, loans.cohort[short], known[short], np.zeros(len(short), bool))

    def rates(self, basis: Basis) -> Floats:
        """The book's best-estimate surface, `q[j, cohort]`."""
        return self.cohorts.whole_rates(basis, self.gaps(basis))

    def batches(self, among: Flags) -> Iterator[Ints]:
        """Rows of running loans that share their lapse rates month by month."""
        rows = np.flatnonzero(among & (self.loans.remaining > 0))
        seniority = np.minimum(self.loans.elapsed[rows], 12 * (len(self.terms.lapse) - 1))
        order = np.lexsort((self.loans.remaining[rows], seniority))
        for alike in np.split(rows[order], np.flatnonzero(np.diff(seniority[order])) + 1):
            for first in range(0, len(alike), BATCH):
                yield alike[first : first + BATCH]


def _open_claims(
    policies: pd.DataFrame, valuation: date, cohort: Ints, exact_age: Floats, incapacity: Incapacity | None
) -> tuple[OpenClaims | None, Ints]:
    """The distinct claims in payment or in their waiting period, and each loan's."""
    claim = np.full(len(policies), -1)
    if not incapacity or "incapacity_date" not in policies or not (unable := policies["incapacity_date"].notna()).any():
        return None, claim
    years = age_at(policies["incapacity_date"][unable], valuation)
    months = np.minimum(12 * years + ROUNDING, incapacity.longest_months - 1)
    keys = np.c_[cohort[unable], months, np.maximum(exact_age[unable] - years + ROUNDING, 0)].astype(np.int64)
    distinct, claim[unable] = np.unique(keys, axis=0, return_inverse=True)
    return OpenClaims(*distinct.T), claim


def years_of(loans: Loans) -> int:
    """Whole years of projection, and one more for the months left over."""
    return int(loans.remaining.max()) // 12 + 1
