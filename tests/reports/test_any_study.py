"""The report holds for studies unlike the example."""

import pytest

from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.workbook import Workbook
from support import SECTIONS, write_study
from support.plain import run_plainly
from support.reading import faults, printed, text_of
from support.wording import untranslated

FILES = {
    "loans_csv": "policy_id,sex,birth_date,start_date,principal,term_months,loan_rate,premium_rate\n"
    "L1,male,1985-04-02,2020-06-15,200000,240,0.02,0.02\n",
    "assets_csv": "asset_id,kind,market_value\nS,equity_type_1,4000\nC,cash,6000\n",
    "cash_csv": "asset_id,kind,market_value\nC,cash,5000000\n",
}
CURVE = "[curve]\nflat = 0.02\n"
STUDIES = {
    "curve": CURVE,
    "loans": CURVE
    + """[basis]\nmale = "TH00-02"\n[loans]\nfile = "loans.csv"\nlapse = 0.03\n[orsa]\nyears = 2
    [solvency]\nreinsurance.loan_quota_share = { share = 0.3 }
    [table_impact.heavier]\nmale = "TH00-02"\nfactor = 2\n""",
    "cash": CURVE + '[assets]\nfile = "cash.csv"\n',
    "insolvent": SECTIONS
    + """[assets]\nfile = "assets.csv"\n[solvency]\nparameters = { margin_decay = 0.965 }
    reinsurance.annuity_quota_share = { share = 0.3, loading = 0.05 }\n[table_impact.lighter]\nmale = "TGH05"
    female = "TGF05"\nfactor = 0.9\n[orsa]\nyears = 12\ndefault_stresses = false
    stresses."<b>My own stress, whose name is much too long for the title of a panel" = { equity = 0.5 }\n""",
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    later = {"valuation_date": "2027-12-31", "report.language": "fr"}
    return {
        name: run_plainly(
            write_study(folder, sections, **FILES), folder, later if name == "insolvent" else {}, report=True
        )
        for name, sections in STUDIES.items()
    }


@pytest.mark.parametrize("study", STUDIES)
def test_it_prints_cleanly_in_both_languages(browser, runs, study):
    assert faults(printed(browser, runs[study], "en")) == faults(printed(browser, runs[study], "fr")) == []
    assert untranslated(runs[study]) == set()


def test_with_no_assets_it_gives_a_negative_best_estimate_and_no_ratio(browser, runs):
    value = runs["loans"]["capital"].query("item == 'best_estimate'")["value"].iloc[0]
    page = printed(browser, runs["loans"], "en")
    assert f"The best estimate is −€{-value / 1000:.1f}k," in text_of(page, "#answer")
    assert "no market risk, own funds or solvency ratio" in text_of(page, "#answer")
    assert "no threshold can be tested" in text_of(page, "#orsa")


def test_with_no_risk_it_gives_no_ratio(browser, runs):
    assert text_of(printed(browser, runs["cash"], "en"), ".verdict") == "The SCR is nil, so there is no solvency ratio."


def test_a_shortfall_comes_first_under_the_rules_in_force(browser, runs):
    run = runs["insolvent"]
    ratio = run["capital"].query("item == 'solvency_ratio' and rules == '2027'")["value"].item()
    page = printed(browser, run, "en")
    assert text_of(page, ".short-of-capital").startswith(
        f"Neither the SCR nor the MCR is covered. The solvency ratio is −{-ratio:,.1%} under the 2027 rules in force"
    )
    assert "overrides regulatory parameters" in text_of(page, "#answer")
    assert "Yearly decay in the risk margin 2027 37 0.965 Overridden" in text_of(page, "#assumptions")
    assert "<b>My own stress" in text_of(page, "#orsa")
    assert "Cut in q 0.0% 0.0%" in text_of(page, "#orsa")


def test_the_study_s_language_is_that_of_the_files_written(runs):
    run = runs["insolvent"]
    assert "Arrêté au 31 décembre 2027" in run.report.read_text("utf-8")
    heading, first, *_rest = Workbook(Source.load(run.workbook)).rows("S.28.01")
    assert (list(heading[:3]), list(first[:3])) == (["Règles", "Ligne", "Poste"], ["2027", "R0200", "MCR linéaire"])
