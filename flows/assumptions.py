"""The study keys that have a field of their own in the form."""

from collections.abc import Mapping
from typing import Any

KEYS = {  # by parameter of the flows
    "valuation_date": "valuation_date",
    "seed": "seed",
    "basis_factor": "basis.factor",
    "loans_basis_factor": "loans.basis.factor",
    "curve_shift": "curve.shift",
    "equity_change": "assets.equity_change",
    "annuity_expense": "annuities.annual_expense",
    "annuity_expense_inflation": "annuities.expense_inflation",
    "loan_expense": "loans.annual_expense",
    "loan_lapse": "loans.lapse",
    "dividends": "orsa.dividends",
    "new_annuities": "orsa.new_business.annuities",
    "new_loans": "orsa.new_business.loans",
}


def with_fields(overrides: Mapping[str, Any] | None, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A field that is filled in wins over the same key among the overrides."""
    filled = {key: parameters[name] for name, key in KEYS.items() if parameters.get(name) is not None}
    return dict(overrides or {}) | filled
