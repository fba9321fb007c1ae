"""The valued annuities as a cover."""

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS, CashFlows
from orsaflow.actuarial.liabilities.cover import Cover, expense_charge
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, Cession
from orsaflow.actuarial.liabilities.valuation import EXPENSES, PAYMENTS, Valuation
from orsaflow.actuarial.solvency.rules import SHOCKS


def annuity_cover(book: AnnuityBook, valuation: Valuation, curve: Curve, cession: Cession = NO_CESSION) -> Cover:
    """`valuation` must hold the longevity shock. An annuity gains from every other shock to its lives."""
    sharing, payments = book.profit_sharing, valuation.payments
    paid = book.with_bonuses(payments, curve)
    loading, discount = paid * book.expense_loading, curve.discount(YEARS)
    extra = valuation.shocked_from - np.triu(np.ones(HORIZON)) * valuation.values.sum(axis=1)[:, None]

    def costs(counted: Floats) -> dict[str, Floats]:
        """`counted[t, year]` is the share of a year's payments that a shock at t revalues."""
        longer = (extra[PAYMENTS] * counted) @ cession.retained + extra[EXPENSES].sum(axis=1)
        revised = np.triu(counted * cession.retained + book.expense_loading) @ paid.values(curve)
        return {
            "longevity": np.maximum(longer, 0) / discount,
            "revision": SHOCKS["revision_shock"] * book.revisable_share * revised / discount,
        }

    charges, absorbed = costs(np.ones((HORIZON, HORIZON))), {}
    if sharing:
        # Art. 83: only guaranteed benefits are revalued, and at t those hold the bonuses declared by then.
        with_bonuses, net = paid.values(curve), charges
        guaranteed = np.divide(payments.values(curve), with_bonuses, out=np.ones(HORIZON), where=with_bonuses > 0)
        charges = costs(sharing.multiples(curve, YEARS.astype(np.float64))[:, None] * guaranteed)
        absorbed = {risk: charges[risk] - net[risk] for risk in net}
    charges["expense"] = expense_charge(valuation.expenses, book.expense_inflation, curve)
    charges["expense"] += expense_charge(loading, 0, curve)
    return Cover(
        "annuities",
        payments * cession.retained,
        CashFlows(),
        valuation.expenses + loading,
        cession.fixed_leg,
        charges,
        profit_sharing=sharing,
        absorbed=absorbed,
        ceded=cession.shares,
    )
