"""The capital of an annuity book over its run-off, and the risk margin that pays for it."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.valuation import Valuation
from orsaflow.actuarial.solvency.rules import Rules


def capital_run_off(valuation: Valuation, curve: Curve, expense_inflation: float, rules: Rules) -> pd.DataFrame:
    """A row for each year t from 0, valued at t on today's forward curve, for the expected survivors.

    `valuation` must hold the longevity shock. The column `margin_cost` adds up to the risk margin.
    An annuity only gains from lower mortality, so the mortality and catastrophe shocks cost nothing.
    """
    t = np.arange(len(valuation.payments))
    discount = curve.discount(t)
    best_estimate = valuation.value_from / discount
    longevity = np.maximum(valuation.shocked_from / discount - best_estimate, 0)
    expense = _expense_charge(valuation.expenses_value, expense_inflation, rules) / discount
    life = np.sqrt(longevity**2 + expense**2 + 2 * rules.longevity_expense_correlation * longevity * expense)
    operational = np.minimum(
        rules.operational_cap * life, rules.operational_share_of_provisions * np.maximum(best_estimate, 0)
    )
    scr = life + operational
    weight = np.maximum(rules.margin_decay**t, rules.margin_floor)
    return pd.DataFrame(
        {
            "t": t,
            "best_estimate": best_estimate,
            "scr_longevity": longevity,
            "scr_expense": expense,
            "scr_life": life,
            "scr_operational": operational,
            "scr": scr,
            "margin_cost": rules.cost_of_capital * weight * scr * curve.discount(t + 1),
        }
    )


def capital_today(run_off: pd.DataFrame) -> dict[str, float]:
    """With no market or default risk, the basic SCR is the life module."""
    today = run_off.iloc[0]
    return {
        "best_estimate": today["best_estimate"],
        "risk_margin": run_off["margin_cost"].sum(),
        "scr_longevity": today["scr_longevity"],
        "scr_expense": today["scr_expense"],
        "scr_life": today["scr_life"],
        "bscr": today["scr_life"],
        "scr_operational": today["scr_operational"],
        "scr": today["scr"],
    }


def _expense_charge(expenses_value: Floats, inflation: float, rules: Rules) -> Floats:
    """For each t, today's value of the extra expenses when the shock starts at t."""
    year = np.arange(len(expenses_value))
    since_shock = year - year[:, None]
    faster = 1 + rules.expense_inflation_shock / (1 + inflation)
    extra = np.where(since_shock >= 0, (1 + rules.expense_shock) * faster**since_shock - 1, 0)
    return np.asarray((extra * expenses_value).sum(axis=1))
