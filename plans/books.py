"""The books, the assets and the firm in the engine's terms. No Prefect."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.disability import Incapacity
from orsaflow.actuarial.liabilities.loans import LoanBook, LoanTerms
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, NO_LOAN_TREATY, AnnuityTreaty, LoanTreaty, cede
from orsaflow.actuarial.solvency.balance_sheet import Firm
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.rules import ALL_RULES, Rules
from orsaflow.actuarial.tables.table import OLDEST
from orsaflow.plans.curves import curve_of, extrapolation_of
from orsaflow.plans.job import Job
from orsaflow.schemas.study import Study

AGES = np.arange(OLDEST + 1)
SEXES = ("male", "female")


def annuity_book(study: Study, policies: pd.DataFrame) -> AnnuityBook:
    section = study.annuities
    assert section
    sharing = section.profit_sharing
    return replace(
        AnnuityBook.from_frame(policies, study.valuation_date, section.annual_expense, section.expense_inflation),
        expense_loading=section.expense_loading,
        revisable_share=section.revisable_share,
        profit_sharing=ProfitSharing(sharing.share, sharing.technical_rate) if sharing else None,
    )


def loan_book(job: Job, loans: pd.DataFrame, with_disability: bool = True) -> LoanBook:
    section = job.study.loans
    assert section
    scale = pd.Series(section.premium_scale or {0: 1}, dtype=float).sort_index()
    terms = LoanTerms(
        np.array(section.lapse, dtype=np.float64),
        section.annual_expense,
        section.expense_inflation,
        section.commission,
        _steps(scale, AGES),
        section.premium_on_cover,
    )
    incapacity = _incapacity(job) if with_disability and section.disability else None
    return LoanBook.from_frame(loans, job.study.valuation_date, terms, incapacity)


def annuity_treaties(study: Study) -> list[AnnuityTreaty]:
    section, treaties = study.solvency.reinsurance, []
    if quota := section.annuity_quota_share:
        treaties.append(AnnuityTreaty("annuity_quota_share", quota.share, quota.loading, paid=quota.paid))
    if tail := section.beyond_duration:
        treaties.append(AnnuityTreaty("beyond_duration", tail.share, tail.loading, tail.years, paid=tail.paid))
    if swap := section.longevity_swap:
        treaties.append(AnnuityTreaty("longevity_swap", swap.share, swap.fee, swap=True))
    return treaties


def loan_treaty(study: Study) -> LoanTreaty:
    quota = study.solvency.reinsurance.loan_quota_share
    return LoanTreaty(quota.share, quota.commission) if quota else NO_LOAN_TREATY


def all_rules(study: Study) -> tuple[Rules, ...]:
    return tuple(rules.overriding(study.solvency.parameters) for rules in ALL_RULES)


def insurer_of(
    job: Job, annuities: ValuedAnnuities | None, loans: ValuedLoans | None, assets: pd.DataFrame | None, market: Market
) -> Insurer:
    study, section, curve = job.study, job.study.solvency, market.curve
    cession = NO_CESSION
    if annuities and (treaties := annuity_treaties(study)):
        cession = cede(treaties, annuities.cover().payments(curve), curve)
    firm = Firm(
        {name: amount for name, amount in section.given if amount is not None},
        section.other_liabilities,
        section.tax_rate,
        section.deferred_tax_liability,
        section.future_profits,
        section.earned_premiums,
    )
    holdings = None if assets is None else Assets.from_frame(assets, study.valuation_date, curve)
    portfolio = Portfolio(curve, annuities, loans, cession)
    return Insurer(portfolio, holdings, market, firm, all_rules(study), extrapolation_of(job, market.basic))


def market_of(job: Job, curve: Curve) -> Market:
    assert job.study.curve
    basic = curve_of(job, basic=True) if job.study.curve.volatility_adjustment else curve
    return Market(curve, basic, job.study.solvency.symmetric_adjustment)


def rates_of(table: pd.DataFrame, sex: str) -> pd.DataFrame:
    """A sex's own rows of an incidence or recovery table, or else those for both."""
    return table[table["sex"] == (sex if (table["sex"] == sex).any() else "total")]


def _incapacity(job: Job) -> Incapacity:
    assert job.study.loans
    section, (incidence, recovery) = job.study.loans.disability, job.disability_tables()
    assert section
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
