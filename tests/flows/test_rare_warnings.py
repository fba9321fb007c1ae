"""Each of these faults is warned of, in both languages, and a sound study is warned of none."""

import numpy as np
import pandas as pd
import pytest

from orsaflow.example_population import synthetic_population
from support import BOOK, SECTIONS, known_population, write_study
from support.plain import run_plainly
from support.wording import untranslated

ASSETS = "asset_id,kind,market_value,issuer,credit_step,nominal,coupon_rate,maturity_date\n1,cash,1e6,Bank,1,,,\n"
SHARING = {"share": 0.9, "technical_rate": 0.01}
ORSA = {"years": 1, "default_stresses": False, "reverse_stress": False}
SHOCK = {"bands": [60], "scenarios": 200, "ages": [70], "terms": [5]}
GIVEN = {"bands": [0], "mean": [0.01], "sd": [0.01], "scenarios": 200}
FORECAST = {"ages": [60, 79], "models": ["lee-carter-svd"], "scenarios": 0, "backtest_years": 0}
NATION, OF_TOTAL = known_population(), {"population.file": "nation.csv"}
SCALE = {"basis.male": "TH00-02", "basis.female": "TF00-02", "basis.base_year": 2001, "basis.improvement": "scale.csv"}
LIVES = {"file": "counts.csv", "methods": ["proportional"], "ages": [60, 89], "reference": {"male": "TH00-02"}}


def scale(ages, rate, **more):
    return pd.DataFrame({"age": ages, "improvement": rate, **more})


def counts(exposure=1e4, **more):
    ages = np.arange(60, 90)
    cells = {
        "age": ages,
        "sex": "male",
        "exposure": exposure,
        "deaths": np.round(0.012 * 1.09 ** (ages - 60) * exposure),
    }
    return pd.DataFrame(cells | more)


def with_a_plague(population):
    return population.assign(deaths=population["deaths"] * np.where(population["year"] == 2005, 2, 1))


# The study's other keys, and its other files.
CASES = {
    "unknown-state": ({}, {"assets_csv": ASSETS + "2,government_bond,100,Treasury agency,1,100,0.02,2030-12-31\n"}),
    "unnamed-holdings": ({}, {"assets_csv": ASSETS + "2,property,1e6,Tower,,,,\n3,equity_type_1,100,,,,,\n"}),
    "unlikely-spread": ({}, {"assets_csv": ASSETS + "2,corporate_bond,20,Mills,2,100,0.02,2028-12-31\n"}),
    "symmetric-adjustment-bound": ({"solvency.symmetric_adjustment": 0.12}, {}),
    "other-business-negative": (
        {"other_business.savings.file": "savings.csv"},
        {"savings_csv": "date,amount\n2026-12-31,-100\n"},
    ),
    "orsa-idle-return": ({"orsa": ORSA | {"excess_returns": {"property": 0.02}}}, {}),
    "excess-returns-kept": (
        {"orsa": ORSA | {"excess_returns": {"cash": 0.01}}, "annuities.profit_sharing": SHARING},
        {},
    ),
    "sex-h-and-m": ({}, {"book_csv": BOOK.replace(",male", ",H").replace("female", "M")}),
    "sheet-not-applicable": ({"annuities.sheet": "Rentes"}, {}),
    "trend-of-other-sex": (SCALE | {"basis.improvement": "TGF05"}, {}),
    "scale-gaps": (SCALE, {"scale_csv": scale([0, 60, 120], 0.01)}),
    "scale-unlikely": (SCALE, {"scale_csv": scale(range(121), 0.0001)}),
    "scale-starts-late": (SCALE, {"scale_csv": scale(range(121), 0.01, year=2010)}),
    "grid-ages-missing": ({"shock": GIVEN, "valuation_date": "2040-12-31"}, {}),
    "factors-from-total": (OF_TOTAL | {"shock": SHOCK | {"sexes": ["male", "female"]}}, {"nation_csv": NATION}),
    "factors-not-normal": (OF_TOTAL | {"shock": SHOCK}, {"nation_csv": with_a_plague(NATION)}),
    "fit-years-missing": (OF_TOTAL | {"forecast": FORECAST}, {"nation_csv": NATION.query("year != 2000")}),
    "half-deaths": (OF_TOTAL | {"forecast": FORECAST}, {"nation_csv": known_population(200)}),
    "trend-wider-in-population": (
        OF_TOTAL | {"longevity": {"scenarios": 200, "moving_drift": {"level": 0.001, "drift": 0.0001}}},
        {"nation_csv": synthetic_population()},
    ),
    "table-untested": ({"experience": LIVES}, {"counts_csv": counts(6)}),
    "reserve-wrong-margin": (
        {
            "experience": LIVES | {"prudence": {"cover": "death", "margin": 0.1}},
            "annuities.reserve": {"technical_rate": 0, "basis": {"male": "prudent", "female": "TGF05"}},
        },
        {"counts_csv": counts()},
    ),
    "reference-cells-borrowed": (
        {"experience": LIVES | {"reference": {"male": "TGH05"}}},
        {"counts_csv": counts(year=1990)},
    ),
}


def run_of(folder, keys, files):
    files = {name: text if isinstance(text, str) else text.to_csv(index=False) for name, text in files.items()}
    study = write_study(folder, SECTIONS + '[assets]\nfile = "assets.csv"\n', **{"assets_csv": ASSETS} | files)
    return run_plainly(study, folder / "workspace", keys)


@pytest.mark.parametrize("warning", CASES)
def test_the_fault_is_warned_of_in_the_report(tmp_path, warning):
    run = run_of(tmp_path, *CASES[warning])
    assert warning in set(run["warnings"]["id"])
    assert untranslated(run) == set()


def test_a_sound_study_has_none_of_them(tmp_path):
    keys = OF_TOTAL | SCALE | {"orsa": ORSA, "forecast": FORECAST, "experience": LIVES, "shock": GIVEN | {"ages": [70]}}
    run = run_of(tmp_path, keys, {"nation_csv": NATION, "counts_csv": counts(), "scale_csv": scale(range(121), 0.01)})
    assert not CASES.keys() & set(run["warnings"]["id"])
