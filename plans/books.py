"""The books' terms, as the engine takes them."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.disability import Incapacity
from orsaflow.actuarial.liabilities.loans import LoanBook, LoanTerms
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import NO_LOAN_TREATY, LoanTreaty
from orsaflow.actuarial.tables.table import OLDEST
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.schemas.study.book import Annuities, AnnuityReserve, Disability, LoanReserve, Loans

AGES = np.arange(OLDEST + 1)
SEXES = ("male", "female")


@dataclass(frozen=True)
class AnnuityPlan:
    file: str
    day: date
    annual_expense: float
    expense_inflation: float
    expense_loading: float
    revisable_share: float
    profit_sharing: ProfitSharing | None
    reserve: AnnuityReserve | None

    def book(self, policies: pd.DataFrame) -> AnnuityBook:
        return replace(
            AnnuityBook.from_frame(policies, self.day, self.annual_expense, self.expense_inflation),
            expense_loading=self.expense_loading,
            revisable_share=self.revisable_share,
            profit_sharing=self.profit_sharing,
        )


@dataclass(frozen=True)
class LoanPlan:
    file: str
    day: date
    terms: LoanTerms
    incapacity: Incapacity | None
    treaty: LoanTreaty
    reserve: LoanReserve | None

    def book(self, loans: pd.DataFrame) -> LoanBook:
        return LoanBook.from_frame(loans, self.day, self.terms, self.incapacity)


def plan_annuities(job: Job, section: Annuities) -> AnnuityPlan:
    sharing = section.profit_sharing
    return AnnuityPlan(
        job.file_name("annuities.file"),
        job.study.valuation_date,
        section.annual_expense,
        section.expense_inflation,
        section.expense_loading,
        section.revisable_share,
        ProfitSharing(sharing.share, sharing.technical_rate) if sharing else None,
        section.reserve,
    )


def plan_loans(job: Job, section: Loans, inputs: Inputs) -> LoanPlan:
    scale = pd.Series(section.premium_scale or {0: 1}, dtype=float).sort_index()
    terms = LoanTerms(
        np.array(section.lapse, dtype=np.float64),
        section.annual_expense,
        section.expense_inflation,
        section.commission,
        _steps(scale, AGES),
        section.premium_on_cover,
    )
    incapacity, quota = None, job.study.solvency.reinsurance.loan_quota_share
    if section.disability and inputs.incidence is not None and inputs.recovery is not None:
        incapacity = _incapacity(section.disability, inputs.incidence, inputs.recovery)
    treaty = LoanTreaty(quota.share, quota.commission) if quota else NO_LOAN_TREATY
    return LoanPlan(job.file_name("loans.file"), job.study.valuation_date, terms, incapacity, treaty, section.reserve)


def rates_of(table: pd.DataFrame, sex: str) -> pd.DataFrame:
    """A sex's own rows of an incidence or recovery table, or else those for both."""
    return table[table["sex"] == (sex if (table["sex"] == sex).any() else "total")]


def _incapacity(section: Disability, incidence: pd.DataFrame, recovery: pd.DataFrame) -> Incapacity:
    starting, stopping, months = {}, {}, np.arange(1, section.longest_months + 1)
    for sex in SEXES:
        # A sex with no rates has no cover, as the check before a run has made sure.
        starting[sex], stopping[sex] = np.zeros(len(AGES)), np.zeros((len(AGES), len(months)))
        if len(own := rates_of(incidence, sex)):
            starting[sex] = _steps(own.set_index("age")["incidence_rate"].sort_index(), AGES)
        own = rates_of(recovery, sex).sort_values(["age", "month"]).set_index("month")
        for age in own["age"].unique():
            stopping[sex][age:] = _steps(own["recovery_rate"][own["age"] == age], months)
    return Incapacity(starting, stopping, section.waiting_months, section.longest_months)


def _steps(values: "pd.Series[float]", points: np.ndarray) -> Floats:
    """Each value holds from its index up to the next; the first also serves below."""
    at = np.maximum(np.searchsorted(values.index, points, side="right") - 1, 0)
    return np.asarray(values.to_numpy()[at], dtype=np.float64)
