from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty, LoanTreaty
from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.orsa.loan_sample import sampled
from orsaflow.actuarial.orsa.markets import Liquid, symmetric_adjustment
from orsaflow.actuarial.orsa.own_risk import with_own_longevity
from orsaflow.actuarial.orsa.plan import Action, Plan, Product
from orsaflow.actuarial.orsa.projection import Projector, project
from orsaflow.actuarial.orsa.reverse import SEARCHES, breaking_shocks
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.balance_sheet import Reinsurer
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from orsaflow.errors import OrsaflowWarning
from orsaflow.example import synthetic_annuities, synthetic_assets, synthetic_loans
from support import YEAR_END, period_table, policies
from support.books import insurer, loans, valued_annuities, valued_loans

CURVE, ZERO = Curve(np.linspace(0.01, 0.03, 40)), Curve.flat(0)
BOOK = policies(*synthetic_annuities(15, YEAR_END).to_dict("records"))
CENTRAL = Stress()
NO_SPREAD = {"government_bond": 0, "corporate_bond": 0}
NO_FLOOR = replace(RULES_2016.parameters["mcr_floor"], value=1)
CASH, SHARES = {"market_value": 1e7}, {"kind": "equity_type_1", "market_value": 1e7}


def whole_firm(total=2e6, **more):
    annuities = valued_annuities(BOOK, CURVE, None, 40, profit_sharing=ProfitSharing(0.9, 0.015))
    borrowers = valued_loans(loans(*synthetic_loans(15, YEAR_END).to_dict("records")), CURVE, lapse=[0.04])
    return insurer(CURVE, annuities, borrowers, synthetic_assets(total, YEAR_END).to_dict("records"), **more)


def certain(assets, curve=ZERO, amount=100, **firm):
    """An amount a year for two years, with no risk but a negligible operational one."""
    frame = policies({"birth_date": "1954-12-31", "annual_amount": amount})
    return insurer(curve, valued_annuities(frame, curve, {"male": period_table(70, [0, 0, 1])}), assets=assets, **firm)


def copies(firm, book, share, **terms):
    points = Portfolio(firm.portfolio.curve, **{book: getattr(firm.portfolio, book)})
    return Product([points], [share], in_copies=True, **terms)


def bond(maturity, value=100, kind="corporate_bond", **more):
    return {"kind": kind, "market_value": value, "maturity_date": f"{2024 + maturity}-12-31", "credit_step": 2} | more


@pytest.mark.parametrize("constant_mix", [False, True])
def test_the_surplus_earns_the_forward_rates_and_nothing_leaks(constant_mix):
    firm = whole_firm(treaties=[AnnuityTreaty("a", 0.2, 0.05, 3), AnnuityTreaty("b", 0.3, 0.02, swap=True)])
    years = project(firm, Plan(YEAR_END, 6, NO_SPREAD, constant_mix=constant_mix), CENTRAL)
    surplus = (years["own_funds"] + years["risk_margin"]) * CURVE.discount(np.arange(7))
    assert surplus.to_numpy() == pytest.approx(surplus[0], rel=1e-9)
    assert years["scr_life"].to_numpy() == pytest.approx(capital_run_off(firm.sheet(), RULES_2016)["scr_life"][:7])
    property_share = (years["scr_property"] / 0.25 / years["assets"]).to_numpy()[1:]
    assert (property_share == pytest.approx(0.06, rel=0.02)) == constant_mix


def test_a_bond_keeps_its_date_and_spread_and_its_coupons_buy_today_s_mix():
    held = [bond(3, nominal=100, coupon_rate=0.05), {"market_value": 300}]
    days = list(Projector(certain(held, amount=1), Plan(YEAR_END, 3, reinvestment_maturity=7)).years(CENTRAL))
    first, last = days[1].sheet.assets, days[3].sheet.assets
    assert first.value == pytest.approx([100, 303, 1])  # a coupon of 5, less an instalment of 1
    assert first.spread == pytest.approx([0.05, 0, 0.05])
    assert first.duration == pytest.approx([(1 - 1.05**-2) / 0.05, 0, (1 - 1.05**-7) / 0.05])
    assert days[1].flows["spread_income"] == pytest.approx(5)
    assert last.value[0] == 0
    assert last.total == pytest.approx(400 + 15 - 2 + 0.05 * (1 + 1 + 4.05 / 4))


def test_a_shortfall_sells_every_holding_in_proportion_and_the_default_maturity_is_the_mean():
    held = [bond(4, 300), bond(12, 100), {"kind": "property", "market_value": 600}]
    assert list(Projector(certain(held), Plan(YEAR_END, 1)).years(CENTRAL))[1].sheet.assets.value == pytest.approx(
        [270, 90, 540]
    )
    richer = list(Projector(certain(held), Plan(YEAR_END, 1, {"corporate_bond": 0.3})).years(CENTRAL))[1].sheet.assets
    assert richer.value == pytest.approx([300, 100, 612, 8])
    assert richer.times == pytest.approx([3, 11, 6, 5, 4, 3, 2, 1])


def test_held_bonds_shorten_and_a_constant_mix_does_not():
    firm = certain([bond(5, 1e6)])
    held, constant = (project(firm, Plan(YEAR_END, 2, constant_mix=mix), CENTRAL) for mix in (False, True))
    assert (held["scr_spread"] / held["assets"]).tolist() == pytest.approx([0.014 * years for years in (5, 4, 3)])
    assert (constant["scr_spread"] / constant["assets"]).tolist() == pytest.approx([0.07] * 3)


def test_the_rules_change_in_2027_and_the_gain_is_deferred_and_not_paid_out():
    firm = whole_firm(total=2e7, tax_rate=0.25, deferred_tax_liability=1e4)
    years = project(firm, Plan(YEAR_END, 4, payout=1), CENTRAL)
    assert years[["year", "rules"]].to_numpy().tolist()[2:4] == [[2026, "2016"], [2027, "2027"]]
    scr, later = capital_run_off(firm.sheet(), RULES_2027)["scr"][3:], np.arange(len(CURVE.spot()))[:148]
    margin = 0.0475 * np.maximum(0.96**later, 0.5) * scr @ CURVE.discount(later + 4) / CURVE.discount(3)
    assert years["risk_margin"][3] == pytest.approx(margin)
    gain = 0.06 * scr @ CURVE.discount(later + 4) / CURVE.discount(3) - margin
    assert years["deferred_tax_liability"].tolist() == pytest.approx([1e4] * 3 + [1e4 + 0.25 * gain] * 2)
    assert (years["own_funds"] - years["own_funds"][0]).tolist() == pytest.approx([0] * 3 + [0.75 * gain] * 2, abs=1e-6)
    assert project(firm, Plan(date(2026, 1, 31), 1), CENTRAL)["rules"].tolist() == ["2016", "2027"]


def test_returns_overheads_tax_and_dividends_worked_out():
    firm = certain([CASH], tax_rate=0.25, foreseeable_dividends=700)
    plan = Plan(YEAR_END, 2, {"cash": 0.01}, dividends=[5000, 1e9], payout=0.2, overheads=[20_000])
    today, first, second = project(firm, plan, CENTRAL).to_dict("records")
    assert [first["tax"], first["dividend"]] == pytest.approx([20_000, 700 + 5000 + 12_000])
    assert first["assets"] == pytest.approx(1e7 + 1e5 - 100 - 20_000 - 37_700)
    assert first["own_funds"] - today["own_funds"] == pytest.approx(80_000 - 37_000)
    assert second["own_funds"] == pytest.approx(4e6)  # the dividend stops at the MCR
    assert second["deferred_tax_liability"] == pytest.approx(0, abs=1e-6)
    dearer = project(firm, replace(plan, years=3), Stress(expenses=0.1, inflation=0.02, after_years=1))
    assert dearer["overheads"].tolist() == pytest.approx([0, 20_000, 22_000, 22_440])


def test_a_dividend_stops_at_the_firm_s_threshold_and_never_under_it():
    years = project(certain([SHARES] * 3, other_liabilities=5e6), Plan(YEAR_END, 2, {}, [2e7], 0, 1.6), CENTRAL)
    # The shares that pay for it take their charge with them: (25 − d) = 1.6 × 0.39 × (30 − d).
    assert years["dividend"][1] == pytest.approx((25e6 - 0.624 * 30e6) / 0.376, rel=1e-4)
    assert 1.6 <= years["solvency_ratio"].min() < 1.6 + 1e-6


def test_a_loss_uses_up_deferred_tax_and_later_gains_restore_it_before_any_tax_is_paid():
    firm = certain([{"kind": "property", "market_value": 1e7}], tax_rate=0.25, deferred_tax_liability=3e5)
    years = project(firm, Plan(YEAR_END, 2, {"property": 0.1}), Stress(property=0.1))
    assert years["tax"].tolist() == pytest.approx([0, 0, 0.25 * (0.9e6 + 0.1 * (9.9e6 - 100) - 1e6)])
    assert years["deferred_tax_liability"].tolist() == pytest.approx([5e4, 2.75e5, 3e5])
    assert years["adjustment_tax"].tolist() == pytest.approx([-5e4, -2.75e5, -3e5])


def test_a_fall_in_shares_lowers_the_symmetric_adjustment_for_three_years():
    years = project(certain([SHARES], symmetric_adjustment=0.02), Plan(YEAR_END, 5), Stress(equity=0.1, after_years=1))
    assert years["symmetric_adjustment"].tolist() == pytest.approx([0.02, -0.036, -0.052 / 3, 0.004 / 3, 0.02, 0.02])
    assert years["scr_equity"][1] == pytest.approx(0.9 * (1e7 - 100) * 0.354)
    assert [symmetric_adjustment(0.02, 0.4, 0, bound) for bound in (0.1, 0.13)] == pytest.approx([-0.1, -0.13])


def test_new_business_brings_its_margin_and_its_capital():
    firm = certain([{"market_value": 1000}])
    years = project(firm, Plan(YEAR_END, 2, products=[copies(firm, "annuities", 0.5, margin=0.1)]), CENTRAL)
    assert years["best_estimate"].tolist() == pytest.approx([200, 100 + 100, 50 + 100])
    assert years["assets"].tolist() == pytest.approx([1000, 900 + 110, 1010 - 150 + 110])
    by_premiums = Product([firm.portfolio], [440, 0], acquisition_cost=0.05, margin=0.1)
    years = project(firm, Plan(YEAR_END, 2, products=[by_premiums]), CENTRAL)
    assert years["new_business_value"].tolist() == pytest.approx([0, 440 - 400 - 22, 0])
    assert years["best_estimate"].tolist() == pytest.approx([200, 500, 200])


def test_new_loans_follow_the_principal_lent_and_bear_their_acquisition_cost():
    firm = insurer(ZERO, loans=valued_loans(loans({"premium_rate": 0.1}), ZERO), assets=[{"market_value": 100}])
    years = project(firm, Plan(YEAR_END, 1, products=[Product([firm.portfolio], [3600], False, 0.01)]), CENTRAL)
    assert years["best_estimate"][1] == pytest.approx(3 * years["best_estimate"][0])
    assert years["new_business_value"][1] == pytest.approx(-years["best_estimate"][1] - 36)


def test_reinsured_new_business_pays_the_reinsurer_its_loading_and_fee():
    treaties = [AnnuityTreaty("a", 0.5, 0.1), AnnuityTreaty("b", 1, 0.02, swap=True)]
    firm = certain([{"market_value": 1000}], treaties=treaties)
    years = project(firm, Plan(YEAR_END, 1, products=[copies(firm, "annuities", 1, treaties=treaties)]), CENTRAL)
    assert (years["own_funds"] + years["risk_margin"]).tolist() == pytest.approx([800 - 12, 800 - 24])


def test_a_later_stress_leaves_the_years_before_it_and_reaches_the_business_written_by_then():
    firm = certain([{"market_value": 1000}])
    plan = Plan(YEAR_END, 3, products=[copies(firm, "annuities", 1)])
    years = project(firm, plan, Stress(rates=0.1, after_years=2))
    assert years["best_estimate"].tolist() == pytest.approx([200, 300, *[200 / 1.1 + 100 / 1.21] * 2])
    assert years["new_business_value"].tolist() == pytest.approx([0] * 4, abs=1e-9)  # it is priced on the day's curve
    assert years["assets"][3] == pytest.approx(1100 * 1.1 - 200 + 100 / 1.1 + 100 / 1.21)


def test_a_shortfall_is_a_debt():
    years = project(certain([{"market_value": 50}]), Plan(YEAR_END, 3), CENTRAL)
    assert years["own_funds"].tolist() == pytest.approx([-150] * 4)


@pytest.mark.parametrize(
    "stress", [Stress(longevity=0.5), Stress(trend=0.01, rates=-0.01, expenses=0.2, inflation=0.02)]
)
def test_pooling_for_the_stresses_moves_no_figure_by_a_twentieth_of_a_percent(stress):
    frame = policies(*synthetic_annuities(1500, YEAR_END).to_dict("records"))
    valued = valued_annuities(frame, CURVE, expense=40, expense_loading=0.01, profit_sharing=ProfitSharing(0.9, 0.02))
    firm = insurer(CURVE, valued, assets=[{"market_value": 3e8}], treaties=[AnnuityTreaty("", 0.5, 0.1, 10)])
    restater = Restater.of(valued.book, valued.q, CURVE, valued.valuation)
    pooled = replace(firm, portfolio=replace(firm.portfolio, restater=restater))
    quick, exact = (project(own, Plan(YEAR_END, 3), stress) for own in (pooled, firm))
    for item in ("best_estimate", "scr_longevity", "scr_expense", "risk_margin", "scr", "solvency_ratio"):
        assert quick[item].to_numpy() == pytest.approx(exact[item].to_numpy(), rel=5e-4)


@pytest.mark.parametrize("stress", [Stress(longevity=0.2), Stress(trend=-0.01, rates=0.02, inflation=0.02)])
def test_a_sample_of_the_loans_gives_their_stressed_figures_within_one_percent(stress):
    frame = loans(*synthetic_loans(3000, YEAR_END).to_dict("records"))
    valued = valued_loans(frame, CURVE, treaty=LoanTreaty(0.3, 0.2), lapse=[0.04], annual_expense=15)
    firm = insurer(CURVE, loans=valued, assets=[CASH])
    quick = replace(firm, portfolio=replace(firm.portfolio, loans=sampled(valued, CURVE)))
    central, exact, restated = (
        project(*case)
        for case in [(firm, Plan(YEAR_END, 2), CENTRAL), *[(f, Plan(YEAR_END, 2), stress) for f in (firm, quick)]]
    )
    assert abs(exact["best_estimate"][0] / central["best_estimate"][0] - 1) > 0.05
    for item in ("best_estimate", "risk_margin", "scr"):
        assert restated[item].to_numpy() == pytest.approx(exact[item].to_numpy(), rel=1e-2)


def test_each_other_stress_worked_out():
    def today(firm, **stress):
        return project(firm, Plan(YEAR_END, 0), Stress(**stress)).iloc[0]

    halving = valued_annuities(policies({"birth_date": "1954-12-31"}), ZERO, {"male": period_table(70, [0.5, 0.5, 1])})
    assert today(insurer(ZERO, halving), trend=0.1)["best_estimate"] == pytest.approx(0.55 * (1 + 0.595))
    firm = certain([bond(2), bond(3, 10, "government_bond"), {"kind": "equity_type_2", "market_value": 50}])
    crisis = today(firm, rates=0.01, spread=0.02, sovereign_spread=0.01, equity=0.3)
    assert [crisis["assets"], crisis["best_estimate"]] == pytest.approx(
        [100 / 1.03**2 + 10 / 1.02**3 + 35, 100 / 1.01 + 100 / 1.01**2]
    )
    lender = insurer(ZERO, loans=valued_loans(loans({"premium_rate": 0.1}), ZERO), assets=[{"market_value": 100}])
    hit = today(lender, pandemic=0.01, mass_lapse=0.4)
    assert [hit["assets"], hit["best_estimate"]] == pytest.approx([88, 0.99 * 0.6 * today(lender)["best_estimate"]])


def test_a_reinsurer_s_default_loses_a_share_of_what_its_collateral_does_not_cover():
    terms = {"treaties": [AnnuityTreaty("quota", 0.5, 0, paid=True)], "reinsurers": {"quota": Reinsurer("Re", 2, 40)}}
    years = project(
        certain([{"market_value": 1000}], **terms), Plan(YEAR_END, 2), Stress(reinsurer_default=0.5, after_years=1)
    )
    assert years["assets"].tolist() == pytest.approx([1000, 950 + 20 + 0.5 * 30, 885])
    assert [years["best_estimate"][1], years["scr_default"][1]] == pytest.approx([100, 0])
    assert years["scr_default"][0] > 0


def test_rates_that_smith_wilson_cannot_extend_move_in_parallel_with_a_warning():
    with pytest.warns(OrsaflowWarning, match="move in parallel"):
        change = Liquid(np.arange(1.0, 21), False, 0.03, 0.01, 60).change(Curve.flat(0.03), 0.1)
    assert change == pytest.approx(0.1)


def test_each_action_fires_under_its_threshold_and_only_the_suspension_more_than_once():
    firm = certain([SHARES, CASH], other_liabilities=1.2e7, tax_rate=0.25, deferred_tax_liability=1e5)
    firm = replace(
        firm, rules=tuple(replace(r, parameters={**r.parameters, "mcr_floor": NO_FLOOR}) for r in firm.rules)
    )

    crash = Stress(equity=0.5, after_years=1)

    def managed(*actions, stress=crash):
        return project(firm, Plan(YEAR_END, 3, dividends=[1e4], actions=actions), stress)

    before = managed()
    level = 2.07
    assert (before["solvency_ratio"] < level).tolist() == [False, True, True, True]
    raised = managed(Action(9, raise_capital=5e5, raise_debt=3e6, debt_rate=0.06), stress=CENTRAL)
    assert raised["capital_raised"].tolist() == [5e5, 0, 0, 0]
    assert raised["interest"].tolist() == pytest.approx([0, 1.8e5, 1.8e5, 1.8e5])
    assert raised["own_funds"][0] == pytest.approx(before["own_funds"][0] + 3.5e6)
    assert raised["deferred_tax_liability"][0] == pytest.approx(1e5)
    assert raised["eligible_own_funds"][0] == pytest.approx(before["own_funds"][0] + 5e5 + 0.5 * raised["scr"][0])
    sold = managed(Action(level, sell_shares=0.5))
    assert sold["shares_sold"].tolist() == pytest.approx([0, 2.5e6, 0, 0], rel=1e-3)
    assert sold["scr_equity"][1] == pytest.approx(0.5 * before["scr_equity"][1])
    assert sold["own_funds"][1] == pytest.approx(before["own_funds"][1])
    suspended = managed(Action(level, suspend_dividend=True))
    assert suspended["dividend"].tolist() == [0, 1e4, 0, 0]
    assert suspended["dividend_withheld"].tolist() == [0, 0, 1e4, 1e4]


def test_the_firm_s_own_longevity_risk_at_20_percent_is_the_standard_formula():
    firm = whole_firm(treaties=[AnnuityTreaty("swap", 0.3, 0.02, swap=True)], tax_rate=0.25, deferred_tax_liability=1e4)
    firm = firm.anchored(RULES_2016)
    standard, same, half = firm.position(RULES_2016), *(with_own_longevity(firm, RULES_2016, cut) for cut in (0.2, 0.1))
    for item in ("scr_longevity", "scr_life_net", "scr"):
        assert same[item] == pytest.approx(standard[item], rel=1e-6)
    assert 0.45 < half["scr_longevity"] / standard["scr_longevity"] < 0.5
    assert [half["own_funds"], half["adjustment_tax"]] == pytest.approx([standard["own_funds"], -1e4])


def test_each_reverse_stress_takes_the_ratio_to_one():
    plan = Plan(YEAR_END, 2, overheads=[5000])
    opening = whole_firm().position(RULES_2016)
    firm = whole_firm(other_liabilities=opening["own_funds"] - 1.12 * opening["scr"])
    shocks = breaking_shocks(firm, plan, SEARCHES)
    assert all(shocks[kind]["today"] > 0 and shocks[kind]["plan"] > 0 for kind in SEARCHES)
    for kind, (key, sign, _) in SEARCHES.items():
        for horizon, size in shocks[kind].items():
            ratios = project(firm, plan, Stress(**{key: sign * size}))["solvency_ratio"]
            assert (ratios[0] if horizon == "today" else ratios.min()) == pytest.approx(1, abs=2e-3), kind
    assert breaking_shocks(whole_firm(total=1e5), plan, ["equity"]) == {"equity": {"today": 0, "plan": 0}}
    assert breaking_shocks(whole_firm(total=1e9), plan, ["equity"]) == {"equity": {"today": None, "plan": None}}
