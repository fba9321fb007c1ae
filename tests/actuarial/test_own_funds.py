"""Deferred tax, tiers, paid treaties, other business and the risk margin's curve."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.liabilities.other_business import OtherBusiness
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty, LoanTreaty
from orsaflow.actuarial.solvency.balance_sheet import Reinsurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.own_funds import Tiers, eligible
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from support import YEAR_END
from support.books import insurer, loans, two_payments, valued_loans

ZERO, FLAT = Curve.flat(0), Curve.flat(0.03)


@pytest.mark.parametrize(
    ("tiers", "for_scr", "for_mcr"),
    [
        ((80, 10, 20, 5), (80, 10, 20, 5), (80, 10, 8, 0)),
        ((80, 30, 20, 40), (80, 20, 30, 15), (80, 20, 8, 0)),
        ((80, 0, 45, 40), (80, 0, 45, 5), (80, 0, 8, 0)),
        ((-10, 70, 0, 5), (-10, 0, 50, 0), (-10, 0, 8, 0)),
    ],
)
def test_the_limits_on_tiers(tiers, for_scr, for_mcr):
    assert np.array(eligible(Tiers(*tiers), 100, 40, RULES_2016)) == pytest.approx(np.array([for_scr, for_mcr]))


@given(st.tuples(*[st.floats(0, 1e3)] * 4), st.floats(1, 1e3))
def test_eligible_funds_keep_within_article_82(tiers, scr):
    counted = eligible(Tiers(*tiers), scr, scr / 4, RULES_2016)[0]
    assert sum(counted) <= sum(tiers) + 1e-9
    assert counted.restricted <= 0.2 * (counted.unrestricted + counted.restricted) + 1e-9
    assert counted.tier_2 + counted.tier_3 <= 0.5 * scr + 1e-9


@pytest.mark.parametrize(
    ("left", "liability", "asset", "absorbed"), [(100, 5, 0, 7), (90, 2.5, 0, 4.5), (76, 0, 1, 1), (60, 0, 2, 0)]
)
def test_deferred_tax_moves_with_net_assets(left, liability, asset, absorbed):
    shares = [{"kind": "equity_type_1", "market_value": 100}]
    firm = insurer(FLAT, assets=shares, tax_rate=0.25, deferred_tax_liability=5, future_profits=8).anchored(RULES_2016)
    found = replace(firm, assets=firm.assets.scaled(left / 100)).position(RULES_2016)
    expected = {"deferred_tax_liability": liability, "tier_3": asset, "adjustment_tax": -absorbed}
    expected |= {"own_funds": left - liability + asset, "eligible_own_funds_mcr": left - liability}
    assert {item: found[item] for item in expected} == pytest.approx(expected)


def test_the_other_rules_lower_margin_is_taxed_and_dividends_are_not_own_funds():
    terms = {"tax_rate": 0.25, "deferred_tax_liability": 5, "foreseeable_dividends": 3, "subordinated": (0, 20, 0)}
    firm = insurer(ZERO, two_payments(), assets=[{"market_value": 200}], **terms).anchored(RULES_2016)
    old, new = firm.position(RULES_2016), firm.position(RULES_2027)
    assert old["own_funds"] == pytest.approx(200 - 75 - old["risk_margin"] - 5 - 3)
    assert old["solvency_ratio"] == pytest.approx((old["own_funds"] - 20) / old["scr"] + 0.5)
    assert new["own_funds"] - old["own_funds"] == pytest.approx(0.75 * (old["risk_margin"] - new["risk_margin"]))


def test_without_a_treaty_the_firm_is_the_same_whether_its_premium_was_paid_or_not():
    def without(cash, paid):
        treaties, rated = [AnnuityTreaty("t", 0.8, 0.05, paid=paid)], {"t": Reinsurer("Re", 2)}
        firm = insurer(ZERO, two_payments(), assets=[{"market_value": cash}], treaties=treaties, reinsurers=rated)
        return firm.position(RULES_2016, gross=True)

    never = insurer(ZERO, two_payments(), assets=[{"market_value": 100}]).position(RULES_2016)
    assert without(100 - 1.05 * 60, True) == pytest.approx(never)
    assert without(100, False) == pytest.approx(never)


def test_the_risk_margin_is_that_of_the_curve_without_its_volatility_adjustment():
    def firm(curve):
        borrowers = valued_loans(loans({"term_months": 120, "premium_rate": 0.01}), curve, treaty=LoanTreaty(0.3))
        treaties, rated = [AnnuityTreaty("t", 0.4, 0.1, swap=True)], {"t": Reinsurer("Re", 3)}
        return insurer(curve, two_payments(curve, expense_loading=0.02), borrowers, None, treaties, reinsurers=rated)

    higher = Curve.flat(0.04)
    adjusted = firm(higher)
    adjusted = replace(adjusted, portfolio=replace(adjusted.portfolio, basic=FLAT), market=Market(higher, FLAT))
    found, basic = adjusted.position(RULES_2016), firm(FLAT).position(RULES_2016)
    assert found["risk_margin"] == pytest.approx(basic["risk_margin"], rel=1e-12)
    assert found["scr_longevity"] < 0.99 * basic["scr_longevity"]
    assert adjusted.portfolio.revalued(Curve.flat(0.05)).basic.spot(10) == pytest.approx(0.04)


def test_a_later_gross_charge_holds_the_bonuses_declared_by_then():
    firm = insurer(FLAT, two_payments(FLAT, profit_sharing=ProfitSharing(0.9, 0.01)))
    assert capital_run_off(firm.sheet(), RULES_2016)["scr_longevity"][1] == pytest.approx(5 * (1 + 0.017 / 1.01) / 1.03)


def savings(**terms):
    days = [date(2025, 12, 31), date(2026, 12, 31)]
    outgo, income = CashFlows.on_days(YEAR_END, days, [60, 40]), CashFlows.on_days(YEAR_END, days[:1], [-10])
    return OtherBusiness(outgo, income, **terms)


def with_other(business, curve, *assets):
    firm = insurer(curve, assets=assets)
    return replace(firm, portfolio=replace(firm.portfolio, others=(business,))).position(RULES_2016)


def test_other_business_worked_out():
    business = savings(
        charges={"lapse": 12, "property": 1},
        absorbed={"lapse": 4, "property": 11},
        discretionary_share=0.2,
        with_profits=True,
        capital_at_risk=1000,
        unit_linked=500,
        unit_linked_expenses=4,
    )
    found = with_other(business, ZERO, {"kind": "property", "market_value": 120})
    gross, net = (np.sqrt(life**2 + market**2 + 0.5 * life * market) for life, market in ((12, 31), (8, 20)))
    expected = {"best_estimate": 90, "discretionary_benefits": 20, "bscr": gross, "adjustment_provisions": net - gross}
    expected |= {"scr_operational": 0.0045 * 90 + 1, "mcr_linear": 0.037 * 70 - 0.052 * 20 + 0.007 * 500 + 0.7}
    expected["risk_margin"] = 0.06 * (1.4 * (8 + 1) + 0.0045 * (90 + 40))  # 40% of it is left after a year
    assert {item: found[item] for item in expected} == pytest.approx(expected)


def test_other_business_bears_interest_risk_on_its_guaranteed_part():
    found = with_other(savings(discretionary_share=0.5, with_profits=True), FLAT, {"market_value": 120})
    assert found["scr_interest"] == pytest.approx(20 / 1.0075 + 20 / 1.0105**2 - 20 / 1.03 - 20 / 1.03**2)


def test_the_lapse_shock_that_counts_is_the_worst_after_bonuses():
    terms = {"charges": {"lapse_mass": 10, "lapse_down": 7}, "absorbed": {"lapse_mass": 5}, "with_profits": True}
    assert with_other(savings(discretionary_share=0.2, **terms), ZERO)["scr_lapse"] == 7
