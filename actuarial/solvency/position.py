"""From a balance sheet to the SCR, the MCR, own funds and the solvency ratio."""

from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.market import market_risk
from orsaflow.actuarial.solvency.operational import operational_risk
from orsaflow.actuarial.solvency.risk_margin import capital_run_off, shortcuts
from orsaflow.actuarial.solvency.rules import Rules, aggregate
from orsaflow.actuarial.solvency.underwriting import underwriting_risk

Position = dict[str, float]  # by item of the table `capital`


def position(sheet: BalanceSheet, rules: Rules) -> Position:
    """With no assets there is no market risk, own funds or ratio."""
    items = _provisions(sheet, rules) | _underwriting(sheet, rules)
    items |= _scr(sheet, items, rules)
    items |= _mcr(sheet, items, rules)
    if sheet.assets:
        debts = {
            "reinsurance_payable": sheet.payable,
            "other_liabilities": sheet.firm.other_liabilities,
            "deferred_tax_liability": sheet.firm.deferred_tax_liability,
        }
        own_funds = sheet.assets.total - items["best_estimate"] - items["risk_margin"] - sum(debts.values())
        items |= debts | {"assets": sheet.assets.total, "own_funds": own_funds, "mcr_ratio": own_funds / items["mcr"]}
        if items["scr"] > 0:
            items["solvency_ratio"] = own_funds / items["scr"]
    return {item: float(value) + 0.0 for item, value in items.items()}  # and no negative zero


def _provisions(sheet: BalanceSheet, rules: Rules) -> Position:
    curve, run_off = sheet.market.curve, capital_run_off(sheet, rules)
    gross, net = (total_outgo(covers, curve).value(curve) for covers in (sheet.gross, sheet.net))
    return {
        "best_estimate": net,
        "best_estimate_gross": gross,
        "best_estimate_ceded": gross - net,
        "discretionary_benefits": sum((cover.payments(curve) - cover.benefits).value(curve) for cover in sheet.net),
        "risk_margin": run_off["margin_cost"].sum(),
    } | shortcuts(sheet, run_off, rules)


def _underwriting(sheet: BalanceSheet, rules: Rules) -> Position:
    charges, life = underwriting_risk(sheet.net, "life", rules)
    items = {f"scr_{risk}": charge[0] for risk, charge in charges.items()} | {"scr_life": life[0]}
    charges, slt = underwriting_risk(sheet.net, "health", rules)
    if any(cover.module == "health" for cover in sheet.net):
        items |= {f"scr_health_{risk}": charge[0] for risk, charge in charges.items()}
    parts = {name: sheet.firm.given.get(name, 0) for name in ("health_non_slt", "health_catastrophe")}
    parts["health_slt"] = slt[0]
    parts["health"] = aggregate(parts, rules.value("health_correlations"))
    return items | {f"scr_{name}": amount for name, amount in parts.items()}


def _scr(sheet: BalanceSheet, known: Position, rules: Rules) -> Position:
    firm = sheet.firm
    market: dict[str, float] = {}
    net_market = 0.0
    if assets := sheet.assets:
        invested = assets.scaled(max(0, 1 - sheet.payable / assets.total) if assets.total else 0)
        market, net_market = market_risk(invested, sheet.net, sheet.market, rules, firm.given)
    given = {name: firm.given.get(name, 0) for name in ("default", "non_life")}
    modules = given | {"market": market.get("market", 0), "life": known["scr_life"], "health": known["scr_health"]}
    intangibles = rules["intangibles_shock"] * firm.given.get("intangible_assets", 0)
    correlations = rules.value("module_correlations")
    diversified = aggregate(modules, correlations)
    bscr, net_bscr = diversified + intangibles, aggregate(modules | {"market": net_market}, correlations) + intangibles

    before, last = sheet.earned_premiums()[:2]
    operational = operational_risk(bscr, known["best_estimate_gross"], last, before, rules)
    by_provisions = -max(0, min(bscr - net_bscr, known["discretionary_benefits"]))
    loss = bscr + operational + by_provisions
    by_tax = -min(firm.tax_rate * loss, firm.deferred_tax_liability + firm.tax_rate * firm.future_profits)
    return {f"scr_{name}": amount for name, amount in (market | given).items()} | {
        "scr_market_net": net_market,
        "diversification": diversified - sum(modules.values()),
        "scr_intangibles": intangibles,
        "bscr": bscr,
        "bscr_net": net_bscr,
        "scr_operational": operational,
        "adjustment_provisions": by_provisions,
        "adjustment_tax": by_tax,
        "scr": loss + by_tax,
    }


def _mcr(sheet: BalanceSheet, known: Position, rules: Rules) -> Position:
    curve, discretionary = sheet.market.curve, known["discretionary_benefits"]
    with_profits = total_outgo((cover for cover in sheet.net if cover.profit_sharing), curve).value(curve)
    guaranteed, other = max(0, with_profits - discretionary), max(0, known["best_estimate"] - with_profits)
    at_risk = sum(cover.capital_at_risk[0] for cover in sheet.net)
    linear = (
        rules["mcr_guaranteed"] * guaranteed
        - rules["mcr_discretionary"] * discretionary
        + rules["mcr_other"] * other
        + rules["mcr_capital_at_risk"] * at_risk
    )
    lowest, highest = (rules[name] * known["scr"] for name in ("mcr_lowest_share", "mcr_highest_share"))
    combined = min(max(linear, lowest), highest)
    return {
        "guaranteed_with_profits": guaranteed,
        "other_provisions": other,
        "capital_at_risk": at_risk,
        "mcr_linear": linear,
        "mcr_lowest": lowest,
        "mcr_highest": highest,
        "mcr_combined": combined,
        "mcr_floor": rules["mcr_floor"],
        "mcr": max(rules["mcr_floor"], combined),
    }
