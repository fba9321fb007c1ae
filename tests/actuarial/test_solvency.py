from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.extrapolation import Extrapolation
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty, LoanTreaty
from orsaflow.actuarial.solvency.market import Market, shocked_rates
from orsaflow.actuarial.solvency.rules import ALL_RULES, RULES_2016, RULES_2027, aggregate, in_force
from orsaflow.example import synthetic_annuities, synthetic_assets, synthetic_loans
from support import YEAR_END, policies
from support.books import holdings, insurer, loans, two_payments, valued_annuities, valued_loans

ZERO, FLAT = Curve.flat(0), Curve.flat(0.03)


def bond(value, years, kind="government_bond", **more):
    return {"kind": kind, "market_value": value, "maturity_date": f"{2024 + years}-12-31"} | more


@pytest.mark.parametrize(
    ("rules", "rate", "maturity", "up", "down"),
    [
        (RULES_2016, 0.02, 1, 0.034, 0.005),
        (RULES_2016, 0.02, 10, 0.03, 0.0138),  # 42% of it is under the least rise, of one point
        (RULES_2016, -0.005, 5, 0.005, -0.005),
        (RULES_2016, 0.06, 55, 0.06 * 1.23, 0.06 * 0.755),
        (RULES_2027, 0.02, 1, 0.02 * 1.61 + 0.0214, 0.02 * 0.42 - 0.0116),
        (RULES_2027, 0.02, 10, 0.02 * 1.3 + 0.0105, 0.02 * 0.6 - 0.0061),
        (RULES_2027, -0.005, 1, -0.005 * 1.61 + 0.0214, -0.0125),
        (RULES_2027, -0.008, 20, -0.008 * 1.25 + 0.0088, -0.00893),
        (RULES_2027, 0.02, 55, 0.02 * 1.20875 + 0.00365, 0.02 * (1 - 0.59375) - 0.0009),
        (RULES_2027, 0.02, 100, 0.024, 0.016),
    ],
)
def test_rate_shocks_worked_out(rules, rate, maturity, up, down):
    shocked = [shocked_rates(np.full(150, rate), rules, rising)[maturity - 1] for rising in (True, False)]
    assert shocked == pytest.approx([up, down])


def test_the_volatility_adjustment_is_not_shocked():
    assert Market(Curve.flat(0.023), Curve.flat(0.02)).shocked(RULES_2016, True).spot(1) == pytest.approx(0.037)


def test_the_risk_margin_is_discounted_on_the_basic_curve():
    firm = replace(insurer(ZERO, two_payments()), market=Market(ZERO, Curve.flat(-0.01)))
    margin = 0.06 * ((21 + 0.0045 * 75) / 0.99 + (5 + 0.0045 * 25) / 0.99**2)
    assert firm.position(RULES_2016)["risk_margin"] == pytest.approx(margin)


def test_2027_shocks_are_extrapolated_again_to_a_shocked_ufr():
    market = Market(FLAT, FLAT).extrapolated(Extrapolation(0.033, 0.11, 20))
    up, down = (market.shocked(RULES_2027, rising) for rising in (True, False))
    assert up.spot(20) == pytest.approx(0.03 * 1.25 + 0.0088)
    assert [up.forward_rates(150)[-1], down.forward_rates(150)[-1]] == pytest.approx([0.0345, 0.0315], abs=1e-6)


def test_a_bond_keeps_the_spread_of_its_market_value():
    price = 5 / 1.04**0.5 + 105 / 1.04**1.5
    row = {"kind": "corporate_bond", "market_value": price, "nominal": 100, "coupon_rate": 0.05}
    assets = Assets.from_frame(holdings(row | {"maturity_date": "2026-06-30"}), YEAR_END, FLAT)
    assert assets.spread == pytest.approx([0.01])
    assert assets.on(Curve.flat(0.05)).total == pytest.approx(5 / 1.06**0.5 + 105 / 1.06**1.5)
    assert assets.duration == pytest.approx([(2.5 / 1.04**0.5 + 157.5 / 1.04**1.5) / 1.04 / price])


@pytest.mark.parametrize("more", [{}, {"maturity_date": "2044-12-31", "nominal": 90}])
def test_a_bond_known_by_its_duration_has_that_sensitivity(more):
    row = {"kind": "government_bond", "market_value": 100, "modified_duration": 14} | more
    assets = Assets.from_frame(holdings(row), YEAR_END, FLAT)
    assert assets.on(Curve.flat(0.03001)).total == pytest.approx(100 * (1 - 14e-5), abs=1e-5)


@pytest.mark.parametrize(
    ("step", "duration", "loss"),
    [(0, 0.4, 0.9), (2, 5, 7), (3, 12, 22), (None, 7, 18.4), (4, 20, 46.5), (6, 99, 100)],
)
def test_spread_risk(step, duration, loss):
    row = {"kind": "corporate_bond", "market_value": 100, "credit_step": step, "modified_duration": duration}
    assert insurer(FLAT, assets=[row]).position(RULES_2016)["scr_spread"] == pytest.approx(loss)


def test_market_module_worked_out():
    """Liabilities longer than the assets, so rates down count, with their correlations."""
    rows = [{"kind": kind, "market_value": 100} for kind in ("equity_type_1", "equity_type_2", "property")]
    rows.append({"kind": "corporate_bond", "market_value": 100, "credit_step": 3, "modified_duration": 0})
    firm = insurer(FLAT, two_payments(FLAT), assets=rows, symmetric_adjustment=0.12)
    today = 50 / 1.03 + 25 / 1.03**2
    for rules, bound, down, with_spread in (
        (RULES_2016, 0.10, (0.0075, 0.0105), 0.5),
        (RULES_2027, 0.12, (0.0010, 0.0048), 0.25),
    ):
        first, second = 39 + 100 * bound, 49 + 100 * bound
        interest = 50 / (1 + down[0]) + 25 / (1 + down[1]) ** 2 - today
        charges = np.array([interest, np.sqrt(first**2 + 1.5 * first * second + second**2), 25, 2.5])
        matrix = [[1, 0.5, 0.5, with_spread], [0.5, 1, 0.75, 0.75], [0.5, 0.75, 1, 0.5], [with_spread, 0.75, 0.5, 1]]
        found = firm.position(rules)
        assert [found["scr_interest"], found["scr_equity"]] == pytest.approx(charges[:2], abs=1e-4)
        assert found["scr_market"] == pytest.approx(np.sqrt(charges @ matrix @ charges), abs=1e-4)


def test_rates_up_are_not_correlated_with_shares():
    found = insurer(FLAT, assets=[bond(100, 1), {"kind": "equity_type_1", "market_value": 10}]).position(RULES_2016)
    assert found["scr_market"] == pytest.approx(np.hypot(100 * (1 - 1.03 / 1.051), 3.9))


def test_the_position_worked_out():
    found = insurer(
        ZERO,
        two_payments(),
        assets=[{"market_value": 200}],
        given={"default": 10, "intangible_assets": 5},
        other_liabilities=7,
        tax_rate=0.25,
        deferred_tax_liability=2,
        future_profits=4,
        earned_premiums=(50, 25),
    ).position(RULES_2016)
    bscr = np.sqrt(21**2 + 10**2 + 0.5 * 210) + 4
    operational = 0.04 * 50 + 0.04 * (50 - 30)
    # In a year, half are left, and the shock takes their last payment from 50 to 60.
    margin = 0.06 * (21 + operational + 5 + 0.0045 * 25)
    expected = {"best_estimate": 75, "scr_longevity": 21, "bscr": bscr, "scr_operational": operational}
    expected |= {"adjustment_tax": -3, "scr": bscr + operational - 3, "risk_margin": margin, "mcr": 4e6}
    expected |= {"own_funds": 116 - margin, "mcr_linear": 0.021 * 75, "mcr_combined": 0.25 * (bscr + operational - 3)}
    expected |= {"risk_margin_proportional": 0.06 * 23.8 * 4 / 3, "risk_margin_duration": 0.06 * 23.8 * 100 / 75}
    assert {item: found[item] for item in expected} == pytest.approx(expected)


def test_no_shortcut_with_a_negative_best_estimate():
    found = insurer(FLAT, loans=valued_loans(loans({"premium_rate": 0.1}), FLAT)).position(RULES_2016)
    assert found["best_estimate"] < 0 < found["risk_margin"]
    assert not {"risk_margin_proportional", "risk_margin_duration", "solvency_ratio"} & found.keys()


def test_loading_and_revision():
    valued = two_payments(expense_loading=0.02, revisable_share=0.5)
    found = insurer(ZERO, valued).position(RULES_2016)
    assert [found["best_estimate"], *valued.valuation.best_estimate] == pytest.approx([76.5, 76.5])
    assert found["scr_longevity"] == pytest.approx(21 * 1.02)
    assert found["scr_expense"] == pytest.approx(0.1 * 1 + (1.1 * 1.01 - 1) * 0.5)
    assert found["scr_revision"] == pytest.approx(0.03 * 0.5 * 76.5)


def test_bonuses_follow_the_forward_rates_and_absorb_a_fall():
    valued = two_payments(FLAT, profit_sharing=ProfitSharing(0.9, 0.01))
    found = insurer(FLAT, valued, assets=[{"market_value": 100}]).position(RULES_2016)
    growth, guaranteed = 1 + 0.017 / 1.01, 50 / 1.03 + 25 / 1.03**2
    best_estimate = 50 * growth / 1.03 + 25 * (growth / 1.03) ** 2
    assert [found["best_estimate"], *valued.valuation.best_estimate] == pytest.approx([best_estimate] * 2)
    assert found["mcr_linear"] == pytest.approx(0.037 * guaranteed - 0.052 * (best_estimate - guaranteed))
    assert found["scr_interest"] == pytest.approx(50 / 1.0075 + 25 / 1.0105**2 - guaranteed)
    second = 1 + (0.9 * (1.0105**2 / 1.0075 - 1) - 0.01) / 1.01
    assert found["scr_market_net"] == pytest.approx(50 / 1.0075 + 25 * second / 1.0105**2 - best_estimate)
    assert found["scr_longevity"] == pytest.approx(10 / 1.03 + 11 / 1.03**2)
    assert found["scr_life_net"] == pytest.approx(10 * growth / 1.03 + 11 * (growth / 1.03) ** 2)
    assert found["bscr_net"] > found["bscr"]
    assert found["adjustment_provisions"] == 0


@pytest.mark.parametrize(
    ("treaties", "net", "longevity", "payable", "cost"),
    [
        ([AnnuityTreaty("", 0.4, 0.1)], 45, 0.6 * 21, 33, 3),
        ([AnnuityTreaty("", 1, 0.2, from_year=1)], 50, 10, 30, 5),
        ([AnnuityTreaty("", 1, 0.2, from_year=1, paid=True)], 50, 10, 0, 5),
        ([AnnuityTreaty("", 0.4, 0.1, swap=True)], 78, 0.6 * 21, 0, 3),
        ([AnnuityTreaty("", 1, 0.2, from_year=1), AnnuityTreaty("", 0.5, 0.1, swap=True)], 52.5, 5, 30, 7.5),
    ],
)
def test_annuity_treaties_worked_out(treaties, net, longevity, payable, cost):
    firm = insurer(ZERO, two_payments(), assets=[{"market_value": 100}], treaties=treaties)
    found = firm.position(RULES_2016)
    assert [found["best_estimate"], found["scr_longevity"]] == pytest.approx([net, longevity])
    assert [found["reinsurance_payable"], firm.portfolio.cession.cost] == pytest.approx([payable, cost])
    assert found["own_funds"] + found["risk_margin"] == pytest.approx(100 - net - payable)


@settings(max_examples=8)
@given(seed=st.integers(0, 999), quota=st.floats(0, 1), swap=st.floats(0, 1), years=st.integers(1, 30))
def test_gross_is_ceded_plus_net_and_diversification_never_costs(seed, quota, swap, years):
    annuities = valued_annuities(
        policies(*synthetic_annuities(10, YEAR_END, seed).to_dict("records")), FLAT, expense=40
    )
    rows = loans(*synthetic_loans(10, YEAR_END, seed).to_dict("records"))
    borrowers = valued_loans(rows, FLAT, treaty=LoanTreaty(quota, 0.2), lapse=[0.05])
    treaties = [AnnuityTreaty("", quota, 0), AnnuityTreaty("", 0.5, 0, years), AnnuityTreaty("", swap, 0, swap=True)]
    firm = insurer(FLAT, annuities, borrowers, synthetic_assets(2e6, YEAR_END, seed).to_dict("records"), treaties)
    legs, payments = borrowers.gross[0].by_policy, annuities.valuation.payments.values(FLAT)
    ceded = quota * (legs["benefits"].sum() - 0.8 * legs["premiums"].sum() + payments.sum())
    ceded += (1 - quota) * 0.5 * payments[years:].sum()
    gross = annuities.valuation.best_estimate.sum() + legs["best_estimate"].sum()
    for rules in ALL_RULES:
        found = firm.position(rules)
        assert found["best_estimate"] + ceded == pytest.approx(gross)
        for total, parts in {
            "scr_life": ("mortality", "longevity", "expense", "revision", "lapse", "catastrophe"),
            "scr_market": ("interest", "equity", "property", "spread"),
            "bscr": ("market", "life"),
        }.items():
            assert 0 < found[total] <= sum(found[f"scr_{part}"] for part in parts)


@given(st.sampled_from(["underwriting", "health", "market", "module"]), st.lists(st.floats(0, 1e9), min_size=7))
def test_an_aggregate_never_exceeds_the_sum_of_its_parts(name, amounts):
    matrix = RULES_2016.value(f"{name}_correlations")
    charges = dict(zip(sorted({*matrix, *(key for row in matrix.values() for key in row)}), amounts, strict=False))
    assert 0 <= aggregate(charges, matrix) <= sum(charges.values()) * (1 + 1e-12) + 1e-150


def test_the_bridge_ends_on_the_2027_position():
    annuities = valued_annuities(policies({"birth_date": "1960-01-01", "annual_amount": 10}), FLAT)
    rows = [bond(100, 5, "corporate_bond"), {"kind": "equity_type_1", "market_value": 200}]
    firm = insurer(FLAT, annuities, assets=rows, symmetric_adjustment=0.12)
    firm = replace(firm, extrapolation=Extrapolation(0.033, 0.11, 20))
    steps = [after for _, after in firm.rules_bridge()]
    assert (steps[0], steps[-1]) == (firm.position(RULES_2016), firm.position(RULES_2027))
    assert len({step["solvency_ratio"] for step in steps}) == len(steps) == 7


def test_rules_by_date_and_overrides():
    assert [in_force(ALL_RULES, date(2027, 1, day)).name for day in (29, 30)] == ["2016", "2027"]
    old, new = (rules.overriding({"margin_decay": 0.965, "rates_up": {"1": 0.5}}) for rules in ALL_RULES)
    assert old == RULES_2016
    assert (new["margin_decay"], *new.by_maturity("rates_up", MATURITIES[:2])) == (0.965, 0.5, 0.53)


def test_later_rules_leave_the_underwriting_shocks_alone():
    """The books are shocked once, for both sets."""
    changed = [name for name, own in RULES_2027.parameters.items() if own != RULES_2016.parameters.get(name)]
    assert [name for name in changed if "_shock" in name or "lapse" in name or "recovery" in name] == ["ufr_shock"]
