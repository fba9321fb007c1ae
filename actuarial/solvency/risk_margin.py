"""The risk margin: the cost of the capital that another insurer would hold until the books have run off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS
from orsaflow.actuarial.liabilities.cover import rate_sensitivity, total_outgo, value_from
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.default import Recoverable, recoverables, reinsurers, type_1_risk
from orsaflow.actuarial.solvency.operational import operational_risk
from orsaflow.actuarial.solvency.rules import Rules, aggregate
from orsaflow.actuarial.solvency.underwriting import health_risk, underwriting_risk


def capital_run_off(sheet: BalanceSheet, rules: Rules, owed: Sequence[Recoverable] | None = None) -> dict[str, Floats]:
    """By year t, valued at t on the basic forward curve. `margin_cost` is today's, and adds up to the risk margin.

    `owed` saves working out the sheet's recoverables again.
    """
    if any(cover.unadjusted for cover in sheet.net):
        sheet, owed = _without_volatility_adjustment(sheet), None
    curve, correlations = sheet.market.curve, rules.value("module_correlations")
    if owed is None:
        owed = recoverables(sheet.gross, sheet.net, curve)
    gross, net = (value_from(total_outgo(covers, curve), curve) for covers in (sheet.gross, sheet.net))
    charges, life = underwriting_risk(sheet.net, "life", rules)
    modules = {
        "life": life,
        "health": health_risk(sheet.net, rules, {})["health"],
        "default": type_1_risk(list(reinsurers(sheet, owed, rules)), rules),
    }
    bscr, earned = aggregate(modules, correlations), sheet.earned_premiums()
    operational = operational_risk(bscr, gross, earned[1 : HORIZON + 1], earned[:HORIZON], rules)
    operational += rules["operational_unit_linked"] * sum(cover.unit_linked_expenses for cover in sheet.gross)
    scr = bscr + operational
    if any(cover.absorbed for cover in sheet.net):
        net_bscr = aggregate(modules | {"life": underwriting_risk(sheet.net, "life", rules, net=True)[1]}, correlations)
        scr -= np.clip(bscr - net_bscr, 0, sum(value_from(cover.bonuses(curve), curve) for cover in sheet.net))
    return {f"scr_{risk}": charge for risk, charge in (charges | modules).items()} | {
        "best_estimate": net,
        "scr_operational": operational,
        "scr": scr,
        "margin_cost": scr * _cost_of_one(sheet, rules),
    }


def health_share_of_margin(sheet: BalanceSheet, rules: Rules) -> float:
    """Art. 37(3): by what the health and life modules add to the capital over the run-off."""
    run_off = capital_run_off(sheet, rules)
    health, life = (run_off[module] @ _cost_of_one(sheet, rules) for module in ("scr_health", "scr_life"))
    return float(health / (health + life)) if health else 0.0


def _without_volatility_adjustment(sheet: BalanceSheet) -> BalanceSheet:
    """Art. 38: the insurer that takes the books over applies none."""
    gross, net = (tuple(cover.on_basic_curve() for cover in covers) for covers in (sheet.gross, sheet.net))
    return replace(sheet, gross=gross, net=net, market=replace(sheet.market, curve=sheet.market.basic))


def shortcuts(sheet: BalanceSheet, run_off: dict[str, Floats], rules: Rules) -> dict[str, float]:
    """The proportional and duration methods. Neither may be used where a best estimate is negative."""
    best_estimate, scr, curve = run_off["best_estimate"], run_off["scr"][0], sheet.market.basic
    if best_estimate[0] <= 0 or best_estimate.min() < -1e-9 * best_estimate[0]:
        return {}
    proportional = scr / best_estimate[0] * best_estimate @ _cost_of_one(sheet, rules)
    duration = rate_sensitivity(total_outgo(sheet.net, curve), curve) / best_estimate[0]
    # The duration method has no years to weigh, so it takes the mean weight of the proportional one.
    decay = np.average(_decay(rules), weights=best_estimate * curve.discount(YEARS + 1))
    rate = sheet.market.basic.spot(rules["margin_duration_maturity"])
    by_duration = rules["cost_of_capital"] * decay * duration * scr / (1 + rate)
    return {"risk_margin_proportional": float(proportional), "risk_margin_duration": float(by_duration)}


def _decay(rules: Rules) -> Floats:
    return np.asarray(np.maximum(rules["margin_decay"] ** YEARS, rules["margin_decay_floor"]))


def _cost_of_one(sheet: BalanceSheet, rules: Rules) -> Floats:
    return rules["cost_of_capital"] * _decay(rules) * sheet.market.basic.discount(YEARS + 1)
