"""The book's best estimate, standard-formula capital and risk margin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.liabilities.valuation import Valuation, value_book
from orsaflow.actuarial.solvency.life import capital_run_off, capital_today
from orsaflow.actuarial.solvency.rules import ALL_RULES, LONGEVITY_SHOCK
from orsaflow.actuarial.tables.table import scale
from orsaflow.errors import warn
from orsaflow.schemas.catalogue import Tables
from orsaflow.schemas.study import EXPERIENCE
from orsaflow.tasks.job import Job
from orsaflow.tasks.preflight import check_cover
from orsaflow.tasks.step import results, step

MATURITIES = np.arange(1, 151)


@dataclass(frozen=True)
class ValuedBook:
    book: AnnuityBook
    basis: Basis
    q: Floats
    curve: Curve
    valuation: Valuation


@step("Tabulate the curve")
def tabulate_curve(curve: Curve) -> Tables:
    discount = curve.discount(MATURITIES)
    spot = discount ** (-1 / MATURITIES) - 1
    given = curve.spot_rates[: len(spot)] if len(curve.spot_rates) > 1 else np.resize(curve.spot_rates, len(spot))
    spot[: len(given)] = given  # to the bit
    return results(curve=pd.DataFrame({"maturity": MATURITIES, "spot_rate": spot, "discount_factor": discount}))


@step("Value the annuities")
def value_annuities(job: Job, policies: pd.DataFrame, basis: Basis, curve: Curve) -> ValuedBook:
    if job.study.basis_uses(EXPERIENCE):  # only now is it known at what age that table ends
        check_cover(job, basis, policies)
    book = job.book(policies)
    q = book.rates(basis)
    return ValuedBook(book, basis, q, curve, value_book(book, q, scale(q, 1 - LONGEVITY_SHOCK), curve))


@step("Compute the SCR and risk margin")
def compute_capital(job: Job, policies: pd.DataFrame, valued: ValuedBook) -> Tables:
    valuation, year = valued.valuation, job.study.valuation_date.year
    if job.study.curve and job.study.curve.volatility_adjustment:
        warn(
            "The risk margin is computed on the curve with the volatility adjustment, like every other figure. "
            "The regulation asks for the basic curve: take the margin from a run without the adjustment."
        )
    run_offs = {
        rules.name: capital_run_off(valuation, valued.curve, valued.book.expense_inflation, rules)
        for rules in ALL_RULES
    }
    return results(
        policy_values=policies[["policy_id"]].assign(
            best_estimate=valuation.best_estimate, scr_longevity=valuation.shocked - valuation.best_estimate
        ),
        cash_flows=pd.DataFrame(
            {
                "year": year + 1 + np.arange(len(valuation.payments)),
                "payments": valuation.payments,
                "expenses": valuation.expenses,
            }
        ),
        capital=pd.concat(
            pd.DataFrame(list(capital_today(run_off).items()), columns=["item", "value"]).assign(rules=rules)
            for rules, run_off in run_offs.items()
        ),
        capital_run_off=pd.concat(own.assign(rules=rules, year=year + own["t"]) for rules, own in run_offs.items()),
    )
