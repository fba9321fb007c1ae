"""What `[orsa]` asks for, in the engine's terms: the business plan, its thresholds and its stresses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from orsaflow.actuarial.assets import CORPORATE_BONDS, EQUITIES, SOVEREIGN_BONDS
from orsaflow.actuarial.orsa.markets import Liquid
from orsaflow.actuarial.orsa.plan import Action, Plan
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.errors import Faults, warn
from orsaflow.plans.curves import liquid_rates
from orsaflow.plans.job import Job
from orsaflow.plans.new_business import NewPolicies, plan_new_business
from orsaflow.plans.reading import Inputs
from orsaflow.plans.valuation import ValuationPlan
from orsaflow.schemas.study import Study
from orsaflow.schemas.study import orsa as keys
from orsaflow.sentences import say

_HELD = {"equity": EQUITIES, "spread": CORPORATE_BONDS, "sovereign_spread": SOVEREIGN_BONDS}


@dataclass(frozen=True)
class PlannedStress:
    stress: Stress
    calibrated: bool  # its cut in q is to come from the longevity stage
    built_in: bool


@dataclass(frozen=True)
class Thresholds:
    levels: Mapping[str, float]  # of the solvency ratio, with the SCR's
    placeholders: tuple[str, ...]


@dataclass(frozen=True)
class OrsaPlan:
    business: Plan
    new_business: tuple[NewPolicies, ...]
    thresholds: Thresholds
    stresses: Mapping[str, PlannedStress]
    reverse_stresses: tuple[str, ...]
    own_longevity: bool  # the longevity stage is to give a shock of the firm's own

    @property
    def takes(self) -> Collection[str]:
        calibrated = self.own_longevity or any(planned.calibrated for planned in self.stresses.values())
        return ["valuation", *["longevity"] * calibrated]


def plan_orsa(job: Job, section: keys.Orsa, inputs: Inputs, valuation: ValuationPlan | None) -> OrsaPlan:
    study, faults, new_business = job.study, Faults(), tuple[NewPolicies, ...]()
    held = set() if inputs.assets is None else set(inputs.assets["kind"][inputs.assets["market_value"] > 0])
    with faults.gather():
        _check(job, section, held)
    with faults.gather():
        if valuation:
            new_business = plan_new_business(job, section, inputs, valuation)
    faults.refuse()
    if (debt := sum(dict(study.solvency.subordinated).values())) and not any(section.overheads):
        warn(
            say(
                "orsa-free-debt",
                "The plan pays no interest on the subordinated debt, which overstates own funds by {amount:,.0f} a "
                "year before tax for each point of coupon. Put that interest in orsa.overheads.",
                amount=debt / 100,
            )
        )
    if study.annuities and study.annuities.profit_sharing and section.excess_returns:
        warn(
            say(
                "excess-returns-kept",
                "The ORSA's excess returns go to the insurer alone, since bonuses follow the forward rates.",
            )
        )
    business = Plan(
        study.valuation_date,
        section.years,
        {str(kind): rate for kind, rate in section.excess_returns.items()},
        section.dividends,
        section.payout,
        max(1, min(section.appetite.values(), default=1)),
        section.overheads,
        section.strategy == "constant-mix",
        section.reinvestment_maturity,
        actions=[_action(action, section) for action in section.actions.values()],
        liquid=_liquid(study, inputs),
    )
    stresses = {}
    for name, given in (_built_in(study, section, held) | section.stresses).items():
        calibrated = given.longevity == keys.CALIBRATED
        stress = Stress(**given.model_dump(exclude={"longevity"} if calibrated else None))
        stresses[name] = PlannedStress(stress, calibrated, name not in section.stresses)
    reverse = ["longevity_shock"] * bool(study.annuities) + ["rates_down", "rates_up"]
    reverse += [key for key, kinds in _HELD.items() if held & set(kinds)]
    simulated = study.shock or (study.forecast and study.forecast.scenarios) or getattr(study, "whole_risk", None)
    return OrsaPlan(
        business,
        new_business,
        Thresholds(section.thresholds, () if "appetite" in section.model_fields_set else tuple(section.appetite)),
        stresses,
        tuple(reverse) if section.reverse_stress and study.assets else (),
        bool(study.annuities and simulated),
    )


def _check(job: Job, section: keys.Orsa, held: set[str]) -> None:
    faults = Faults()
    for name, stress in section.stresses.items():
        if lacking := _lacking(job.study, stress):
            key = f"orsa.stresses.{name}"
            faults += job.refusal(key, f"it needs [{lacking}]", "Add that, or remove the key").faults
    for name, action in section.actions.items():
        if action.sell_shares and held and held <= set(EQUITIES):
            key, cause = f"orsa.actions.{name}.sell_shares", "the firm holds nothing else that the proceeds could buy"
            faults += job.refusal(key, cause, "Add a line of cash or bonds to the assets").faults
    faults.refuse()
    if idle := [kind for kind in section.excess_returns if held and kind not in held]:
        warn(
            say(
                "orsa-idle-return",
                "{key} has no effect: the firm holds no such asset.",
                key=f"orsa.excess_returns.{idle[0]}",
            )
        )


def _lacking(study: Study, stress: keys.Stress) -> str | None:
    if stress.disability and not (study.loans and study.loans.disability):
        return "loans.disability"
    if stress.reinsurer_default and not any(treaty for _, treaty in study.solvency.reinsurance):
        return "solvency.reinsurance"
    return None


def _built_in(study: Study, section: keys.Orsa, held: set[str]) -> dict[str, keys.Stress]:
    """Those that concern the study. One that would strike after the plan does so in its last year."""
    expenses = any(section.overheads) or any(
        getattr(book, key, 0)
        for book in (study.annuities, study.loans)
        for key in ("annual_expense", "expense_loading")
    )
    idle = {
        "longevity_trend": not study.annuities,
        "long_lives_low_rates": not study.annuities,
        "sovereign_spreads": not held & set(SOVEREIGN_BONDS),
        "expenses_and_inflation": not expenses,
    }
    return {
        name: stress.model_copy(update={"after_years": min(stress.after_years, section.years)})
        for name, stress in keys.DEFAULT_STRESSES.items()
        if section.default_stresses
        and all(getattr(study, needed) for needed in keys.sections_needed(stress))
        and not (idle.get(name) or _lacking(study, stress))
    }


def _action(action: keys.Action, section: keys.Orsa) -> Action:
    below = section.thresholds[action.below] if isinstance(action.below, str) else action.below
    return Action(below, **action.model_dump(exclude={"below"}, exclude_none=True))


def _liquid(study: Study, inputs: Inputs) -> Liquid | None:
    section, curves = study.curve, inputs.curves
    if not (section and curves):
        return None
    return liquid_rates(section, curves.ufr, curves.last_liquid_point or curves.after_shocks.first_smoothing_point)
