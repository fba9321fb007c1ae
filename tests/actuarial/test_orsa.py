from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty
from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.reverse import breaking_shocks
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from orsaflow.example import synthetic_annuities, synthetic_assets, synthetic_loans
from support import YEAR_END, french_basis, period_table, policies
from support.books import insurer, loans, valued_annuities, valued_loans

CURVE, ZERO = Curve(np.linspace(0.01, 0.03, 40)), Curve.flat(0)
BOOK = policies(*synthetic_annuities(15, YEAR_END).to_dict("records"))
CENTRAL = Stress()


def whole_firm(basis=None, total=2e6, **more):
    annuities = valued_annuities(BOOK, CURVE, basis, 40, profit_sharing=ProfitSharing(0.9, 0.015))
    borrowers = valued_loans(loans(*synthetic_loans(15, YEAR_END).to_dict("records")), CURVE, lapse=[0.04])
    return insurer(CURVE, annuities, borrowers, synthetic_assets(total, YEAR_END).to_dict("records"), **more)


def certain(assets, **firm):
    """100 a year for two years, with no risk but a negligible operational one."""
    frame = policies({"birth_date": "1954-12-31", "annual_amount": 100})
    return insurer(ZERO, valued_annuities(frame, ZERO, {"male": period_table(70, [0, 0, 1])}), assets=assets, **firm)


def test_the_surplus_earns_the_forward_rates_and_nothing_leaks():
    firm = whole_firm(treaties=[AnnuityTreaty("", 0.2, 0.05, 3), AnnuityTreaty("", 0.3, 0.02, swap=True)])
    years = project(firm, Plan(YEAR_END, 6), CENTRAL)
    surplus = (years["own_funds"] + years["risk_margin"]) * CURVE.discount(np.arange(7))
    assert surplus.to_numpy() == pytest.approx(surplus[0], rel=1e-9)
    assert years["scr_life"].to_numpy() == pytest.approx(capital_run_off(firm.sheet(), RULES_2016)["scr_life"][:7])
    assert years["scr_property"].to_numpy()[1:] == pytest.approx(0.25 * 0.06 * years["assets"][1:], rel=0.02)


def test_the_rules_change_in_2027():
    firm = whole_firm()
    years = project(firm, Plan(YEAR_END, 4), CENTRAL)
    assert years[["year", "rules"]].to_numpy().tolist()[2:4] == [[2026, "2016"], [2027, "2027"]]
    scr, later = capital_run_off(firm.sheet(), RULES_2027)["scr"][3:], np.arange(148)
    margin = 0.0475 * np.maximum(0.96**later, 0.5) * scr @ CURVE.discount(later + 4) / CURVE.discount(3)
    assert years["risk_margin"][3] == pytest.approx(margin)
    assert project(firm, Plan(date(2026, 1, 31), 1), CENTRAL)["rules"].tolist() == ["2016", "2027"]


def test_returns_tax_and_dividends_worked_out():
    firm = certain([{"market_value": 1e7}], tax_rate=0.25)
    plan = Plan(YEAR_END, 2, {"cash": 0.01}, dividends=[5000, 1e9], payout=0.2)
    first, second = project(firm, plan, CENTRAL).to_dict("records")[1:]
    assert [first["tax"], first["dividend"]] == pytest.approx([25_000, 5000 + 15_000])
    assert first["assets"] == pytest.approx(1e7 + 1e5 - 100 - 45_000)
    assert second["own_funds"] == pytest.approx(4e6)  # the dividend stops at the MCR


def test_a_stress_loss_is_carried_forward_against_tax():
    firm = certain([{"kind": "property", "market_value": 1e7}], tax_rate=0.25)
    years = project(firm, Plan(YEAR_END, 2, {"property": 0.1}), Stress(property=0.1))
    assert years["tax"].tolist() == pytest.approx([0, 0, 0.25 * (0.9e6 + 0.1 * (9.9e6 - 100) - 1e6)])


def test_new_business_brings_its_margin_and_its_capital():
    plan = Plan(YEAR_END, 2, new_annuities=0.5, annuity_margin=0.1)
    years = project(certain([{"market_value": 1000}]), plan, CENTRAL)
    assert years["best_estimate"].tolist() == pytest.approx([200, 100 + 100, 50 + 100])
    assert years["assets"].tolist() == pytest.approx([1000, 900 + 110, 1010 - 150 + 110])
    closed, growing = (project(whole_firm(), Plan(YEAR_END, 1, new_loans=share), CENTRAL) for share in (0, 0.5))
    assert growing["scr_mortality"][1] == pytest.approx(closed["scr_mortality"][1] + 0.5 * closed["scr_mortality"][0])


def test_reinsured_new_business_pays_the_reinsurer_its_loading_and_fee():
    treaties = [AnnuityTreaty("", 0.5, 0.1), AnnuityTreaty("", 1, 0.02, swap=True)]
    years = project(certain([{"market_value": 1000}], treaties=treaties), Plan(YEAR_END, 1, new_annuities=1), CENTRAL)
    assert (years["own_funds"] + years["risk_margin"]).tolist() == pytest.approx([800 - 12, 800 - 24])


def test_a_shortfall_is_a_debt():
    years = project(certain([{"market_value": 50}]), Plan(YEAR_END, 3), CENTRAL)
    assert years["own_funds"].tolist() == pytest.approx([-150] * 4)


def test_a_longevity_stress_is_another_table():
    lighter = {sex: table.scaled(0.9) for sex, table in french_basis().items()}
    stressed = project(whole_firm(), Plan(YEAR_END, 2), Stress(longevity=0.1))
    rebased = project(whole_firm(lighter), Plan(YEAR_END, 2), CENTRAL)
    assert stressed["solvency_ratio"].to_numpy() == pytest.approx(rebased["solvency_ratio"].to_numpy())


@pytest.mark.parametrize("stress", [Stress(longevity=0.5), Stress(trend=0.01, rates=-0.01), Stress(rates=0.02)])
def test_pooling_for_the_stresses_moves_no_figure_by_a_twentieth_of_a_percent(stress):
    frame = policies(*synthetic_annuities(1500, YEAR_END).to_dict("records"))
    valued = valued_annuities(frame, CURVE, expense=40, expense_loading=0.01, profit_sharing=ProfitSharing(0.9, 0.02))
    firm = insurer(CURVE, valued, assets=[{"market_value": 3e8}], treaties=[AnnuityTreaty("", 0.5, 0.1, 10)])
    restater = Restater.of(valued.book, valued.q, CURVE, valued.valuation)
    pooled = replace(firm, portfolio=replace(firm.portfolio, restater=restater))
    quick, exact = (project(own, Plan(YEAR_END, 3), stress) for own in (pooled, firm))
    for item in ("best_estimate", "scr_longevity", "risk_margin", "scr", "solvency_ratio"):
        assert quick[item].to_numpy() == pytest.approx(exact[item].to_numpy(), rel=5e-4)


def test_each_other_stress_worked_out():
    def today(firm, **stress):
        return project(firm, Plan(YEAR_END, 0), Stress(**stress)).iloc[0]

    halving = valued_annuities(policies({"birth_date": "1954-12-31"}), ZERO, {"male": period_table(70, [0.5, 0.5, 1])})
    assert today(insurer(ZERO, halving), trend=0.1)["best_estimate"] == pytest.approx(0.55 * (1 + 0.595))
    bond = {"kind": "corporate_bond", "market_value": 100, "maturity_date": "2026-12-31"}
    firm = certain([bond, {"kind": "equity_type_2", "market_value": 50}])
    crisis = today(firm, rates=0.01, spread=0.02, equity=0.3)
    assert [crisis["assets"], crisis["best_estimate"]] == pytest.approx(
        [100 / 1.03**2 + 35, 100 / 1.01 + 100 / 1.01**2]
    )
    lender = insurer(ZERO, loans=valued_loans(loans({"premium_rate": 0.1}), ZERO), assets=[{"market_value": 100}])
    hit = today(lender, pandemic=0.01, mass_lapse=0.4)
    assert [hit["assets"], hit["best_estimate"]] == pytest.approx([88, 0.99 * 0.6 * today(lender)["best_estimate"]])


def test_the_reverse_stress_takes_the_ratio_to_one():
    plan = Plan(YEAR_END, 3)
    opening = whole_firm().position(RULES_2016)
    firm = whole_firm(total=2e6 - opening["own_funds"] + 1.3 * opening["scr"])
    shocks = breaking_shocks(firm, plan)
    ratios = {name: project(firm, plan, Stress(longevity=cut))["solvency_ratio"] for name, cut in shocks.items()}
    assert [ratios["today"][0], ratios["plan"].min()] == pytest.approx([1, 1], abs=1e-3)
    assert breaking_shocks(whole_firm(total=1e5), plan) == {"today": 0, "plan": 0}
    assert breaking_shocks(whole_firm(total=1e9), plan) == {"today": None, "plan": None}
