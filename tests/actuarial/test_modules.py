"""Default, concentration, currency, specific spreads and health catastrophe, against the regulation's formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.liabilities.disability import Incapacity
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty, LoanTreaty
from orsaflow.actuarial.solvency.balance_sheet import Reinsurer
from orsaflow.actuarial.solvency.default import Exposure, type_1_risk
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.position import position
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from support import period_table
from support.books import insurer, loans, two_payments, valued_loans

ZERO, FLAT = Curve.flat(0), Curve.flat(0.03)


def type_1(*exposures):
    listed = [Exposure(name, probability, np.array([loss])) for name, probability, loss in exposures]
    return type_1_risk(listed, RULES_2016, 1)[0]


def one_name(probability, loss):
    return 3 * np.sqrt(probability * (1 - probability)) * loss


def held(*rows, **firm):
    return insurer(FLAT, assets=rows, **firm).position(RULES_2016)


def test_type_1_meets_the_figures_of_the_solvency2_package():
    assert type_1(("a", 0.0005, 30_531_483.24)) == pytest.approx(2_047_602.07, abs=0.01)
    four = ("a", 0.0005, 5e6), ("b", 0.0005, 3e6), ("c", 0.0024, 2e6), ("d", 0.0001, 8e6)
    assert type_1(*four) == pytest.approx(737_959.40, abs=0.01)


def test_type_1_steps_up_with_the_deviation_and_pools_a_name():
    assert type_1(("a", 0.012, 100)) == pytest.approx(5 / 3 * one_name(0.012, 100))
    assert type_1(("a", 0.042, 100)) == 100
    assert type_1(("a", 0.0001, 75), ("a", 0.0005, 25)) == pytest.approx(one_name(0.0002, 100))


def test_banks_and_debtors():
    rows = {"market_value": 100, "issuer": "Bank", "credit_step": 2}, {"market_value": 900}
    found = held(*rows, receivables=40, overdue_receivables=10)
    first, second = one_name(0.0005, 100), 0.15 * 40 + 0.9 * 10
    assert found["scr_default"] == pytest.approx(np.sqrt(first**2 + 1.5 * first * second + second**2))
    assert found["own_funds"] == 1050
    assert held({"market_value": 100, "issuer": "Bank"})["scr_default"] == pytest.approx(5 / 3 * one_name(0.005, 100))
    assert held(*rows, given={"default": 3})["scr_default"] == 3


@pytest.mark.parametrize("collateral", [0, 12])
def test_a_reinsurer_s_default_today_and_in_the_risk_margin(collateral):
    """It owes 40% of 75 and saves 40% of 21. A year on, those are 25 and 5, and a third of the collateral is left."""
    firm = insurer(
        ZERO, two_payments(), treaties=[AnnuityTreaty("t", 0.4, 0)], reinsurers={"t": Reinsurer("Re", 3, collateral)}
    ).anchored(RULES_2016)
    default = one_name(0.0024, 0.5 * 0.4 * np.array([75 + 10.5, 25 + 2.5]) - 0.5 * collateral * np.array([1, 1 / 3]))
    life = 0.6 * np.array([21, 5])
    scr = np.sqrt(life**2 + 0.5 * life * default + default**2) + 0.0045 * np.array([75, 25])
    expected = {"scr_default": default[0], "risk_margin": 0.06 * scr.sum()}
    expected["best_estimate"] = 45 + 0.5 * 0.0024 / 0.9976 * 0.4 * (50 + 2 * 25)
    found, sheet = firm.position(RULES_2016), firm.sheet()
    assert {item: found[item] for item in expected} == pytest.approx(expected)
    gross, net = (tuple(cover.next_year(ZERO) for cover in covers) for covers in (sheet.gross, sheet.net))
    assert position(replace(sheet, gross=gross, net=net), RULES_2016)["scr_default"] == pytest.approx(default[1])


def test_a_swap_that_is_a_debt_still_bears_default_and_treaties_share_what_they_save():
    treaties = [AnnuityTreaty("tail", 1, 0, from_year=1), AnnuityTreaty("swap", 0.5, 0.1, swap=True)]
    saved = 21 - 5  # each pays benefits worth 25
    for treaty, owed in (("tail", 25), ("swap", 0)):
        firm = insurer(ZERO, two_payments(), treaties=treaties, reinsurers={treaty: Reinsurer("Re", 2)})
        found = firm.position(RULES_2016)
        assert found["scr_default"] == pytest.approx(one_name(0.0005, 0.5 * (owed + 0.5 * saved / 2)))
        assert found["expected_default"] == pytest.approx(0.5 * 0.0005 / 0.9995 * 2 * owed)


def test_the_loans_reinsurer_owes_claims_less_premiums():
    valued = valued_loans(loans({"principal": 1e6}), FLAT, treaty=LoanTreaty(0.4))
    firm = insurer(FLAT, loans=valued, reinsurers={"loan_quota_share": Reinsurer("Re", 2)})
    whole = firm.position(RULES_2016, gross=True)
    loss = 0.5 * 0.4 * (whole["best_estimate"] + 0.5 * whole["scr_life"])
    assert firm.position(RULES_2016)["scr_default"] == pytest.approx(one_name(0.0005, loss))


@pytest.mark.parametrize(
    ("kind", "step", "duration", "loss"),
    [
        ("covered_bond", 0, 4, 2.8),
        ("covered_bond", 1, 22, 4.5 + 0.5 * 17),
        ("covered_bond", 2, 4, 5.6),
        ("other_government_bond", 1, 30, 0),
        ("other_government_bond", 2, 12, 9.4),
        ("other_government_bond", 5, 7, 27.5),
        ("other_government_bond", None, 7, 18.4),
        ("government_bond", 4, 7, 0),
    ],
)
def test_spreads_of_specific_exposures(kind, step, duration, loss):
    row = {"kind": kind, "market_value": 100, "credit_step": step, "modified_duration": duration}
    assert held(row)["scr_spread"] == pytest.approx(loss)


def test_concentration_and_currency_worked_out():
    def row(kind, value, issuer, step=None, **more):
        return {
            "kind": kind,
            "market_value": value,
            "issuer": issuer,
            "credit_step": step,
            "modified_duration": 3,
        } | more

    found = held(
        row("government_bond", 400, "France"),
        row("corporate_bond", 30, "Bank", 1),
        row("equity_type_1", 10, "Bank"),  # with its bonds, a mean step of exactly 2
        row("covered_bond", 200, "Bank", 0),
        row("other_government_bond", 60, "Mexico", 3, currency="MXN"),
        row("property", 150, "Tower", currency="EUR"),
        row("equity_type_1", 150, None, currency="USD"),
        row("cash", 500, "Bank", 1),
    )
    charges = [0.21 * (40 - 30), 0.12 * (200 - 150), 0.21 * (60 - 15), 0.12 * (150 - 100)]
    assert found["scr_concentration"] == pytest.approx(np.linalg.norm(charges))
    assert found["scr_currency"] == pytest.approx(0.25 * 210)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6), st.floats(1, 1e3)), min_size=1, max_size=8))
def test_splitting_a_holding_changes_no_charge(bonds):
    rows = [
        {"kind": "corporate_bond", "issuer": f"n{name}", "credit_step": step, "market_value": value}
        | {"modified_duration": 4}
        for name, step, value in bonds
    ]
    halves = [row | {"market_value": row["market_value"] / 2} for row in rows] * 2
    assert held(*halves[::-1]) == pytest.approx(held(*rows))


def test_health_catastrophe_worked_out():
    """Instalments of 100 for five years, paid from the 4th to the 36th month; nobody dies or falls ill."""
    incapacity = Incapacity({"male": np.zeros(151)}, {"male": np.zeros((151, 36))}, 3, 36)
    frame = loans({"principal": 6000, "term_months": 60, "disability_cover": 1})
    valued = valued_loans(frame, ZERO, {"male": period_table(50, [0] * 9 + [1])}, incapacity=incapacity)
    firm = insurer(ZERO, loans=valued)
    today, in_three_years = (
        np.hypot(0.000075 * 100 * months, 0.0005 * 100 * (0.035 * months + 0.165 * 9)) for months in (33, 21)
    )
    assert firm.position(RULES_2016)["scr_health_catastrophe"] == pytest.approx(today)
    assert capital_run_off(firm.sheet(), RULES_2016)["scr_health"][3] == pytest.approx(in_three_years)


@pytest.mark.parametrize(
    ("up", "at_19", "at_20", "ufr"), [(True, 0.0469, 0.0463, 0.0345), (False, 0.0101, 0.01, 0.0315)]
)
def test_2027_shocks_are_extrapolated_whatever_the_curve(up, at_19, at_20, ufr):
    def at_60(rate_19, rate_20, ufr):
        last, ultimate = np.log((1 + rate_20) ** 20 / (1 + rate_19) ** 19), np.log1p(ufr)
        forward = ultimate + (last - ultimate) * (1 - np.exp(-0.11 * 40)) / (0.11 * 40)
        return ((1 + rate_20) ** 20 * np.exp(40 * forward)) ** (1 / 60) - 1

    shocked = Market(FLAT, FLAT).shocked(RULES_2027, up)
    assert shocked.spot(60) == pytest.approx(0.03 + at_60(at_19, at_20, ufr) - at_60(0.03, 0.03, 0.033))


def test_the_floor_holds_after_the_extrapolation():
    low = Curve.flat(-0.008)
    assert Market(low, low).shocked(RULES_2027, False).spot(MATURITIES[19:]).min() == pytest.approx(-0.00893)
