"""The balance sheet and the ORSA, from a study's keys to the stored tables."""

import numpy as np
import pandas as pd
import pytest

import orsaflow
from orsaflow.errors import InputError
from orsaflow.example import synthetic_annuities, synthetic_assets, synthetic_loans
from orsaflow.flows.comparison import year_on_year
from orsaflow.plans.check import check_study
from support import SECTIONS, YEAR_END, write_study

LOANS = '[loans]\nfile = "loans.csv"\nbasis = { male = "TH00-02", female = "TF00-02" }\n'
DISABILITY = 'disability = { incidence = "incidence.csv", recovery = "recovery.csv", waiting_months = 0 }\n'
ASSETS = '[assets]\nfile = "assets.csv"\n'
WHOLE = f"""{SECTIONS}expense_loading = 0.01
reserve.technical_rate = 0.02
{LOANS}{DISABILITY}lapse = [0.02, 0.05]
reserve = {{ technical_rate = 0.01, pure_premium_share = 0.5 }}
{ASSETS}[solvency]
parameters.margin_decay = 0.965
given.default = 1000
[solvency.reinsurance]
annuity_quota_share = {{ share = 0.1, loading = 0.04 }}
beyond_duration = {{ years = 20, loading = 0.1 }}
longevity_swap = {{ share = 0.25, fee = 0.03 }}
loan_quota_share = {{ share = 0.5, commission = 0.1 }}
[table_impact.lighter]
male = "TGH05"
female = "TGF05"
factor = 0.8
books = ["annuities"]
[orsa]
years = 3
appetite = {{ high = 9.0 }}
stresses.own = {{ longevity = 0.2 }}
"""
FILES = {
    "book_csv": synthetic_annuities(60, YEAR_END).to_csv(index=False),
    "loans_csv": synthetic_loans(60, YEAR_END).to_csv(index=False),
    "assets_csv": synthetic_assets(7.2e6, YEAR_END).to_csv(index=False),
    "incidence_csv": "age,incidence_rate\n18,0.01\n45,0.03\n",
    "recovery_csv": "month,recovery_rate\n1,0.3\n6,0.1\n",
}


@pytest.fixture(scope="module")
def run(prefect_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return orsaflow.run(write_study(folder, WHOLE, **FILES), workspace=folder)


def capital(run, table="capital"):
    return run[table].query("rules == '2016'").set_index("item")["value"]


def test_the_tables_agree_with_each_other(run):
    net, gross, provisions = capital(run), capital(run, "capital_gross"), run["provisions"]
    bands = run["book_by_band"].query("basis == 'study'").groupby("reinsurance")[["best_estimate", "reserve"]].sum()
    for total in (run["policy_values"]["best_estimate"].sum(), provisions["gross"].sum(), bands["best_estimate"].gross):
        assert total == pytest.approx(gross["best_estimate"])
    assert [provisions["net"].sum(), bands["best_estimate"].net] == pytest.approx([net["best_estimate"]] * 2)
    assert bands["reserve"].gross == pytest.approx(run["policy_values"]["reserve"].sum())
    assert 0 < bands["reserve"].net < bands["reserve"].gross
    assert run["capital_run_off"].query("rules == '2016'")["margin_cost"].sum() == pytest.approx(net["risk_margin"])
    assert run["orsa"].query("scenario == 'central'")["solvency_ratio"].iloc[0] == pytest.approx(net["solvency_ratio"])


def test_at_the_curves_rate_the_annuity_reserve_is_the_best_estimate(run):
    annuities = run["policy_values"].query("book == 'annuities'")
    assert annuities["reserve"].to_numpy() == pytest.approx(annuities["best_estimate"].to_numpy())


def test_the_treaties_add_up_to_gross_less_net(run):
    change, treaties = capital(run, "capital_gross") - capital(run), run["reinsurance"].query("rules == '2016'")
    assert len(treaties) == 4
    assert treaties[["ceded", "capital_freed"]].sum().tolist() == pytest.approx(
        [change["best_estimate"], change["scr"]]
    )
    assert treaties["cost"].sum() - treaties["margin_freed"].sum() == pytest.approx(change["own_funds"])


def test_a_table_20_percent_lighter_costs_the_longevity_shock(run):
    impact = run["table_impact"].query("rules == '2016'").set_index(["reinsurance", "basis"])
    bands = run["book_by_band"].query("book == 'annuities'").groupby(["reinsurance", "basis"]).sum(numeric_only=True)
    for side in ("gross", "net"):
        shock = bands["scr_longevity"][side, "study"]
        for frame in (impact, bands):
            assert frame["best_estimate"][side, "lighter"] - frame["best_estimate"][side, "study"] == pytest.approx(
                shock
            )
    stressed = run["orsa"].query("scenario == 'own'")["solvency_ratio"].iloc[0]
    assert stressed > impact["solvency_ratio"]["net", "lighter"]  # the stress also reaches the borrowers


def test_the_templates_add_up(run):
    cells = run["qrt_cells"].query("rules == '2016'").set_index(["template", "column_code", "row_code"])["value"]
    cells = cells.sort_index()
    modules, rest = cells["S.25.01", "C0040"], cells["S.25.01", "C0100"]
    assert modules[:"R0070"].sum() == pytest.approx(modules["R0100"])
    assert modules["R0100"] + rest[:"R0150"].sum() == pytest.approx(rest["R0220"]) == capital(run)["scr"]
    longevity = cells["S.26.03"].xs("R0200", level="row_code")
    loss = longevity["C0020"] - longevity["C0030"] - (longevity["C0040"] - longevity["C0050"])
    assert loss == pytest.approx(longevity["C0060"])


def test_breaches_scenarios_and_overrides_are_recorded(run):
    breaches = run["orsa_breaches"].query("scenario == 'central'").set_index("threshold")["first_year"]
    assert (breaches["high"], breaches["mcr"]) == (2024, 2024)
    assert pd.isna(breaches["scr"])
    assert {"mass_lapse", "own", "calibrated_shock"} - set(run["orsa"]["scenario"]) == {"calibrated_shock"}
    overridden = run["regulatory_parameters"].query("status == 'overridden'")
    assert overridden[["rules", "parameter", "value"]].to_numpy().tolist() == [["2027", "margin_decay", "0.965"]]


def test_the_calibrated_stress_carries_its_error(example_run):
    view = example_run["longevity_risk"].set_index(["horizon", "component"]).loc["one_year", "total"]
    scenario = example_run["orsa_scenarios"].set_index("scenario").loc["calibrated_shock"]
    assert (scenario["longevity"], scenario["longevity_se"]) == (view["equivalent_shock"], view["equivalent_shock_se"])
    assert (example_run["orsa"].query("scenario == 'calibrated_shock'")["solvency_ratio_se"] > 0).all()
    assert "orsa-trend-alone" not in set(example_run["warnings"]["id"])


def test_the_bridge_puts_each_change_under_its_cause(tmp_path, prefect_url):
    """A year on, the annuitant has outlived the odds, q is 10% lower, rates have fallen and the rules have changed."""
    files = {"book_csv": "policy_id,sex,birth_date,annual_amount\n1,male,1956-12-31,100\n"}
    files |= {"table_csv": "age,q\n70,0.5\n71,0.5\n72,1\n", "assets_csv": "asset_id,kind,market_value\n1,cash,500\n"}
    study = write_study(tmp_path, SECTIONS.replace('"TGH05"', '"table.csv"') + ASSETS, **files)
    before = check_study(study, {"valuation_date": "2026-12-31"})
    after = check_study(study, {"valuation_date": "2027-12-31", "basis.factor": 0.9, "curve.flat": 0.01})
    steps = year_on_year(before.inputs, before.plans, after.inputs, after.plans).set_index("step")
    opening = 50 / 1.02 + 25 / 1.02**2
    expected = [opening, 25 / 1.02, 50 / 1.02, 55 / 1.02, 55 / 1.01, 55 / 1.01]
    assert steps["best_estimate"].tolist() == pytest.approx(expected)
    assert steps["scr_change"].sum() == pytest.approx(steps["scr"]["rules"] - steps["scr"]["opening"])
    assert np.all(steps["scr_change"][1:] != 0)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (LOANS, "the cover has no tables to be valued on"),
        (LOANS + DISABILITY + "reserve.technical_rate = 0.01", "the reserve needs a pure premium"),
        (LOANS + DISABILITY + "lapse = 3", "Write 0.03 for 3%"),
        (LOANS.replace(', female = "TF00-02"', "") + DISABILITY, r"Add loans.basis.female"),
        ('[table_impact.other]\nmale = "TGH05"', r"Add table_impact.other.female"),
        ("[solvency]\nparameters.longevity_shock = 0.1", "only an unconfirmed parameter"),
        ("[solvency]\nparameters.margin_decay = 96", "not between 0 and 1"),
        ("[solvency]\nparameters.rates_up = 0.5", "wrong form"),
        ("[solvency]\nreinsurance.loan_quota_share.share = 0.5", r"needs \[loans\]"),
        ("[solvency]\nfuture_profits = 1e6", "Add tax_rate"),
        ("[orsa]\nstresses.crash.equity = 0.4", r"needs \[assets\]"),
        ('[orsa]\nstresses.view.longevity = "calibrated"', "no view gives a calibrated shock"),
        ("[orsa]\nappetite.target = 150", "less than or equal to 10|at most 10"),
    ],
)
def test_faults_are_found_before_the_run(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        check_study(write_study(tmp_path, SECTIONS + sections, **FILES))
