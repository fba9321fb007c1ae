"""`[other_business]` in the engine's terms."""

from collections.abc import Mapping

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.liabilities.other_business import OtherBusiness
from orsaflow.errors import Faults, warn
from orsaflow.plans.job import Job
from orsaflow.sentences import say


def plan_other_business(job: Job, cash_flows: Mapping[str, pd.DataFrame], curve: Curve) -> tuple[OtherBusiness, ...]:
    planned, faults = [], Faults()
    for name, flows in cash_flows.items():
        with faults.gather():
            planned.append(_business(job, name, flows, curve))
    faults.refuse()
    if planned and job.study.economic_capital:
        warn(
            say(
                "other-business-nested",
                "The economic capital only discounts the cash flows of [other_business]. It leaves out their life"
                " risks, their options and what their bonuses absorb, so it does not compare with the SCR.",
            )
        )
    if planned and job.study.orsa:
        warn(
            say(
                "other-business-orsa",
                "The ORSA's stresses leave the cash flows of [other_business] as they are. A mass lapse costs it"
                " nothing, which flatters that stress, and its bonuses absorb none of a market's fall.",
            )
        )
    return tuple(planned)


def _business(job: Job, name: str, flows: pd.DataFrame, curve: Curve) -> OtherBusiness:
    section, key = job.study.other_business[name], f"other_business.{name}"
    outgo, income = (
        CashFlows.on_days(job.study.valuation_date, flows["date"], amounts)
        for amounts in (flows["amount"].clip(lower=0), flows["amount"].clip(upper=0))
    )
    value, bonuses = outgo.value(curve), section.discretionary_benefits
    if bonuses > value:
        cause = f"it is more than the outgo is worth, {value:,.0f}"
        raise job.refusal(f"{key}.discretionary_benefits", cause, "Include future bonuses in the cash flows")
    _warn_of_gaps(job, name, value + income.value(curve))
    return OtherBusiness(
        outgo,
        income,
        {str(risk): charge for risk, charge in section.charges.items()},
        {str(risk): amount for risk, amount in section.absorbed.items()},
        bonuses / value if bonuses else 0,
        bool(bonuses or section.with_profits),
        section.capital_at_risk,
        section.unit_linked,
        section.unit_linked_expenses,
    )


def _warn_of_gaps(job: Job, name: str, value: float) -> None:
    section, key = job.study.other_business[name], f"other_business.{name}"
    if value < 0:
        message = say(
            "other-business-negative",
            "[{key}] is worth {value:money}, which adds to own funds. Check that outgo is positive in its file.",
            key=key,
            value=value,
        )
        warn(message, first_page=True)
    if "charges" not in section.model_fields_set:
        message = say(
            "other-business-no-charges",
            "[{key}] bears no life risk, so the SCR and the risk margin are too low. Enter its charges.",
            key=key,
        )
        warn(message, first_page=True)
    if section.with_profits is None and not section.discretionary_benefits:
        warn(
            say(
                "other-business-no-profits",
                "[{key}] is taken to share no profits, and counts in the linear MCR for 2.1% and not 3.7%. If it does,"
                " enter with_profits and discretionary_benefits.",
                key=key,
            )
        )
    if job.study.solvency.earned_premiums is None:
        warn(
            say(
                "other-business-no-premiums",
                "Operational risk leaves out the premiums of [{key}], and may be too low. Enter"
                " solvency.earned_premiums.",
                key=key,
            )
        )
