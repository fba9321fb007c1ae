import pytest

import orsaflow
from orsaflow.plans.check import check_study
from orsaflow.warehouse.workspace import Workspace
from support import known_population, write_study

SECTIONS = """
[population]
file = "population.csv"
[forecast]
scenarios = 200
backtest_years = 3
[basis]
male = "forecast"
female = "forecast"
[curve]
flat = 0.02
[annuities]
file = "book.csv"
"""


def study(folder, data=None):
    data = known_population(cohort_sd=0.03) if data is None else data
    return write_study(folder, SECTIONS, population_csv=data.to_csv(index=False))


def test_the_example_shows_all_four_views_and_model_risk(example_run):
    views = example_run["longevity_views"].set_index("view")
    assert list(views.index) == ["standard", "towers", "run_off", "one_year"]
    assert 0 < views["capital"]["one_year"] < views["capital"]["run_off"]
    assert (views["capital_se"].iloc[1:] > 0).all()
    assert set(example_run["longevity_views_by_age"]["view"]) == set(views.index)
    risk = example_run["model_risk"].set_index("model")["capital"]
    assert risk["lee-carter"] == views["capital"]["run_off"] != risk["cbd"]


def test_an_exported_forecast_is_the_same_basis_and_a_notebook_agrees(prefect_url, tmp_path, command):
    options = {
        "forecast.models": ["m7", "lee-carter-svd"],
        "forecast.clip_cohorts": 2,
        "forecast.bootstrap": "residual",
    }
    first = orsaflow.run(study(tmp_path), workspace=tmp_path / "w", overrides=options)
    assert first["model_parameters"]["sd"].notna().all()
    assert first["model_risk"]["best_estimate"][0] == pytest.approx(first["capital"]["value"][0])
    assert any("last year fitted is 2019" in warning for warning in first["warnings"]["message"])

    (tmp_path / "t.csv").write_text(
        command("show", "projected_table", "--format", "csv", "--workspace", tmp_path / "w")[1]
    )
    files = {"basis.male": "t.csv", "basis.female": "t.csv"}
    again = orsaflow.run(tmp_path / "study.toml", workspace=tmp_path / "w", overrides=files, flow="valuation")
    assert "model_fit" not in again
    assert again["policy_values"]["best_estimate"].tolist() == first["policy_values"]["best_estimate"].tolist()

    table = orsaflow.fit(known_population(cohort_sd=0.03), "m7", clip_cohorts=2).cohort_table(1950)
    age = 74 + (9 + 17 / 31) / 12
    assert 1200 * table.annuity(age, 0.02) == pytest.approx(first["policy_values"]["best_estimate"][0])


def test_a_fit_that_fails_stops_the_run_by_name(prefect_url, tmp_path):
    data = known_population()
    data.loc[data["age"] == 61, "deaths"] = 0
    with pytest.raises(orsaflow.ConvergenceError, match=r"lee-carter \(total\) does not converge.*ages 61"):
        orsaflow.run(study(tmp_path, data), workspace=tmp_path / "w")
    assert Workspace(tmp_path / "w").runs()["state"].tolist() == ["failed"]


def test_a_model_in_use_that_back_tests_badly_is_a_warning(prefect_url, tmp_path):
    data = known_population()
    data["deaths"] *= 1.06 ** (data["year"] - 2016).clip(lower=0)
    run = orsaflow.run(study(tmp_path, data), workspace=tmp_path / "w", flow="forecast")
    assert run["model_verdicts"]["verdict"].tolist() == ["poor"]
    assert "back-tests badly" in run.report.read_text(encoding="utf-8")


def test_defaults_leave_out_an_open_age_and_a_year_that_is_not_over(tmp_path):
    path = study(tmp_path, known_population().astype({"age": str}).replace({"age": {"79": "79+"}}))
    settled = check_study(path, {"valuation_date": "2019-06-30"}).study.forecast
    assert (settled.ages, settled.years) == ((60, 78), (1990, 2018))
    with pytest.raises(orsaflow.InputError, match="79 stands for all later ages"):
        check_study(path, {"forecast.ages": [60, 79]})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"forecast.ages": [75, 79], "forecast.closure": "none"}, "line 2, column birth_date: the forecast of ages 75"),
        ({"forecast.ages": [60, 85]}, "no deaths and exposures at ages 80"),
        ({"forecast.sexes": ["male"]}, "has no male rates"),
        ({"forecast.models": ["lee-karter"]}, "lee-carter"),
        ({"forecast.closure": "coale-kisker"}, "needs ages 65 to 80"),
        ({"forecast.scenarios": 50}, "one-in-200"),
        ({"forecast.years": [1990, 2019], "valuation_date": "2015-12-31"}, "past the valuation date"),
        ({"forecast": None}, r"Add \[forecast\]"),
    ],
)
def test_a_forecast_that_cannot_serve_is_refused_before_any_fit(tmp_path, overrides, message):
    with pytest.raises(orsaflow.InputError, match=message):
        check_study(study(tmp_path), overrides)
