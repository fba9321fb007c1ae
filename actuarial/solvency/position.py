"""From a balance sheet to the SCR, the MCR, own funds and the solvency ratio."""

from collections.abc import Sequence

from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.default import Recoverable, default_risk, expected_default, recoverables
from orsaflow.actuarial.solvency.market import market_risk
from orsaflow.actuarial.solvency.operational import operational_risk
from orsaflow.actuarial.solvency.own_funds import available, deferred_tax, eligible
from orsaflow.actuarial.solvency.risk_margin import capital_run_off, shortcuts
from orsaflow.actuarial.solvency.rules import Rules, aggregate
from orsaflow.actuarial.solvency.underwriting import health_risk, underwriting_risk

Position = dict[str, float]  # by item of the table `capital`


class Liabilities:
    """The part of a position that no asset moves, for those who try many assets against the same books."""

    def __init__(self, sheet: BalanceSheet, rules: Rules) -> None:
        self.owed = recoverables(sheet.gross, sheet.net, sheet.market.curve) if sheet.firm.reinsurers else []
        self.items = _provisions(sheet, self.owed, rules) | _underwriting(sheet, rules)


def position(sheet: BalanceSheet, rules: Rules, liabilities: Liabilities | None = None) -> Position:
    """With no assets there is no market risk, own funds or ratio."""
    liabilities = liabilities or Liabilities(sheet, rules)
    owed, items = liabilities.owed, dict(liabilities.items)
    net_assets = _net_assets(sheet, items)
    tax = deferred_tax(sheet.firm, net_assets)
    items |= _scr(sheet, items | {"deferred_tax": tax}, owed, rules)
    items |= _mcr(sheet, items, rules)
    if sheet.assets:
        items |= {"assets": sheet.assets.total} | _own_funds(sheet, items, net_assets, tax, rules)
    return {item: float(value) + 0.0 for item, value in items.items()}  # and no negative zero


def net_assets_before_tax(sheet: BalanceSheet, rules: Rules, liabilities: Liabilities | None = None) -> float:
    """Before deferred tax, subordinated debt and foreseeable dividends."""
    return _net_assets(sheet, (liabilities or Liabilities(sheet, rules)).items)


def _provisions(sheet: BalanceSheet, owed: Sequence[Recoverable], rules: Rules) -> Position:
    curve, run_off = sheet.market.curve, capital_run_off(sheet, rules, owed)
    gross, net = (total_outgo(covers, curve).value(curve) for covers in (sheet.gross, sheet.net))
    lost = expected_default(owed, sheet.firm, curve, rules)
    return {
        "best_estimate": net + lost,
        "best_estimate_gross": gross,
        "best_estimate_ceded": gross - net - lost,
        "expected_default": lost,
        "discretionary_benefits": sum(cover.bonuses(curve).value(curve) for cover in sheet.net),
        "risk_margin": run_off["margin_cost"].sum(),
    } | shortcuts(sheet, run_off, rules)


def _net_assets(sheet: BalanceSheet, provisions: Position) -> float:
    firm = sheet.firm
    held = (sheet.assets.total if sheet.assets else 0) + firm.receivables + firm.overdue_receivables
    return held - provisions["best_estimate"] - provisions["risk_margin"] - sheet.payable - firm.other_liabilities


def _underwriting(sheet: BalanceSheet, rules: Rules) -> Position:
    charges, life = underwriting_risk(sheet.net, "life", rules)
    charges |= {"life": life, "life_net": life}
    if any(cover.absorbed for cover in sheet.net):
        charges["life_net"] = underwriting_risk(sheet.net, "life", rules, net=True)[1]
    if any(cover.module == "health" for cover in sheet.net):
        charges |= {f"health_{risk}": own for risk, own in underwriting_risk(sheet.net, "health", rules)[0].items()}
    charges |= health_risk(sheet.net, rules, sheet.firm.given)
    return {f"scr_{risk}": charge[0] for risk, charge in charges.items()}


def _scr(sheet: BalanceSheet, known: Position, owed: Sequence[Recoverable], rules: Rules) -> Position:
    firm, invested = sheet.firm, sheet.invested()
    market, net_market = market_risk(invested, sheet.net, sheet.market, rules, firm.given) if invested else ({}, {})
    others = default_risk(sheet, owed, rules) | {"non_life": firm.given.get("non_life", 0)}
    modules = {name: others[name] for name in ("default", "non_life")}
    modules |= {"market": market.get("market", 0), "life": known["scr_life"], "health": known["scr_health"]}
    net_modules = modules | {"market": net_market.get("market", 0), "life": known["scr_life_net"]}
    intangibles = rules["intangibles_shock"] * firm.given.get("intangible_assets", 0)
    diversified, net_diversified = (
        aggregate(own, rules.value("module_correlations")) for own in (modules, net_modules)
    )
    bscr, net_bscr = diversified + intangibles, net_diversified + intangibles

    before, last = sheet.earned_premiums()[:2]
    operational = operational_risk(bscr, known["best_estimate_gross"], last, before, rules)
    operational += rules["operational_unit_linked"] * sum(cover.unit_linked_expenses[0] for cover in sheet.gross)
    by_provisions = -max(0, min(bscr - net_bscr, known["discretionary_benefits"]))
    loss = bscr + operational + by_provisions
    by_tax = -min(firm.tax_rate * loss, known["deferred_tax"] + firm.tax_rate * firm.future_profits)
    return {f"scr_{name}": amount for name, amount in (market | others).items()} | {
        "scr_market_net": net_modules["market"],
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
    with_profits = total_outgo((cover for cover in sheet.net if cover.shares_profits), curve).value(curve)
    guaranteed, other = max(0, with_profits - discretionary), max(0, known["best_estimate"] - with_profits)
    at_risk = sum(cover.capital_at_risk[0] for cover in sheet.net)
    unit_linked = sum(cover.unit_linked[0] for cover in sheet.net)
    linear = (
        rules["mcr_guaranteed"] * guaranteed
        - rules["mcr_discretionary"] * discretionary
        + rules["mcr_unit_linked"] * unit_linked
        + rules["mcr_other"] * other
        + rules["mcr_capital_at_risk"] * at_risk
    )
    lowest, highest = (rules[name] * known["scr"] for name in ("mcr_lowest_share", "mcr_highest_share"))
    combined = min(max(linear, lowest), highest)
    return {
        "guaranteed_with_profits": guaranteed,
        "unit_linked": unit_linked,
        "other_provisions": other,
        "capital_at_risk": at_risk,
        "mcr_linear": linear,
        "mcr_lowest": lowest,
        "mcr_highest": highest,
        "mcr_combined": combined,
        "mcr_floor": rules["mcr_floor"],
        "mcr": max(rules["mcr_floor"], combined),
    }


def _own_funds(sheet: BalanceSheet, known: Position, net_assets: float, tax: float, rules: Rules) -> Position:
    firm, scr, mcr = sheet.firm, known["scr"], known["mcr"]
    own_funds = net_assets - tax - firm.foreseeable_dividends
    tiers = available(own_funds, max(-tax, 0), firm)
    for_scr, for_mcr = (sum(counted) for counted in eligible(tiers, scr, mcr, rules))
    return {
        "receivables": firm.receivables + firm.overdue_receivables,
        "reinsurance_payable": sheet.payable,
        "other_liabilities": firm.other_liabilities,
        "net_assets_before_tax": net_assets,
        "deferred_tax_liability": max(tax, 0),
        "deferred_tax_asset": max(-tax, 0),
        "foreseeable_dividends": firm.foreseeable_dividends,
        "own_funds": own_funds,
        "subordinated_debt": sum(firm.subordinated),
        "tier_1_unrestricted": tiers.unrestricted,
        "tier_1_restricted": tiers.restricted,
        "tier_2": tiers.tier_2,
        "tier_3": tiers.tier_3,
        "eligible_own_funds": for_scr,
        "eligible_own_funds_mcr": for_mcr,
        "mcr_ratio": for_mcr / mcr,
    } | ({"solvency_ratio": for_scr / scr} if scr > 0 else {})
