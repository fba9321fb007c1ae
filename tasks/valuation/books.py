"""The books' cash flows and best estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.bands import BORROWER_BANDS, Bands, loans_by_policy
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.liabilities.loan_reserve import statutory_reserve
from orsaflow.actuarial.liabilities.loans import LoanBook
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.valuation import Valuation, value_book
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.plans.book_checks import refuse_gaps
from orsaflow.plans.books import SEXES, AnnuityPlan, LoanPlan
from orsaflow.plans.curves import Curves
from orsaflow.plans.reserves import ReservePlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results

_BENEFITS = {"annuities": "payments", "other": "other_business"}  # their column, by cover


@dataclass(frozen=True)
class ValuedBook(ValuedAnnuities):
    basis: Basis
    bands: Bands
    statutory: Valuation | None  # guaranteed payments, at the technical rate


@dataclass(frozen=True)
class ValuedLoanBook(ValuedLoans):
    bands: Bands
    reserve: Floats | None


@step("Tabulate the curve")
def tabulate_curve(curves: Curves) -> Tables:
    curve = curves.curve
    spot = curve.spot()
    given = curve.spot_rates[: len(spot)] if len(curve.spot_rates) > 1 else np.resize(curve.spot_rates, len(spot))
    spot[: len(given)] = given  # to the bit
    return results(
        curve=pd.DataFrame({"maturity": MATURITIES, "spot_rate": spot, "discount_factor": curve.discount(MATURITIES)}),
        curve_parameters=pd.DataFrame(list(curves.parameters.items()), columns=["parameter", "value"]),
    )


@step("Value the annuities on {key}")
def value_annuities(
    plan: AnnuityPlan, policies: pd.DataFrame, basis: Basis, curve: Curve, key: str, reserved_on: Basis | None = None
) -> ValuedBook:
    """The statutory reserve is on `reserved_on`, or else on the same basis."""
    book, reserve = plan.book(policies), plan.reserve
    _refuse_gaps(plan.file, policies, book, {key: basis, "annuities.reserve.basis": reserved_on})
    bands = Bands.of(policies["sex"].to_numpy(str), book.age)
    valued = ValuedAnnuities.of(book, book.rates(basis), curve, bands.of_policy)
    statutory = None
    if reserve:
        q = book.rates(reserved_on) if reserved_on else valued.q
        statutory = value_book(book.guaranteed(), q, q, Curve.flat(reserve.technical_rate), bands.of_policy)
    return ValuedBook(**vars(valued), basis=basis, bands=bands, statutory=statutory)


@step("Value the loans on {key}")
def value_loans(
    plan: LoanPlan, loans: pd.DataFrame, basis: Basis, curve: Curve, key: str, reserved_on: Basis | None = None
) -> ValuedLoanBook:
    book = plan.book(loans)
    _refuse_gaps(plan.file, loans, book, {key: basis, "loans.reserve.basis": reserved_on})
    reserve = None
    if terms := plan.reserve:
        given = loans["pure_premium_rate"].to_numpy() * (book.loans.cover if plan.terms.premium_on_cover else 1)
        pure = np.where(np.isnan(given), book.loans.premium_rate * (terms.pure_premium_share or 0), given)
        reserve = statutory_reserve(book, loans, plan.day, reserved_on or basis, terms.technical_rate, pure)
    bands = Bands.of(loans["sex"].to_numpy(str), book.loans.age, BORROWER_BANDS)
    valued = ValuedLoans.of(book, book.rates(basis), curve, plan.treaty)
    return ValuedLoanBook(**vars(valued), bands=bands, reserve=reserve)


def _refuse_gaps(
    file: str, policies: pd.DataFrame, book: AnnuityBook | LoanBook, bases: Mapping[str, Basis | None]
) -> None:
    """Only now is it known at what age an experience table ends."""
    refuse_gaps(file, policies, {key: (basis, book.gaps(basis)) for key, basis in bases.items() if basis})


@step("Tabulate the statutory reserves")
def tabulate_reserves(
    plans: Mapping[str, ReservePlan], annuities: ValuedBook | None, loans: ValuedLoanBook | None
) -> Tables:
    by_policy = {
        "annuities": annuities.statutory.best_estimate if annuities and annuities.statutory else None,
        "loans": loans.reserve if loans else None,
    }
    rows = [
        {"book": book, "technical_rate": plan.technical_rate, "factor": plan.factor, "reserve": reserves.sum()}
        | {f"{sex}_table": plan.tables.get(sex) for sex in SEXES}
        for book, plan in plans.items()
        if (reserves := by_policy[book]) is not None
    ]
    return results(statutory_reserves=pd.DataFrame(rows))


@step("Tabulate the annuities")
def tabulate_annuities(policies: pd.DataFrame, valued: ValuedBook) -> Tables:
    valuation = valued.valuation
    values = policies[["policy_id"]].assign(
        book="annuities",
        best_estimate=valuation.best_estimate,
        scr_longevity=valuation.shocked - valuation.best_estimate,
        scr_mortality=0.0,
    )
    if valued.statutory:
        values["reserve"] = valued.statutory.best_estimate
    return results(policy_values=values)


@step("Tabulate the loans")
def tabulate_loans(loans: pd.DataFrame, valued: ValuedLoanBook) -> Tables:
    death, *others = (each.by_policy for each in valued.gross)
    disability = others[0] if others else {"benefits": 0.0, "premiums": 0.0}
    commissions = valued.book.terms.commission * (death["premiums"] + disability["premiums"])
    values = loans[["policy_id"]].assign(
        book="loans",
        **loans_by_policy(valued.gross),
        reserve=np.nan if valued.reserve is None else valued.reserve,
        outstanding=valued.book.loans.outstanding(),
        claims_value=death["benefits"],
        premiums_value=death["premiums"],
        expenses_value=death["expenses"] + commissions,
        disability_value=disability["benefits"],
        disability_premiums_value=disability["premiums"],
    )
    return results(policy_values=values)


@step("Tabulate the cash flows")
def tabulate_cash_flows(year: int, insurer: Insurer) -> Tables:
    portfolio = insurer.portfolio
    curve, columns = portfolio.curve, dict.fromkeys(("payments", "claims", "expenses", "premiums"), CashFlows())
    provisions = []
    for cover, retained in zip(portfolio.gross, portfolio.net, strict=True):
        legs = {
            "benefits": cover.payments(curve),
            "expenses": cover.expenses + cover.agreed,
            "premiums": cover.premiums,
        }
        for leg, flows in legs.items():
            column = _BENEFITS.get(cover.name, "claims") if leg == "benefits" else leg
            columns[column] = columns.get(column, CashFlows()) + flows
        gross, net = cover.outgo(curve).value(curve), retained.outgo(curve).value(curve)
        values = {leg: flows.value(curve) for leg, flows in legs.items()}
        provisions.append({"cover": cover.name, **values, "gross": gross, "ceded": gross - net, "net": net})
    columns["recovered"] = total_outgo(portfolio.gross, curve) - total_outgo(portfolio.net, curve)
    by_year = pd.DataFrame({name: flows.by_year() for name, flows in columns.items()})
    by_year = by_year.iloc[: np.flatnonzero(by_year.any(axis=1)).max(initial=0) + 1]
    by_year["year"] = year + 1 + by_year.index
    by_cover = pd.DataFrame(provisions).groupby("cover", sort=False, as_index=False).sum()
    return results(cash_flows=by_year, provisions=by_cover)
