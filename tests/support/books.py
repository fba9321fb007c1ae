"""Small books, assets and insurers, built without files."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.loans import LoanBook, LoanTerms
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, NO_LOAN_TREATY, cede
from orsaflow.actuarial.solvency.balance_sheet import Firm
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.schemas.inputs import ASSETS, LOANS
from support import YEAR_END, french_basis, official, period_table, policies

ZERO = Curve.flat(0)


def death_basis():
    return {"male": official("TH00-02"), "female": official("TF00-02")}


def _frame(table, identifier, defaults, rows):
    frame = pd.DataFrame([defaults | row | {identifier: str(n), "line": n + 2} for n, row in enumerate(rows)])
    for column in frame.filter(like="_date"):
        frame[column] = pd.to_datetime(frame[column])
    return table.validate(frame)


def loans(*rows):
    defaults = {"sex": "male", "birth_date": "1974-12-31", "start_date": YEAR_END, "principal": 1200, "term_months": 12}
    defaults |= {"loan_rate": 0, "premium_rate": 0, "cover": 1, "premium_basis": "initial", "premium_type": "level"}
    return _frame(LOANS, "policy_id", defaults | {"disability_cover": 0, "disability_premium_rate": 0}, rows)


def holdings(*rows):
    return _frame(ASSETS, "asset_id", {"kind": "cash"}, rows)


def valued_loans(frame, curve, basis=None, treaty=NO_LOAN_TREATY, incapacity=None, lapse=(0,), **terms):
    book = LoanBook.from_frame(frame, YEAR_END, LoanTerms(np.array(lapse, float), **terms), incapacity)
    return ValuedLoans.of(book, book.rates(basis or death_basis()), curve, treaty)


def valued_annuities(frame, curve, basis=None, expense=0, **terms):
    book = AnnuityBook(**vars(AnnuityBook.from_frame(frame, YEAR_END, expense, 0.02)) | terms)
    return ValuedAnnuities.of(book, book.rates(basis or french_basis()), curve)


def insurer(curve, annuities=None, loans=None, assets=None, treaties=(), symmetric_adjustment=0, **firm):
    cession = cede(treaties, annuities.cover().payments(curve), curve) if treaties else NO_CESSION
    held = Assets.from_frame(holdings(*assets), YEAR_END, curve) if assets else None
    market = Market(curve, curve, symmetric_adjustment)
    return Insurer(Portfolio(curve, annuities, loans, cession), held, market, Firm(**firm))


def two_payments(curve=ZERO, **terms):
    """100 a year in arrears, paid with probability 1/2 then 1/4; after the longevity shock, 0.6 then 0.36."""
    halving = {"male": period_table(70, [0.5, 0.5, 1])}
    return valued_annuities(policies({"birth_date": "1954-12-31", "annual_amount": 100}), curve, halving, **terms)
