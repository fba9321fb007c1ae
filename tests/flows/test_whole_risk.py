import numpy as np
import pandas as pd
import pytest

from orsaflow import OrsaflowError
from orsaflow.example import synthetic_annuities
from orsaflow.example_population import synthetic_population
from orsaflow.reports.html import render
from orsaflow.reports.sections.headline import headline
from support import SECTIONS, YEAR_END, official, write_study
from support.plain import run_plainly
from support.wording import untranslated

BOOK = synthetic_annuities(300, YEAR_END).to_csv(index=False)
MAN = "policy_id,sex,birth_date,annual_amount\nA,male,1949-12-31,1000\n"
FORECAST = """[population]
file = "population.csv"
exclude_years = {excluded}
[forecast]
ages = [40, 95]
models = ["lee-carter", "cbd"]
scenarios = 400
"""


def run_of(folder, sections, flow="study", **files):
    return run_plainly(write_study(folder, SECTIONS + sections, **files), folder / "workspace", flow=flow)


def test_two_lives_are_told_that_20_percent_is_too_little_over_their_run_off(tmp_path):
    run = run_of(tmp_path, "[longevity]\nscenarios = 2000\n")
    assert run["longevity_verdict"]["verdict"].tolist() == ["cannot_tell", "too_little"]
    assert run["longevity_risk"]["assumed"].tolist() == [False, False, True, True, True] * 2
    answer = headline(run).mortality
    assert "cannot tell" in answer.verdict
    assert "too little over the run-off" in answer.verdict
    assert "±" not in answer.verdict + answer.reason
    assert "chance deaths" in answer.reason
    assert answer.verdict in render(run, "en")
    assert "Level of the table (assumed)" in render(run, "en")
    assert untranslated(run) == set()


def test_the_experience_measures_the_level_and_its_gap_is_a_correction(tmp_path):
    ages = np.arange(60, 96)
    table = official("TGH05")
    expected = -2000 * np.log1p(-table.q[ages, 2020 - ages - table.first_column])
    counts = pd.DataFrame(
        {"sex": "male", "age": ages, "year": 2020, "deaths": np.round(0.8 * expected), "exposure": 2000}
    )
    sections = '[experience]\nfile = "counts.csv"\nages = [60, 95]\nmethods = ["proportional"]\nexclude_years = []\n'
    sections += 'reference = { male = "TGH05" }\n[longevity]\nscenarios = 500\n'
    run = run_of(tmp_path, sections, book_csv=MAN, counts_csv=counts.to_csv(index=False))
    level, bias = run["longevity_levels"].iloc[0], run["longevity_biases"].iloc[0]
    assert (level["sd"], level["assumed"]) == (pytest.approx(counts["deaths"].sum() ** -0.5), False)
    survival = 1 - table.ahead(1949, 75)[:, 0]
    lighter, today = (1000 * np.cumprod(survival**power / 1.02).sum() for power in (0.8, 1))
    assert (bias["ratio"], bias["correction"]) == pytest.approx((0.8, lighter - today), rel=0.01)
    assert "basis-heavier-than-experience" in run["warnings"].query("page == 'first'")["id"].tolist()


def test_a_quota_share_takes_its_share_of_every_component(tmp_path):
    sections = (
        "[longevity]\nscenarios = 500\n[solvency.reinsurance]\nannuity_quota_share = { share = 0.4, loading = 0 }\n"
    )
    run = run_of(tmp_path, sections, book_csv=BOOK)
    assert run["longevity_risk_net"]["capital"].tolist() == pytest.approx(list(0.6 * run["longevity_risk"]["capital"]))


def test_excluded_last_years_are_in_the_view_and_beside_the_range(tmp_path):
    population = synthetic_population().to_csv(index=False)
    sections = (
        FORECAST.replace("400", "1500").format(excluded=[2020, 2021, 2022, 2023, 2024])
        + "[longevity]\nscenarios = 2000\n"
    )
    run = run_of(tmp_path, sections + 'components = ["trend"]\n', book_csv=MAN, population_csv=population)
    views = run["model_risk_one_year"].set_index("model")
    assert views["years_of_news"].tolist() == [6, 6]
    assert run["longevity_catch_up"]["missing_years"].tolist() == [5]
    in_range = run["longevity_range"].query("horizon == 'one_year'").set_index("trend")["capital"]
    assert 2 < views["capital"]["lee-carter"] / in_range["lee-carter"] < 3.5
    assert "population" in run["moving_drift"]["calibration"].tolist()
    assert run["capital_backtest"]["year"].max() == 2018
    assert untranslated(run) == set()


def test_a_model_that_back_tests_poorly_stays_out_of_the_range(tmp_path):
    population = synthetic_population()
    population["deaths"] *= 1 + 0.3 * np.sin(population["age"])  # no straight line in age fits this
    sections = FORECAST.format(excluded=[2020, 2021, 2022]) + "[longevity]\nscenarios = 500\n"
    run = run_of(tmp_path, sections, book_csv=MAN, population_csv=population.round().to_csv(index=False))
    assert set(run["model_verdicts"].query("verdict == 'poor'")["model"]) == {"cbd"}
    assert set(run["longevity_range"]["trend"]) == {"study", "since_1980", "lee-carter"}


def test_nested_simulations_take_the_one_year_scenarios_by_default(tmp_path):
    sections = '[assets]\nfile = "assets.csv"\n[longevity]\n[economic_capital]\nprimary = 10000\nsecondary = 100\n'
    sections += "rates = { volatility = 0.0 }\n"
    files = {"book_csv": BOOK, "assets_csv": "asset_id,kind,market_value\nC,cash,50000000\n"}
    run = run_of(tmp_path, sections, "economic-capital", **files)
    nested = run["economic_capital"].set_index("item").loc["capital"]
    whole = run["longevity_risk"].query("horizon == 'one_year' and component == 'total'").iloc[0]
    assert (
        abs(nested["value"] - whole["capital"])
        < 3 * np.hypot(nested["se"], whole["capital_se"])
        < 0.12 * whole["capital"]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("level_sd = 5", "write 0.05 for 5%"),
        ('level_sd = 0.03\ncomponents = ["trend"]', "would not be used"),
        ("scenarios = 50", "200"),
        ("components = []", "longevity.components"),
    ],
)
def test_a_faulty_section_is_refused(tmp_path, keys, message):
    with pytest.raises(OrsaflowError, match=message):
        run_of(tmp_path, f"[longevity]\n{keys}\n")


def test_the_simulation_is_reused_unless_the_annuities_or_their_treaties_change(prefect_url, tmp_path, command):
    sections = SECTIONS + '[longevity]\nscenarios = 200\n[assets]\nfile = "assets.csv"\n'
    study = write_study(tmp_path, sections, assets_csv="asset_id,kind,market_value\n1,cash,1e5\n")

    def reused(setting):
        said = command("run", study, "--set", setting, "--workspace", tmp_path / "w")[2]
        return "Simulate the whole longevity risk: from the cache" in said

    changes = ("seed=1", "solvency.receivables=100", "solvency.reinsurance.annuity_quota_share.share=0.5")
    assert [reused(setting) for setting in changes] == [False, True, False]
