"""What `[solvency]` asks for, in the engine's terms: the firm, its treaties and the rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, AnnuityTreaty, cede
from orsaflow.actuarial.solvency.balance_sheet import Firm
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.rules import ALL_RULES, Rules
from orsaflow.errors import Faults, some, warn
from orsaflow.plans.curves import Curves
from orsaflow.plans.job import Job
from orsaflow.plans.swap import plan_fixed_leg
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.solvency import Reinsurance


@dataclass(frozen=True)
class FirmPlan:
    day: date
    firm: Firm
    given: Mapping[str, float | None]  # every module that is not computed here
    annuity_treaties: list[AnnuityTreaty]
    has_loan_treaty: bool
    symmetric_adjustment: float
    rules: tuple[Rules, ...]
    assets_file: str

    @property
    def reinsured(self) -> bool:
        return bool(self.annuity_treaties or self.has_loan_treaty)

    def insurer(
        self, annuities: ValuedAnnuities | None, loans: ValuedLoans | None, assets: pd.DataFrame | None, curves: Curves
    ) -> Insurer:
        curve, cession = curves.curve, NO_CESSION
        if annuities and self.annuity_treaties:
            cession = cede(self.annuity_treaties, annuities.cover().payments(curve), curve)
        holdings = None if assets is None else Assets.from_frame(assets, self.day, curve)
        market = Market(curve, curves.basic, self.symmetric_adjustment)
        portfolio = Portfolio(curve, annuities, loans, cession)
        return Insurer(portfolio, holdings, market, self.firm, self.rules, curves.extrapolation)


def plan_firm(job: Job) -> FirmPlan:
    study, section = job.study, job.study.solvency
    _check_parameters(job)
    firm = Firm(
        {name: amount for name, amount in section.given if amount is not None},
        section.other_liabilities,
        section.tax_rate,
        section.deferred_tax_liability,
        section.future_profits,
        section.earned_premiums,
    )
    rules = tuple(rules.overriding(section.parameters) for rules in ALL_RULES)
    if study.books or study.assets:
        _warn_of_assumptions(study, rules)
    return FirmPlan(
        study.valuation_date,
        firm,
        dict(section.given),
        _annuity_treaties(job, section.reinsurance),
        bool(section.reinsurance.loan_quota_share),
        section.symmetric_adjustment,
        rules,
        job.file_name("assets.file"),
    )


def _annuity_treaties(job: Job, section: Reinsurance) -> list[AnnuityTreaty]:
    treaties = []
    if quota := section.annuity_quota_share:
        treaties.append(AnnuityTreaty("annuity_quota_share", quota.share, quota.loading, paid=quota.paid))
    if tail := section.beyond_duration:
        treaties.append(AnnuityTreaty("beyond_duration", tail.share, tail.loading, tail.years, paid=tail.paid))
    if swap := section.longevity_swap:
        treaties.append(
            AnnuityTreaty("longevity_swap", swap.share, swap.fee or 0, swap=True, fixed_leg=plan_fixed_leg(job, swap))
        )
    return treaties


def _check_parameters(job: Job) -> None:
    doubtful = {name: own.value for rules in ALL_RULES for name, own in rules.parameters.items() if own.doubt}
    faults = Faults()
    for name, value in job.study.solvency.parameters.items():
        cause, remedy = "", ""
        if name not in doubtful:
            cause, remedy = "only an unconfirmed parameter can be overridden", f"Choose from {some(doubtful, 20)}"
        elif isinstance(value, dict) != isinstance(doubtful[name], dict):
            cause = "the value has the wrong form"
            remedy = (
                "Give values by maturity, as { 1 = 0.6 }" if isinstance(doubtful[name], dict) else "Give one number"
            )
        elif isinstance(value, dict) and not all(key.isdecimal() and str(int(key)) == key for key in value):
            cause, remedy = "a maturity is not a whole number of years", "Correct it"
        else:
            low, high = (
                (1, 150) if name.endswith("maturity") else (0, 0.1 if name.endswith(("shift", "ufr_shock")) else 1)
            )
            if not all(low <= each <= high for each in (value.values() if isinstance(value, dict) else [value])):
                cause, remedy = f"a value is not between {low} and {high}", "Rates are decimals: write 0.02 for 2%"
        if cause:
            faults += job.refusal(f"solvency.parameters.{name}", cause, remedy).faults
    faults.refuse()


def _warn_of_assumptions(study: Study, all_rules: tuple[Rules, ...]) -> None:
    section = study.solvency
    if study.curve and study.curve.volatility_adjustment and study.books:
        warn(
            "The risk margin is discounted on the basic curve, but its future SCRs keep the volatility adjustment. "
            "A run without the adjustment gives the regulation's margin, which is a little higher."
        )
    if study.annuities and study.annuities.profit_sharing:
        warn(
            "The standard formula's best estimate takes bonuses from the forward rates, so it has no time value of "
            "the guarantee. The nested simulations give that value."
        )
    if any(treaty for _, treaty in section.reinsurance) and section.given.default is None:
        warn("The reinsurers' default risk is taken as zero, which flatters the treaties. Give solvency.given.default.")
    if study.loans and study.loans.disability and section.given.health_catastrophe is None:
        warn("The disability cover's catastrophe risk is taken as zero. Give solvency.given.health_catastrophe.")
    if section.tax_rate and not (section.deferred_tax_liability or section.future_profits):
        warn("The tax adjustment is zero, since the study gives no deferred tax liability and no future profits.")
    for rules in all_rules:
        if abs(section.symmetric_adjustment) > (bound := rules["symmetric_adjustment_bound"]):
            warn(f"The {rules.name} rules hold the symmetric adjustment within {bound:.0%}.")
