import re

import pytest

import orsaflow
from orsaflow.plans.order import SWEEP, Order
from orsaflow.plans.sweep import parse_varied, standard_set
from orsaflow.reports.html import render
from support import BOOK, SECTIONS, write_study
from support.cycle import write_firm
from support.example import small_example
from support.plain import run_plainly, without_prefect


def figures(run, key, value, column="figure"):
    rows = run["sensitivities"].query("key == @key and value == @value")
    return rows.set_index(["rules", "item"])[column].to_dict()


def capital(run):
    return run["capital"].set_index(["rules", "item"])["value"].to_dict()


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    study = write_firm(tmp_path_factory.mktemp("sweep"))
    with without_prefect():
        return study, orsaflow.sweep(study, workspace=study.parent / "w", label="Usual set")


def test_the_standard_set_moves_bonds_with_rates_and_the_adjustment_with_shares(swept):
    _, run = swept
    assert run["sensitivities"].groupby("key", sort=False)["value"].unique().map(list).to_dict() == {
        "basis.factor": ["0.9", "1.1"],
        "curve.shift": ["-0.005", "0.005"],
        "assets.equity_change": ["-0.25", "0.25"],
        "annuities.annual_expense": ["18.0", "22.0"],
    }
    bond = 30_000 * ((1.02 / 1.015) ** 10 - 1)
    assert figures(run, "curve.shift", "-0.005", "change")["2016", "assets"] == pytest.approx(bond, rel=1e-3)
    fallen = figures(run, "assets.equity_change", "-0.25")
    # The adjustment would be (0.75 × 1.12 − 1.08) / 2 = −12%, which the 2016 rules hold at −10%.
    assert fallen["2016", "assets"] == pytest.approx(45_000)
    assert [fallen[rules, "scr_equity"] for rules in ("2016", "2027")] == pytest.approx([6000 * 0.29, 6000 * 0.27])
    lowest = run["sensitivities"].query("item == 'solvency_ratio' and rules == '2016'")["figure"].min()
    page = run.report.read_text(encoding="utf-8")
    assert f"The lowest ratio is {lowest:,.1%}" in page
    assert re.search(r"<svg[^>]*The lowest and highest.*Mortality factor.*90% \| 110%", page)
    assert "the SCR falls faster than own funds (Move in share prices: −25%)" in page
    assert "−50 pb" in render(run, "fr")


def test_each_value_gives_the_bits_of_a_study_of_its_own(no_prefect, tmp_path):
    study = small_example(tmp_path, 20)
    fitted = {"basis.male": "experience", "basis.female": "experience", "experience.methods": ["proportional"]}
    fitted |= {"basis.improvement": "forecast", "forecast.models": ["lee-carter"]}
    fitted |= {"table_impact": None, "estimation_risk": None}
    assert {"loans.lapse": [0.02, 0.06], "loans.basis.factor": [0.54, 0.66]}.items() <= standard_set(
        Order.of(study, None, SWEEP).study()
    ).items()
    vary = {"experience.exclude_years": [[]], "curve.shift": [0.01], "loans.lapse": [[0.1, 0.02]]}
    run = orsaflow.sweep(study, vary, workspace=tmp_path / "w", overrides=fitted)
    for key, (value,) in vary.items():
        alone = capital(run_plainly(study, tmp_path / "w", fitted | {key: value}, "valuation"))
        assert figures(run, key, str(value)) == alone != capital(run)
        assert figures(run, key, str(value), "change") == {at: alone[at] - capital(run)[at] for at in alone}


def test_a_shift_keeps_the_ufr_and_is_the_first_row_of_the_orsa_s_stress(tmp_path):
    orsa = "[orsa]\nyears = 1\ndefault_stresses = false\nreverse_stress = false\n"
    study = write_firm(tmp_path, orsa + "stresses.both = { rates = -0.01, equity = 0.2 }\n")
    fitted = {"curve.flat": None, "curve.rates": {"1": 0.02, "10": 0.024, "20": 0.026}}
    base = run_plainly(study, tmp_path / "w", fitted)
    keys = fitted | {"curve.shift": -0.01, "assets.equity_change": -0.2}
    shifted = run_plainly(study, tmp_path / "w", keys, "valuation")
    curve = shifted["curve"].set_index("maturity")
    assert curve["spot_rate"][[1, 10, 20]].tolist() == pytest.approx([0.01, 0.014, 0.016])
    assert curve["discount_factor"][149] / curve["discount_factor"][150] - 1 == pytest.approx(0.033, abs=1e-5)
    stressed = base["orsa"].query("scenario == 'both'").iloc[0]
    for item in ("best_estimate", "own_funds", "scr"):
        assert capital(shifted)["2016", item] == pytest.approx(stressed[item], rel=1e-6)


def test_a_sweep_of_files_is_exported_and_rerun_without_them(no_prefect, command, tmp_path):
    study = write_study(tmp_path, double_csv=BOOK.replace("1200", "2400").replace(",900", ",1800"))
    words = ("--vary", "annuities.file=book.csv,double.csv", "basis.male=TGF05", "--workspace", tmp_path / "w")
    status, out, _ = command("sweep", study, *words)
    assert (status, "The highest best estimate" in out) == (0, True)
    assert "With basis.male = TGF05: basis.male is TGF05, the table of the other sex" in out
    run = orsaflow.open_run(workspace=tmp_path / "w")
    changes = [
        figures(run, "annuities.file", name, "change")["2016", "best_estimate"] for name in ("book.csv", "double.csv")
    ]
    assert changes == pytest.approx([0, capital(run)["2016", "best_estimate"]])
    copy = orsaflow.import_run(orsaflow.export_run(run, tmp_path / "run.zip"), workspace=tmp_path / "empty")
    for file in (study, *tmp_path.glob("*.csv")):
        file.unlink()
    again = orsaflow.rerun(copy)
    assert ("sensitivities" in again, orsaflow.diff(run, again).same_figures) == (True, True)


def test_what_a_sweep_leaves_as_it_was_is_said(no_prefect, tmp_path):
    study = write_firm(tmp_path, "tax_rate = 0.25\nreinsurance.longevity_swap = { share = 0.5, fee = 0.03 }\n")
    run = orsaflow.sweep(study, {"basis.factor": [0.9], "curve.flat": [0.01]}, workspace=tmp_path / "w")
    assert {"sweep-prices-treaties", "sweep-keeps-holdings", "what-if-before-tax"} <= set(run["warnings"]["id"])


def test_the_ratio_with_deferred_tax_moved_is_said_and_is_that_of_the_orsa_s_stress(no_prefect, tmp_path):
    orsa = "[orsa]\nyears = 1\ndefault_stresses = false\nreverse_stress = false\nstresses.fall.equity = 0.25\n"
    study = write_firm(tmp_path, f"tax_rate = 0.25\ndeferred_tax_liability = 600\n{orsa}")
    vary = {"annuities.annual_expense": [21], "assets.equity_change": [-0.25]}
    run = orsaflow.sweep(study, vary, workspace=tmp_path / "w")
    taxed = run_plainly(study, tmp_path / "w")["orsa"].query("scenario == 'fall'")["solvency_ratio"].iloc[0]
    ratio = figures(run, "assets.equity_change", "-0.25")["2016", "solvency_ratio"]
    assert abs(taxed - ratio) > 0.01
    said = run["warnings"].set_index("id")["message"]["sweep-tax-followed"]
    assert said.endswith(f"assets.equity_change = -0.25: {taxed:.1%}, and not {ratio:.1%}.")


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ("basis.factor", "has no values"),
        ("basis.factor=0.9,90", "--vary basis.factor = 90, key basis.factor: it would multiply q by 90"),
        ("basis.facter=0.9", "The nearest known one is factor"),
        ("orsa.years=3", "of which this key is no assumption"),
        ("valuation_date=2025-12-31", "of which this key is no assumption"),
        ("basis.factor=" + "1," * 201, "at most 200 values"),
    ],
)
def test_a_faulty_value_is_refused_before_anything_runs(vary, said, command, tmp_path):
    study = write_study(tmp_path, SECTIONS + "[orsa]\n")
    status, _, err = command("sweep", study, "--vary", vary, "--workspace", tmp_path / "w")
    assert (status, said in err, (tmp_path / "w").exists()) == (1, True, False), err


def test_values_are_toml_json_or_plain_text():
    settings = ["a=1, 2e-2", "b=[0.1,0.2],[0.3]", "c=TGH05, own table.csv", 'd={ x = 1 },{ x = "a,b" }', "a=true"]
    assert parse_varied(settings) == {
        "a": [1, 0.02, True],
        "b": [[0.1, 0.2], [0.3]],
        "c": ["TGH05", "own table.csv"],
        "d": [{"x": 1}, {"x": "a,b"}],
    }
