import re

import numpy as np
import pytest

import orsaflow
from orsaflow.example import synthetic_lives
from orsaflow.plans.check import check_study
from support import SECTIONS, shared, write_study

EXPERIENCE = '[experience]\nfile = "lives.csv"\nstart = 2005-01-01\nend = 2019-12-31\n'


@pytest.fixture
def study(tmp_path):
    lives = synthetic_lives(6000).query("entry_date < '2025-01-01'")
    lives["Product"] = np.where(lives["amount"] > 4000, "<b>large</b>", "small")
    return write_study(tmp_path, SECTIONS + EXPERIENCE, lives_csv=lives.to_csv(index=False))


def test_the_example_has_a_certification_file_that_finds_its_selection_effect(example_run):
    ratios = example_run["observed_expected"]
    first_year = ratios.query("by == 'seniority' and value == '0'")
    assert first_year["observed"].sum() / first_year["expected"].sum() == pytest.approx(0.5, abs=0.2)
    assert (ratios.query("method == 'prudent' and by == 'all'")["ratio"] > 1.1).all()  # annuities: fewer expected
    # The sample's lapses are Weibull with scale 50 and shape 0.7.
    assert (1 - example_run["lapse_rates"]["lapse_rate"][:10]).prod() == pytest.approx(np.exp(-(0.2**0.7)), rel=0.02)
    account = example_run["data_quality"].set_index("item")["count"]
    assert account["Rows used"] + account["Rows outside the window"] == account["Rows read"] == 20_000
    assert example_run["portfolio"]["deaths"].sum() == example_run["raw_rates"]["deaths"].sum()


@pytest.mark.parametrize("reference", ["TH00-02", "TGH05"])
def test_the_table_as_a_basis_and_its_export_agree(no_prefect, study, command, reference):
    options = {"basis.male": "experience", "basis.female": "experience", "experience.reference.male": reference}
    options |= {"experience.methods": ["brass", "logit"], "experience.method": "brass", "experience.by": ["Product"]}
    workspace = study.with_name("w")
    run = orsaflow.run(study, workspace=workspace, overrides=options)
    no_trend = " ".join(run["warnings"].query("id == 'basis-no-trend'")["message"])
    assert (" male life annuities" in no_trend) == (reference == "TH00-02")
    assert run["graduation_comparison"].query("status == 'chosen'")["method"].tolist() == ["brass"] * 2
    totals = run["exposures_by"].groupby("by")["exposure_days"].sum()
    assert totals.tolist() == [run["exposures"]["exposure_days"].sum()] * 3  # product, amount and seniority
    assert "&lt;b&gt;large" in run.report.read_text(encoding="utf-8")

    study.with_name("t.csv").write_text(
        command("show", "experience_table", "--format", "csv", "--workspace", workspace)[1]
    )
    again = orsaflow.run(
        study, workspace=workspace, overrides={"basis.male": "t.csv", "basis.female": "t.csv"}, flow="valuation"
    )
    assert again["policy_values"]["best_estimate"].tolist() == run["policy_values"]["best_estimate"].tolist()


def test_the_exposure_is_reused_unless_its_own_keys_change(prefect_url, study, command):
    def reused(setting):
        words = ("--set", "experience.methods=[]", "--set", setting, "--workspace", study.with_name("w"))
        return "Compute the exposure: from the cache" in command("run", study, *words)[2]

    changes = ("seed=1", "basis.factor=0.9", "experience.start=2006-01-01")
    assert [reused(setting) for setting in changes] == [False, True, False]


def test_a_unisex_table_on_counts_goes_on_without_the_methods_that_cannot_fit(no_prefect, tmp_path):
    rows = (
        f"{sex},{age},{exposure * 3e-5 * 1.1**age},{exposure}\n"
        for sex, exposure in (("M", 3e3), ("F", 1e3))
        for age in range(50, 90)
    )
    study = write_study(
        tmp_path, '[experience]\nfile = "n.csv"\nunisex = true\n', n_csv="sex,age,deaths,exposure\n" + "".join(rows)
    )
    run = orsaflow.run(study, workspace=tmp_path / "w")
    methods = run["graduation_comparison"].set_index("method")
    assert set(methods["reference"]) == {"75% TH00-02 and 25% TF00-02"}
    assert methods["status"][["bongaarts", "whittaker-henderson"]].tolist() == ["not fitted", "chosen"]
    assert run["experience_table"].set_index("age")["q"][70] == pytest.approx(1 - np.exp(-3e-5 * 1.1**70))
    with pytest.raises(orsaflow.ConvergenceError, match="chooses bongaarts, which cannot be fitted"):
        orsaflow.run(
            study,
            workspace=tmp_path / "w",
            overrides={"experience.method": "bongaarts", "experience.methods": ["bongaarts"]},
        )


def test_a_follow_up_needs_no_method_and_missing_deaths_raise_alarms(no_prefect, tmp_path):
    rows = (f"{age},{year},{0 if year == 2019 else 20},1e4\n" for age in range(60, 90) for year in (2017, 2018, 2019))
    study = write_study(
        tmp_path, '[experience]\nfile = "n.csv"\nmethods = []\n', n_csv="age,year,deaths,exposure\n" + "".join(rows)
    )
    run = orsaflow.run(study, workspace=tmp_path / "w")
    assert run["observed_expected"].query("by == 'year'")["observed"].tolist() == [600, 600, 0]
    assert re.search(
        "years 2019 have exposure and hardly any deaths.*of the reference", " ".join(run["warnings"]["message"])
    )
    with pytest.raises(orsaflow.InputError, match="no year is left"):
        orsaflow.run(study, workspace=tmp_path / "w", overrides={"experience.exclude_years": [2017, 2018, 2019]})


@pytest.mark.parametrize("file", ["generated", "canadian_annuitants.csv"])
def test_deaths_with_no_exposure_raise_an_alarm(request, tmp_path, file):
    text = "EntryAgeM,ExitAgeM,IsDeadM\n" + "70,70,0.0\n" * 200 + "70,70.5,1.0\n" * 20
    path = "n.csv" if file == "generated" else shared(f"data/portfolios/{file}")
    request.getfixturevalue("no_prefect")
    study = write_study(tmp_path, '[experience]\ndeath = "1"\nmethods = []\n', n_csv=text)
    columns = {"entry_age": "EntryAgeM", "exit_age": "ExitAgeM", "status": "IsDeadM"}
    run = orsaflow.run(
        study, workspace=tmp_path / "w", overrides={"experience.file": path, "experience.columns": columns}
    )
    assert re.search("Alarm.*leave as they enter.*Alarm.*too little exposure", " ".join(run["warnings"]["message"]))
    assert "Alarm" in run.report.read_text(encoding="utf-8").split('id="experience"')[0]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"experience.start": "1980-01-01", "experience.end": "1985-01-01"}, "no life is observed"),
        ({"experience.by": ["Region"]}, "no heading is 'Region'"),
        ({"experience.by": ["seniority"]}, "every run makes"),
        ({"experience.by": ["amount"]}, "50 at most"),
        ({"experience.reference.male": "TH02"}, "neither a known table nor a file"),
        ({"experience.whittaker_henderson.smoothing": -1}, "no smoothing"),
        ({"experience.age_ranges": [[30, 60]]}, "within ages"),
        ({"experience.methods": [], "basis.male": "experience"}, "with some methods"),
    ],
)
def test_a_faulty_experience_is_refused_before_it_runs(study, overrides, message):
    with pytest.raises(orsaflow.InputError, match=message):
        check_study(study, overrides)
