"""A row of the ORSA is what a study of that day's files would give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from support import SECTIONS, shared, write_study
from support.firm import (
    ANNUITIES,
    ASSETS,
    LOANS,
    RATES,
    capital_of,
    discount_of,
    insurer_of,
    later_firm,
    outgoes_of,
    repriced,
    scaled,
    tables_of,
    with_spreads,
    write_firm,
)

ORSA = (
    "[orsa]\nyears = 3\ndefault_stresses = false\nreverse_stress = false\nreinvestment_maturity = 8\ndividends = 2e5\n"
)
ITEMS = [
    "assets",
    "best_estimate",
    "risk_margin",
    "scr_life",
    "scr_health",
    "scr_market",
    "scr_spread",
    "scr_equity",
    "scr_concentration",
    "scr_currency",
    "scr_default",
    "scr_operational",
    "adjustment_tax",
    "scr",
    "mcr",
    "own_funds",
    "eligible_own_funds",
    "solvency_ratio",
]
EXPENSES = {
    f"{book}.{key}": value
    for book in ("annuities", "loans")
    for key, value in [("annual_expense", 2e4), ("expense_inflation", 0.02)]
}
DISABILITY = {"loans.disability": {"incidence": "incidence.csv", "recovery": "recovery.csv"}}
DISABLED = LOANS.assign(disability_cover=1, disability_premium_rate=0.002)


def tables(rate=0.02):
    return {"incidence_csv": f"age,incidence_rate\n18,{rate}\n", "recovery_csv": "month,recovery_rate\n1,0.3\n6,0.1\n"}


def row_of(result, scenario, year):
    return result["orsa"].set_index(["scenario", "year"]).loc[scenario, year]


def with_its_deferred_tax(study, keys, today, rules="2016", taxed=0):
    """A fresh study is told its deferred tax: today's, and a quarter of the untaxed change in net assets."""
    insurer = insurer_of(study, keys)
    (in_force,) = (own for own in insurer.rules if own.name == rules)
    change = insurer.position(in_force)["net_assets_before_tax"] - today["net_assets_before_tax"] - taxed
    firm = replace(insurer.firm, deferred_tax_liability=2e6 + 0.25 * change)
    return pd.Series(replace(insurer, firm=firm).position(in_force))


@pytest.fixture(scope="module")
def central(tmp_path_factory):
    return tables_of(write_firm(tmp_path_factory.mktemp("firm"), ORSA))


@pytest.mark.parametrize(("years", "rules"), [(1, "2016"), (2, "2016"), (3, "2027")])
def test_a_year_of_the_central_plan_is_a_fresh_study_of_the_aged_firm(tmp_path, central, years, rules):
    outgoes, paid = outgoes_of(central, years), central["orsa"].iloc[: years + 1][["tax", "dividend"]].sum()
    study, keys = later_firm(tmp_path, central, years, outgoes)
    fresh = with_its_deferred_tax(study, keys, capital_of(central), rules, taxed=3 * paid["tax"] - paid["dividend"])
    row = row_of(central, "central", 2024 + years)
    assert row[ITEMS].tolist() == pytest.approx(fresh[ITEMS].tolist(), rel=1e-8)
    assert min(row[["tax", "dividend", "scr_concentration", "scr_currency", "scr_default"]]) > 0
    assert row["eligible_own_funds"] < row["own_funds"]


def fall(assets, kind, share):
    return scaled(assets, 1 - share * (assets["kind"] == kind))


def wider(assets, discount, kind, change):
    return repriced(assets.assign(spread=assets["spread"] + change * (assets["kind"] == kind)), discount)


def after_pandemic(assets, _):
    months, rate = np.array([180 - 48, 240 - 18]), 1 + 0.02 / 12
    owed = LOANS["principal"] * (1 - rate**-months) / (1 - rate ** -LOANS["term_months"])
    return {
        "annuities": ANNUITIES.assign(annual_amount=0.99 * ANNUITIES["annual_amount"]),
        "loans": LOANS.assign(principal=0.99 * LOANS["principal"]),
        "assets": scaled(assets, 1 - 0.01 * 0.5 * owed.sum() / assets["market_value"].sum()),
    }


MOVED = {"curve.rates": {str(maturity): rate - 0.01 for maturity, rate in RATES.items()}}
SWAPS = {"curve": {"swaps": {str(maturity): rate for maturity, rate in RATES.items()}, "ufr": 0.033, "alpha": 0.1}}
# A stress; keys of both studies; the fresh study's other keys; and its files, from the assets and its own curve.
CASES = {
    "longevity": ({"longevity": 0.15}, {}, {"basis.factor": 0.85}, None),
    "trend": ({"trend": 0.01}, {}, {"basis.base_year": 2024, "basis.improvement": 0.01}, None),
    "pandemic": ({"pandemic": 0.01}, {}, {}, after_pandemic),
    "lapse": ({"mass_lapse": 0.4}, {}, {}, lambda *_: {"loans": LOANS.assign(principal=0.6 * LOANS["principal"])}),
    "rates": ({"rates": -0.01}, {}, MOVED, lambda assets, discount: {"assets": repriced(assets, discount)}),
    "swap rates": (
        {"rates": -0.01},
        SWAPS,
        {"curve": SWAPS["curve"] | {"swaps": MOVED["curve.rates"]}},
        lambda assets, discount: {"assets": repriced(assets, discount)},
    ),
    "spread": ({"spread": 0.02}, {}, {}, lambda *market: {"assets": wider(*market, "corporate_bond", 0.02)}),
    "sovereign": ({"sovereign_spread": 0.01}, {}, {}, lambda *m: {"assets": wider(*m, "government_bond", 0.01)}),
    "equity": (
        {"equity": 0.1},
        {},
        {"solvency.symmetric_adjustment": (0.9 * 1.12 - 1.08) / 2},
        lambda assets, _: {"assets": fall(assets, "equity_type_1", 0.1)},
    ),
    "property": ({"property": 0.3}, {}, {}, lambda assets, _: {"assets": fall(assets, "property", 0.3)}),
    "expenses": (
        {"expenses": 0.1, "inflation": 0.01},
        EXPENSES,
        {key: 2.2e4 if key.endswith("expense") else 0.03 for key in EXPENSES} | {"annuities.expense_loading": 0.022},
        None,
    ),
    "disability": ({"disability": 0.5}, DISABILITY, {}, lambda *_: tables(0.03)),
    "default": (
        {"reinsurer_default": 1},
        {"solvency.reinsurance.loan_quota_share": None},
        {"solvency.reinsurance.annuity_quota_share": None},
        None,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_row_of_a_stress_is_a_fresh_study_of_the_stressed_inputs(tmp_path, case):
    stress, both, keys, changed = CASES[case]
    files = {"loans": DISABLED, **tables()} if both is DISABILITY else {}
    both = both | {"solvency.earned_premiums": [2e5, 2e5]}
    study = write_firm(tmp_path / "today", ORSA, **files)
    today = tables_of(study, both | {"orsa.years": 1, "orsa.stresses.it": stress})
    if changed:
        discount = insurer_of(study, both | keys).market.curve.discount(np.arange(151))
        files |= changed(with_spreads(ASSETS, discount_of(today)), discount)
    fresh = with_its_deferred_tax(write_firm(tmp_path / "fresh", **files), both | keys, capital_of(today))
    row = row_of(today, "it", 2024)
    assert row[ITEMS].tolist() == pytest.approx(fresh[ITEMS].tolist(), rel=1e-7)
    assert row["solvency_ratio"] != pytest.approx(capital_of(today)["solvency_ratio"], rel=1e-4)


@pytest.mark.parametrize(
    "stress", [{"longevity": 0.2, "trend": 0.01, "pandemic": 0.01}, {"equity": 0.3, "spread": 0.01, "expenses": 0.5}]
)
def test_a_later_stress_is_a_stress_of_the_aged_firm(tmp_path, central, stress):
    keys = {"orsa.stresses.it": stress | {"after_years": 1}, "orsa.years": 1}
    late = tables_of(write_firm(tmp_path / "today", ORSA), keys)
    study, keys = later_firm(tmp_path / "aged", central, 1, outgoes_of(central, 1), ORSA)
    at_once = tables_of(study, keys | {"orsa.stresses.it": stress, "orsa.years": 1})
    assert row_of(late, "it", 2025)[ITEMS].tolist() == pytest.approx(
        row_of(at_once, "it", 2025)[ITEMS].tolist(), rel=1e-7
    )
    assert row_of(late, "it", 2024)[ITEMS].tolist() == pytest.approx(row_of(central, "central", 2024)[ITEMS].tolist())


def test_a_later_fall_in_rates_keeps_the_ufr_of_the_forward_curve(tmp_path, central):
    curve = {"curve": {"file": "curve.csv", "ufr": 0.033}}
    table = central["curve"][["maturity", "spot_rate"]].to_csv(index=False)
    keys = curve | {"orsa.stresses.it": {"rates": -0.01, "after_years": 2}}
    late = tables_of(write_firm(tmp_path / "today", ORSA, curve_csv=table), keys)
    study, keys = later_firm(tmp_path / "aged", central, 2, outgoes_of(central, 2), ORSA)
    at_once = tables_of(study, keys | {"orsa.stresses.it.rates": -0.01, "orsa.years": 1})
    assert row_of(late, "it", 2026)[ITEMS].tolist() == pytest.approx(
        row_of(at_once, "it", 2026)[ITEMS].tolist(), rel=1e-7
    )


def test_under_the_2027_extrapolation_a_fall_in_rates_is_extrapolated_again(tmp_path):
    def study(shift):
        rates = "".join(f"{maturity},{0.02 + maturity / 4000 + shift}\n" for maturity in range(1, 151))
        curve = 'file = "curve.csv"\nufr = 0.033\nextrapolation_2027 = true'
        young = "policy_id,sex,birth_date,annual_amount\n1,female,1980-12-31,1000\n"
        sections = SECTIONS.replace("flat = 0.02", curve) + ORSA
        return write_study(tmp_path, sections, curve_csv=f"maturity,spot_rate\n{rates}", book_csv=young)

    keys = {"valuation_date": "2027-12-31", "orsa.dividends": None}
    stressed = row_of(tables_of(study(0), keys | {"orsa.stresses.it.rates": -0.01}), "it", 2027)["best_estimate"]
    fresh = tables_of(study(-0.01), keys)
    assert stressed == pytest.approx(capital_of(fresh, "2027")["best_estimate"], rel=1e-9)
    assert stressed < 0.99 * capital_of(fresh, "2016")["best_estimate"]


def test_the_change_of_curve_in_2027_leaves_the_assets_their_market_value(tmp_path, central):
    changed = tables_of(write_firm(tmp_path, ORSA), {"curve.extrapolation_2027": True})
    assert row_of(changed, "central", 2026)[ITEMS].tolist() == pytest.approx(
        row_of(central, "central", 2026)[ITEMS].tolist()
    )
    with_it, without = (row_of(result, "central", 2027) for result in (changed, central))
    assert with_it["best_estimate"] != pytest.approx(without["best_estimate"], rel=1e-6)
    assert with_it["assets"] + with_it["tax"] == pytest.approx(without["assets"] + without["tax"], rel=1e-9)


def test_under_a_constant_mix_new_capital_buys_the_mix_and_a_loss_on_spreads_is_never_earned_back(tmp_path):
    keys = {"orsa.strategy": "constant-mix", "orsa.reinvestment_maturity": None, "orsa.dividends": None}
    keys |= {"solvency": {}, "orsa.stresses.it.spread": 0.02, "orsa.actions.more": {"below": 9, "raise_capital": 1e7}}
    result = tables_of(write_firm(tmp_path, ORSA), keys)
    assets = result["orsa"].pivot_table("assets", "year", "scenario")
    loss = (assets["central"] - assets["it"]).to_numpy()
    assert loss[0] > 1e6
    assert loss == pytest.approx(loss[0] / discount_of(result)[:4])
    managed = result["orsa_after_actions"].query("scenario == 'central'").set_index("year")
    year = (managed["assets"] > assets["central"] + 1).idxmax()
    before, after = row_of(result, "central", year), managed.loc[year]
    assert after["assets"] == pytest.approx(before["assets"] + 1e7)
    assert after["scr_spread"] == pytest.approx(before["scr_spread"] * after["assets"] / before["assets"])


def test_with_eiopa_s_volatility_adjustment_the_risk_margin_stays_that_of_the_basic_curve(tmp_path):
    curve = {"file": str(shared("data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"))}
    basic, adjusted = (
        capital_of(tables_of(write_study(tmp_path), {"valuation_date": "2025-12-31", "curve": curve | asked}))
        for asked in ({}, {"volatility_adjustment": True})
    )
    assert adjusted["best_estimate"] < 0.995 * basic["best_estimate"]
    assert adjusted["risk_margin"] == pytest.approx(basic["risk_margin"])
