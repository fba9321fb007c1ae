"""What `[solvency]` asks for, in the engine's terms: the firm, its treaties and the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.assets import EQUITIES, Assets
from orsaflow.actuarial.liabilities.other_business import OtherBusiness
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, AnnuityTreaty, cede
from orsaflow.actuarial.orsa.holdings import revalued
from orsaflow.actuarial.orsa.markets import symmetric_adjustment
from orsaflow.actuarial.solvency.balance_sheet import Firm, Reinsurer
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.rules import ALL_RULES, Rules, in_force
from orsaflow.errors import Faults, some
from orsaflow.plans.curves import Curves
from orsaflow.plans.firm_warnings import warn_of_assumptions, warn_of_defaults, warn_of_fixed_tax
from orsaflow.plans.job import Job
from orsaflow.plans.other_business import plan_other_business
from orsaflow.plans.reading import Inputs
from orsaflow.plans.swap import plan_fixed_leg
from orsaflow.readers.users.assets import name_key
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.solvency import Reinsurance, Solvency

EARLIER_MCR_FLOOR, FLOOR_INDEXED = 3_700_000, date(2022, 10, 19)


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
    others: tuple[OtherBusiness, ...] = ()
    equity_change: float = 0

    @property
    def reinsured(self) -> bool:
        return bool(self.annuity_treaties or self.has_loan_treaty)

    def insurer(
        self, annuities: ValuedAnnuities | None, loans: ValuedLoans | None, assets: pd.DataFrame | None, curves: Curves
    ) -> Insurer:
        curve, cession = curves.curve, NO_CESSION
        if annuities and self.annuity_treaties:
            cession = cede(self.annuity_treaties, annuities.cover().payments(curve), curve)
        holdings = None if assets is None else self._holdings(assets, curves)
        market = Market(curve, curves.basic, self.symmetric_adjustment, curves.after_shocks)
        adjusted = not np.array_equal(curves.basic.spot_rates, curve.spot_rates)
        portfolio = Portfolio(curve, annuities, loans, cession, None, self.others, curves.basic if adjusted else None)
        insurer = Insurer(portfolio, holdings, market, self.firm, self.rules, curves.extrapolation)
        return insurer.anchored(in_force(self.rules, self.day))

    def _holdings(self, assets: pd.DataFrame, curves: Curves) -> Assets:
        """The file has the prices of the day, from which a what-if then moves them."""
        holdings = Assets.from_frame(assets, self.day, curves.unshifted or curves.curve, curves.currency)
        if curves.unshifted:
            holdings = revalued(holdings, curves.unshifted, curves.curve)
        return holdings.scaled(1 + self.equity_change * holdings.among(*EQUITIES)) if self.equity_change else holdings


def plan_firm(job: Job, inputs: Inputs) -> FirmPlan:
    study, section = job.study, job.study.solvency
    _check_parameters(job)
    firm = _firm(section, inputs.assets)
    rules = tuple(_as_of(rules, study.valuation_date).overriding(section.parameters) for rules in ALL_RULES)
    if study.books or study.assets:
        warn_of_defaults(study, inputs.assets)
        warn_of_assumptions(study, rules)
    computed = _computed(study, firm, inputs.assets)
    adjustment, equity_change = section.symmetric_adjustment, study.assets.equity_change if study.assets else 0
    if equity_change:
        widest = max(version["symmetric_adjustment_bound"] for version in rules)
        adjustment = symmetric_adjustment(adjustment, -equity_change, 0, widest)
    if section.tax_rate and (equity_change or (study.curve and study.curve.shift)):
        warn_of_fixed_tax(section.tax_rate)
    return FirmPlan(
        study.valuation_date,
        firm,
        {module: amount for module, amount in section.given if amount is not None or module not in computed},
        _annuity_treaties(section.reinsurance, inputs.fixed_leg, study.valuation_date) if study.annuities else [],
        bool(section.reinsurance.loan_quota_share and study.loans),  # a single stage may leave a book out
        adjustment,
        rules,
        job.file_name("assets.file"),
        plan_other_business(job, inputs.other_business or {}, inputs.curves.curve) if inputs.curves else (),
        equity_change,
    )


def _firm(section: Solvency, assets: pd.DataFrame | None) -> Firm:
    # A reinsurer that is also one of the banks takes the assets' spelling.
    spelt = {name_key(name): name for name in (() if assets is None else assets["issuer"].dropna().unique())}
    reinsurers = {}
    for key, treaty in section.reinsurance:
        if treaty and treaty.credit_step is not None:
            name = spelt.setdefault(name_key(treaty.reinsurer or key), treaty.reinsurer or key)
            reinsurers[key] = Reinsurer(name, treaty.credit_step, treaty.collateral)
    return Firm(
        {name: amount for name, amount in section.given if amount is not None},
        section.other_liabilities,
        section.tax_rate,
        section.deferred_tax_liability,
        section.future_profits,
        section.earned_premiums,
        foreseeable_dividends=section.foreseeable_dividends,
        subordinated=(section.subordinated.tier_1, section.subordinated.tier_2, section.subordinated.tier_3),
        receivables=section.receivables,
        overdue_receivables=section.overdue_receivables,
        reinsurers=reinsurers,
    )


def _computed(study: Study, firm: Firm, assets: pd.DataFrame | None) -> set[str]:
    """The modules that the study's files and keys allow to compute."""
    named, priced = (assets is not None and assets[column].notna().any() for column in ("issuer", "currency"))
    allowed = {
        "default": named or firm.reinsurers or firm.receivables or firm.overdue_receivables,
        "concentration": named,
        "currency": priced,
        "health_catastrophe": study.loans and study.loans.disability,
    }
    return {module for module, possible in allowed.items() if possible}


def _as_of(rules: Rules, day: date) -> Rules:
    if max(day, rules.start) >= FLOOR_INDEXED:
        return rules
    floor = replace(rules.parameters["mcr_floor"], value=EARLIER_MCR_FLOOR)
    return replace(rules, parameters={**rules.parameters, "mcr_floor": floor})


def _annuity_treaties(section: Reinsurance, fixed_leg: pd.DataFrame | None, day: date) -> list[AnnuityTreaty]:
    treaties = []
    if quota := section.annuity_quota_share:
        treaties.append(AnnuityTreaty("annuity_quota_share", quota.share, quota.loading, paid=quota.paid))
    if tail := section.beyond_duration:
        treaties.append(AnnuityTreaty("beyond_duration", tail.share, tail.loading, tail.years, paid=tail.paid))
    if swap := section.longevity_swap:
        treaties.append(
            AnnuityTreaty(
                "longevity_swap", swap.share, swap.fee or 0, swap=True, fixed_leg=plan_fixed_leg(swap, fixed_leg, day)
            )
        )
    return treaties


def _check_parameters(job: Job) -> None:
    doubtful = {name: own.value for rules in ALL_RULES for name, own in rules.parameters.items() if own.open}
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
