"""The risk margin: the cost of holding underwriting and operational capital until the books have run off."""

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS
from orsaflow.actuarial.liabilities.cover import total_outgo, value_from
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.operational import operational_risk
from orsaflow.actuarial.solvency.rules import Rules, aggregate
from orsaflow.actuarial.solvency.underwriting import underwriting_risk


def capital_run_off(sheet: BalanceSheet, rules: Rules) -> dict[str, Floats]:
    """By year t, valued at t on the forward curve. `margin_cost` is today's, and adds up to the risk margin."""
    curve = sheet.market.curve
    gross, net = (value_from(total_outgo(covers, curve), curve) for covers in (sheet.gross, sheet.net))
    charges, life = underwriting_risk(sheet.net, "life", rules)
    health = underwriting_risk(sheet.net, "health", rules)[1]
    bscr = aggregate({"life": life, "health": health}, rules.value("module_correlations"))
    earned = sheet.earned_premiums()
    operational = operational_risk(bscr, gross, earned[1 : HORIZON + 1], earned[:HORIZON], rules)
    scr = bscr + operational
    return {f"scr_{risk}": charge for risk, charge in charges.items()} | {
        "best_estimate": net,
        "scr_life": life,
        "scr_health": health,
        "scr_operational": operational,
        "scr": scr,
        "margin_cost": scr * _cost_of_one(sheet, rules),
    }


def shortcuts(sheet: BalanceSheet, run_off: dict[str, Floats], rules: Rules) -> dict[str, float]:
    """The proportional and duration methods. Neither may be used where a best estimate is negative."""
    best_estimate, scr, curve = run_off["best_estimate"], run_off["scr"][0], sheet.market.curve
    if best_estimate[0] <= 0 or best_estimate.min() < -1e-9 * best_estimate[0]:
        return {}
    proportional = scr / best_estimate[0] * best_estimate @ _cost_of_one(sheet, rules)
    outgo = total_outgo(sheet.net, curve)
    times = outgo.times
    duration = (outgo * (times / (1 + curve.spot(np.maximum(times, 1e-6))))).value(curve) / best_estimate[0]
    # The duration method has no years to weigh, so it takes the mean weight of the proportional one.
    decay = np.average(_decay(rules), weights=best_estimate * curve.discount(YEARS + 1))
    rate = sheet.market.basic.spot(rules["margin_duration_maturity"])
    by_duration = rules["cost_of_capital"] * decay * duration * scr / (1 + rate)
    return {"risk_margin_proportional": float(proportional), "risk_margin_duration": float(by_duration)}


def _decay(rules: Rules) -> Floats:
    return np.asarray(np.maximum(rules["margin_decay"] ** YEARS, rules["margin_decay_floor"]))


def _cost_of_one(sheet: BalanceSheet, rules: Rules) -> Floats:
    return rules["cost_of_capital"] * _decay(rules) * sheet.market.basic.discount(YEARS + 1)
