"""The ORSA from a study's keys to its tables and pages: new business, actions, needs, placeholders and reasons."""

import html
import json
import pickle
import re

import pandas as pd
import pytest

from orsaflow.errors import InputError
from orsaflow.flows.calculation import calculate
from orsaflow.plans.check import check_study
from orsaflow.reports.html import render
from orsaflow.reports.sections.stresses import explanations
from orsaflow.runtime.step import directly
from support.firm import ANNUITIES, ASSETS, LOANS, capital_of, insurer_of, tables_of, write_firm
from support.plain import run_plainly
from support.wording import untranslated

POINTS = {
    "new_annuities_csv": "policy_id,sex,birth_date,annual_amount\n1,male,1959-12-31,1000\n2,female,1961-03-15,500\n",
    "new_loans_csv": LOANS.to_csv(index=False),
}
NEW_BUSINESS = """[orsa.new_business]
annuity_margin = 0.08
annuity_points = { file = "new_annuities.csv", volume = [0, 5e6], acquisition_cost = 0.02 }
loan_points = { file = "new_loans.csv", volume = [0, 1e7], acquisition_cost = 0.005 }
"""
QUICK = "[orsa]\nyears = 2\ndefault_stresses = false\nreverse_stress = false\n"
MANAGED = f"""[shock]
bands = [0]
mean = [0.015]
sd = [0.01]
scenarios = 200
ages = [70]
terms = [10]
[orsa]
years = 2
dividends = 5e5
overheads = 1e5
stresses.both = {{ rates = 0.03, after_years = 1 }}
actions.first = {{ below = "appetite", raise_capital = 2e6, raise_debt = 1e6, debt_rate = 0.06 }}
actions.last = {{ below = 1.45, suspend_dividend = true, sell_shares = 0.5 }}
{NEW_BUSINESS}"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orsa")
    return run_plainly(write_firm(folder, MANAGED, **POINTS), folder / "w", {"solvency.other_liabilities": 3e6})


def test_model_points_are_written_as_a_later_generation_at_that_day_s_prices(tmp_path):
    keys = {"basis.male": "TGH05", "basis.female": "TGF05", "curve": {"flat": 0.02}, "solvency.reinsurance": {}}
    keys |= {f"{book}.{key}": value for book in ("annuities", "loans") for key, value in [("annual_expense", 50)]}
    keys |= {"annuities.expense_inflation": 0.1, "loans.expense_inflation": 0.1}
    closed, growing = (
        tables_of(write_firm(tmp_path, sections, **POINTS), keys)["orsa"].set_index("year")
        for sections in (QUICK, QUICK + NEW_BUSINESS)
    )
    annuities = pd.DataFrame({"policy_id": [1, 2], "sex": ["male", "female"], "annual_amount": [1000, 500]})
    files = {
        "annuities": annuities.assign(birth_date=["1961-12-31", "1963-03-15"]),
        "loans": LOANS.assign(birth_date=["1980-12-30", "1993-07-03"], start_date="2026-12-31"),
        "assets": ASSETS.tail(1),
    }
    keys |= {"valuation_date": "2026-12-31", "annuities.annual_expense": 60.5, "loans.annual_expense": 60.5}
    books = insurer_of(write_firm(tmp_path / "new", **files), keys).portfolio
    annuity, loan = books.net
    copies = 5e6 / 1.08 / annuity.outgo(books.curve).value(books.curve), 1e7 / LOANS["principal"].sum()
    loans = copies[1] * loan.outgo(books.curve).value(books.curve)
    added = growing.select_dtypes("number") - closed.select_dtypes("number")
    assert added["best_estimate"].tolist() == pytest.approx([0, 0, 5e6 / 1.08 + loans], rel=1e-4)
    assert added["new_business_value"][2026] == pytest.approx(5e6 * 0.98 - 5e6 / 1.08 - loans - 5e4, rel=1e-3)
    assert added["scr_longevity"][2026] == pytest.approx(copies[0] * annuity.charges["longevity"][0], rel=1e-6)


def test_copies_of_today_s_books_still_work_and_are_warned_of_with_their_size(tmp_path):
    stored = run_plainly(
        write_firm(tmp_path, QUICK + "new_business = { annuities = 0.1, loans = 0.5 }"), tmp_path / "w"
    )
    warnings = stored["warnings"].set_index("id")
    gain = -0.5 * stored["provisions"].set_index("cover")["net"]["death"]
    assert f"{gain:+,.0f} each year" in warnings["message"]["orsa-copied-loans"]
    assert "orsa-copied-annuities" in warnings.index
    annuities = 0.1 * stored["provisions"].set_index("cover")["gross"]["annuities"] * (0.05 - 0.3 * 0.04)
    assert stored["orsa"]["new_business_value"][1] == pytest.approx(gain + annuities, rel=0.05)


def test_the_overall_need_holds_each_threshold_in_the_worst_scenario(run):
    years, today = run["orsa"], capital_of(run)["eligible_own_funds"]
    for row in run["orsa_needs"].to_dict("records"):
        with_it = (years["eligible_own_funds"] - today + row["own_funds_needed"]) / years["scr"]
        assert with_it.min() == pytest.approx(row["level"])
        assert years.loc[with_it.idxmin(), ["scenario", "year"]].tolist() == [row["scenario"], row["year"]]
    own, view = run["orsa_own_scr"].iloc[0], run["longevity_views"].set_index("view").loc["towers"]
    assert (own["view"], own["equivalent_shock"]) == ("towers", view["equivalent_shock"])
    assert "orsa-trend-alone" in set(run["warnings"]["id"])
    kept = 1 - 0.3 / 1.02  # the quota share takes no expenses
    assert own["scr_longevity"] == pytest.approx(kept * view["capital"], rel=1e-3)
    assert (own["scr"] - capital_of(run)["scr"]) * (own["equivalent_shock"] - 0.2) > 0 < own["scr_se"]


def test_each_scenario_is_shown_before_and_after_the_actions(run):
    scenarios = run["orsa_scenarios"].set_index("scenario")
    gained = scenarios["lowest_ratio_after_actions"] - scenarios["lowest_ratio"]
    assert ((gained > 0) == (scenarios["lowest_ratio"] < 1.5)).all()
    assert 0 < (gained > 0).sum() < len(gained)
    raised = run["orsa_after_actions"].groupby("scenario")["capital_raised"].sum()
    assert set(raised) == {0, 2e6}
    assert (scenarios["lowest_ratio"][raised[raised > 0].index] < 1.5).all()


def test_placeholders_are_marked_and_the_pages_are_whole_in_french(run):
    page = html.unescape(render(run, "en"))
    scenarios = run["orsa_scenarios"].set_index("scenario")
    assert set(scenarios.index[scenarios["source"].isna()]) == {"central", "calibrated_shock", "both"}
    shock = f"Calibrated longevity shock ({scenarios['longevity']['calibrated_shock']:.1%})"
    for text in ("Climate, under 2 °C†", "Climate, well over 2 °C†", "Appetite (150%)†", "placeholders too", shock):
        assert text in page
    assert "both†" not in page
    assert untranslated(run) <= {"TGH", "TGF"}


def test_the_report_says_why_a_stress_raises_the_ratio_or_switches_the_interest_shock(run):
    years, told = run["orsa"].set_index(["scenario", "year"]), explanations(run)
    higher = years["solvency_ratio"].sub(years["solvency_ratio"]["central"], level="year") > 0.005
    assert sum("raises the ratio" in sentence for sentence in told) == higher.groupby("scenario").any().sum() > 0
    for sentence in told:
        if found := re.match(r"“(.+?)†?” raises the ratio in (\d+), from (\S+) to (\S+), because", sentence):
            assert found[3] == f"{years['solvency_ratio']['central', int(found[2])]:.1%}"
            assert float(found[4][:-1]) > float(found[3][:-1])


def test_a_switch_of_the_binding_interest_shock_is_told_once(tmp_path):
    """A long bond is all that outlasts the annuities; as it ages, a fall in rates comes to cost more."""
    assets = ASSETS.iloc[[1, 4]].assign(maturity=[2036, None], market_value=[3.0e7, 3e7], nominal=[3e7, None])
    sections = QUICK.replace("years = 2", "years = 8") + "stresses.shares.equity = 0.01"
    stored = run_plainly(write_firm(tmp_path, sections, assets=assets, annuities=ANNUITIES), tmp_path / "w")
    years = stored["orsa"].query("scenario == 'central'")
    assert ((years["scr_interest_up"] > years["scr_interest_down"]) == (years["interest_shock"] == "up")).all()
    year = years["year"][years["interest_shock"] == "down"].min()
    assert year > 2024
    assert [sentence[:64] for sentence in explanations(stored) if "comes to cost" in sentence] == [
        f"In {year}, under “Central”, a fall in rates comes to cost more than a rise."[:64]
    ]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ("stresses.late = { equity = 0.1, after_years = 3 }", "strikes after the plan ends"),
        ("stresses.ill.disability = 0.1", r"needs \[loans.disability\]"),
        ('actions.a = { below = "comfort", suspend_dividend = true }', "one of appetite, tolerance, scr"),
        ("actions.a.below = 1.2", "it does nothing"),
        ("actions.a = { below = 1.2, raise_debt = 1e6 }", "raise_debt and debt_rate go together"),
        ('strategy = "constant-mix"\nreinvestment_maturity = 5', "would have no effect"),
        (NEW_BUSINESS + "loans = 0.1", "Keep loan_points alone"),
        (NEW_BUSINESS.replace("new_annuities", "young"), r"young.csv, line 2.* no rate for this generation"),
        (NEW_BUSINESS.replace("new_loans", "covered"), r"covered.csv, lines 2, 3.*Add \[loans.disability\]"),
    ],
)
def test_faults_are_found_before_the_run(tmp_path, sections, message):
    files = POINTS | {"young_csv": "policy_id,sex,birth_date,annual_amount\n1,male,2004-12-31,1\n"}
    study = write_firm(
        tmp_path, QUICK + sections, covered_csv=LOANS.assign(disability_cover=1).to_csv(index=False), **files
    )
    with pytest.raises(InputError, match=message):
        check_study(study, {"basis.male": "TGH05"})


def test_what_the_annuitants_own_shock_gains_on_the_loans_is_warned_of_with_its_size(tmp_path):
    study = write_firm(tmp_path, f'[longevity]\nscenarios = 200\n{QUICK}stresses.own.longevity = "calibrated"')
    stored = run_plainly(study, tmp_path / "w")
    shock = stored["orsa_scenarios"].set_index("scenario")["longevity"]["own"]
    lighter = tables_of(write_firm(tmp_path), {"basis.factor": 1 - shock})
    before, after = (tables["provisions"].set_index("cover")["net"]["death"] for tables in (stored, lighter))
    said = stored["warnings"].set_index("id")["arguments"]["orsa-calibrated-borrowers"]
    assert json.loads(said)["gain"]["amount"] == pytest.approx(before - after, rel=0.05)
    assert untranslated(stored) == set()


def test_the_firm_that_is_sent_to_another_interpreter_needs_no_task_s_module(tmp_path):
    with directly():
        checked = check_study(write_firm(tmp_path))
        valued = calculate(checked.inputs, checked.plans)[0]
    assert set(re.findall(rb"orsaflow\.([a-z]+)", pickle.dumps(valued.insurer))) == {b"actuarial"}
