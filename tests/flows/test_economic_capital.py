import json
import re
from dataclasses import replace

import numpy as np
import pytest

import orsaflow
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.nested.markets import Correlations
from orsaflow.actuarial.nested.table import generate_table
from orsaflow.example import synthetic_loans, synthetic_population
from orsaflow.reports.html import render
from orsaflow.reports.words.figures import money
from support import YEAR_END, write_study
from support.nested import MARKETS, as_frame

BOOK = """policy_id,sex,birth_date,annual_amount,payments_per_year,end_date
A1,male,1950-03-14,12000,12,2036-12-31
A2,female,1948-11-23,9000,1,2036-12-31
"""
ASSETS = """asset_id,kind,market_value,nominal,coupon_rate,maturity_date
1,government_bond,150000,150000,0.025,2039-06-30
2,equity_type_1,60000,,,
3,property,30000,,,
4,cash,30000,,,
"""
STUDY = """
basis = { male = "TGH05", female = "TGF05" }
curve = { flat = 0.02 }
annuities = { file = "book.csv", profit_sharing = { share = 0.9, technical_rate = 0.01 } }
assets = { file = "assets.csv" }
"""
OWN_TABLE = '[economic_capital]\nprimary = 400\nsecondary_table = { file = "table.csv" }\n'
FORECAST = (
    'population = { file = "population.csv" }\nforecast = { ages = [60, 90], scenarios = 0, backtest_years = 0 }\n'
)


def firms_table(years=8, paths=400):
    markets = replace(MARKETS, correlations=Correlations(0, 0.75))
    return as_frame(generate_table(markets, Curve.flat(0.02), years, paths, 7), (1, 2, 5, 10))


def study(folder, sections, table=None, **files):
    if table is not None:
        files["table_csv"] = table.to_csv(index=False, float_format="%.6f")
    return write_study(folder, STUDY + sections, **{"book_csv": BOOK, "assets_csv": ASSETS} | files)


def items(run, name="economic_capital"):
    return run[name].set_index("item")["value"]


@pytest.fixture(scope="module")
def whole(prefect_url, tmp_path_factory):
    """Both books, treaties and every risk."""
    folder = tmp_path_factory.mktemp("economic")
    sections = f"""{FORECAST}
        loans = {{ file = "loans.csv", basis = {{ male = "TH00-02", female = "TF00-02" }} }}
        solvency = {{ other_liabilities = 5000, reinsurance.longevity_swap = {{ share = 0.3, fee = 0.03 }} }}
        [economic_capital]
        primary = 1000
        secondary = 64
        accelerated = true
        implied_volatility = "crystallised"
        mortality = "scenarios"
        correlations = {{ mortality_equity = -0.2 }}
    """
    files = {
        "loans_csv": synthetic_loans(6, YEAR_END).filter(regex="^(?!disability)"),
        "population_csv": synthetic_population(),
    }
    path = study(folder, sections, **{name: frame.to_csv(index=False) for name, frame in files.items()})
    return orsaflow.run(path, workspace=folder / "w")


def test_the_economic_balance_sheet_reconciles_with_the_standard_formulas(whole):
    found, standard = items(whole), whole["capital"].query("rules == '2016'").set_index("item")["value"]
    assert found["assets"] == pytest.approx(270_000)
    # What is left is the convexity of the secondary paths of mortality.
    assert found["liabilities"] - found["time_value"] == pytest.approx(standard["best_estimate"] + 5000, rel=1e-3)
    assert found["time_value"] > 0.03 * found["liabilities"]
    assert found["capital"] == pytest.approx(found["own_funds"] - found["own_funds_quantile"] / 1.02)
    by_risk = whole["economic_capital_by_risk"].set_index("risk")["capital"]
    assert len(by_risk) == 8
    assert by_risk.drop("total").sum() == pytest.approx(found["capital"])
    assert whole["scenario_checks"]["scenario_table"].nunique() == 4
    assert whole["own_funds_distribution"]["share"].sum() == pytest.approx(1)
    assert set(whole["proxy_check"]["risk"]) == {"total", "interest", "volatility", "mortality"}


def test_the_expected_default_that_is_left_out_is_said_with_its_size(no_prefect, tmp_path):
    sections = """
        solvency.reinsurance.longevity_swap = { share = 0.5, fixed_leg = "leg.csv", credit_step = 4 }
        economic_capital = { primary = 400, secondary = 64 }
    """
    leg = "date,amount\n" + "".join(f"{year}-12-31,5000\n" for year in range(2025, 2037))
    run = orsaflow.run(study(tmp_path, sections, leg_csv=leg), workspace=tmp_path / "w")
    lost, said = items(run, "capital")["expected_default"].iloc[0], run["warnings"].set_index("id")["message"]
    assert lost > 100
    assert f"own funds by about {lost:,.0f}," in said["nested-no-default"]


def test_the_report_gives_the_capital_in_both_languages(whole):
    page = whole.report.read_text(encoding="utf-8")
    assert f"under 0.5% takes €{money(items(whole)['capital'])} " in page
    assert "Standard formula, 2027 rules" in page
    assert "fewer than ten lie beyond its quantile" in page
    french = re.search(r'<section id="economic">.*?</section>', render(whole, "fr"), re.DOTALL)[0]
    assert "Dont valeur temps de la garantie" in french
    assert not re.search(r"\b(the|of|and|Interest|Valued|Rank)\b", re.sub("<[^>]*>", " ", french))


def test_a_firms_own_table_is_used_and_what_it_lacks_is_said(prefect_url, tmp_path):
    run = orsaflow.run(study(tmp_path, OWN_TABLE, firms_table(paths=12)), workspace=tmp_path / "w")
    assert json.loads(run.record["study"])["economic_capital"]["secondary"] == 12
    checks = run["scenario_checks"].query("scenario_table == 'base' and test == 'deflator'")
    prices = firms_table(paths=12).pivot(index="year", columns="scenario", values="zc_1").cumprod().mean(axis=1)
    assert checks["observed"].tolist() == pytest.approx(prices[checks["year"] - 1].tolist(), rel=1e-5)
    said = " ".join(run["warnings"]["message"])
    assert re.search(r"table.csv stops at year 8, and 2\d\.\d% of the guaranteed value falls later", said)
    assert re.search(r"no zero-coupon beyond maturity 10, and 4\d\.\d% of the assets are longer", said)
    assert re.search(r"12 secondary paths are too few: .* Take \d+00 or more", said)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table, None),
        (lambda table: table.assign(deflator=1.02 ** -table["year"]), "martingale test of zero-coupons"),
        (
            lambda table: table.assign(equity=table["equity"] * np.exp(-0.03 * table["year"])),
            "test of shares.: in year 1",
        ),
        (lambda table: table.assign(zc_10=table["zc_10"] * 0.99), "in year 0, at maturity 10, it gives 0.8121"),
        (lambda table: table.assign(zc_2=table["zc_2"] * 0.99), "in year 0, at maturity 2"),
        (lambda table: table.drop(columns="property"), "no column property, and the assets hold some"),
    ],
)
def test_check_refuses_a_table_that_is_not_market_consistent(command, tmp_path, spoil, message):
    status, _, said = command("check", study(tmp_path, OWN_TABLE, spoil(firms_table(paths=1000))))
    assert bool(status) == bool(message)
    assert not message or re.search(f"table.csv: .*{message}", " ".join(said.split()))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('mortality = "central"', r"economic_capital.mortality: it needs a fitted model. Add \[forecast\]"),
        ("secondary = 101", "antithetic pairs. Take 102"),
        ("equity = { volatility = 20 }", "write 0.2 for 20%"),
        ("rates = { volatility = 0.8 }", "write 0.008 for 0.8%"),
        ("correlations = { mortality_rates = 0.2 }", "mortality is correlated with markets, but is not simulated"),
        ("correlations = { equity_rates = 0.9, mortality_equity = 0.9, mortality_rates = -0.9 }", "no three risks"),
        ("implied_variance = { mean_reversion = 2 }", "implied_variance would not be used"),
        ('implied_volatility = "damped"\nequity = { volatility = 0 }', "an implied volatility of 0 cannot move"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(command, tmp_path, keys, message):
    status, _, said = command("check", study(tmp_path, f"[economic_capital]\n{keys}\n"))
    assert status
    assert re.search(message, " ".join(said.split()))


def test_the_forecast_must_cover_every_sex_of_the_books(command, tmp_path):
    sections = FORECAST.replace("ages", 'sexes = ["male"], ages') + '[economic_capital]\nmortality = "central"\n'
    _, _, said = command("check", study(tmp_path, sections, population_csv=synthetic_population().to_csv(index=False)))
    assert "the study needs a female forecast" in said
