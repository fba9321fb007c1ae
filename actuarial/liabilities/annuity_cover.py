"""The valued annuities as a cover."""

import numpy as np

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS, CashFlows
from orsaflow.actuarial.liabilities.cover import Cover, expense_charge, value_from
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, Cession
from orsaflow.actuarial.liabilities.valuation import EXPENSES, PAYMENTS, Valuation
from orsaflow.actuarial.solvency.rules import SHOCKS


def annuity_cover(book: AnnuityBook, valuation: Valuation, curve: Curve, cession: Cession = NO_CESSION) -> Cover:
    """`valuation` must hold the longevity shock. An annuity gains from every other shock to its lives."""
    sharing, payments = book.profit_sharing, valuation.payments
    paid = book.with_bonuses(payments, curve)
    loading = paid * book.expense_loading
    extra = valuation.shocked_from - np.triu(np.ones(HORIZON)) * valuation.values.sum(axis=1)[:, None]
    longevity = (extra[PAYMENTS] @ cession.retained + extra[EXPENSES].sum(axis=1)) / curve.discount(YEARS)
    revisable = book.revisable_share * value_from(paid * (cession.retained + book.expense_loading), curve)
    charges = {
        "longevity": np.maximum(longevity, 0),
        "expense": expense_charge(valuation.expenses, book.expense_inflation, curve)
        + expense_charge(loading, 0, curve),
        "revision": SHOCKS["revision_shock"] * revisable,
    }
    benefits, expenses = payments * cession.retained, valuation.expenses + loading
    return Cover("annuities", benefits, CashFlows(), expenses, cession.fixed_leg, charges, profit_sharing=sharing)
