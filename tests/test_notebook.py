from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import orsaflow
from orsaflow.example import synthetic_annuities, synthetic_lives, synthetic_population
from support import SECTIONS, hmd_text, known_population, official, shared, write_study
from support.plain import run_plainly


def test_a_notebook_completes_the_public_names_and_no_other():
    assert [getattr(orsaflow, name).__name__ for name in dir(orsaflow)] == orsaflow.__all__


def test_a_fitted_model_gives_its_frames_and_tables():
    fitted = orsaflow.fit(known_population())
    rates = fitted.rates(5).set_index(["age", "year"])
    assert fitted.period_table(2022).to_frame()["q"][10] == pytest.approx(1 - np.exp(-rates["rate"][70, 2022]))
    cohort = fitted.cohort_table(1951).to_frame().set_index("age")["q"]
    assert cohort[70] == fitted.projected_table(2020).set_index(["age", "year"])["q"][70, 2022]
    futures = fitted.simulate(5, 4000)[:, 10, -1]
    assert np.quantile(futures, [0.025, 0.975]) == pytest.approx(
        rates.loc[70, 2024][["low", "high"]].tolist(), rel=0.01
    )
    assert fitted.residuals()["residual"].std() == pytest.approx((1 - 68 / 600) ** 0.5, rel=0.01)
    assert fitted.backtest(2)["horizon"].tolist() == [1, 2]
    assert (fitted.bootstrap(20)["sd"] > 0).all()


def test_hmd_files_go_straight_in_and_pandemic_years_are_announced(tmp_path):
    years = range(2010, 2024)
    (tmp_path / "d").write_text(hmd_text("Utopia, Deaths", lambda year, age: 1.05**age * (2100 - year), years))
    (tmp_path / "e").write_text(hmd_text("Utopia, Exposure to risk", lambda year, age: 1e5, years))
    with pytest.warns(orsaflow.OrsaflowWarning, match="2020, 2021, 2022 get no weight"):
        fitted = orsaflow.fit(orsaflow.read_hmd(tmp_path / "d", tmp_path / "e"), sex="male", ages=(60, 69))
    assert fitted.statistics()["observations"] == 110


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (synthetic_population(), {}, "Set sex"),
        (synthetic_population().drop(columns="sex"), {}, "not valid"),
        (known_population().assign(age=lambda frame: frame["age"] + 0.5), {}, "not valid"),
        (known_population().drop(columns="deaths"), {}, "lack the columns deaths"),
        (known_population(), {"model": "lee_carter"}, "nearest known one is lee-carter"),
        (known_population(), {"closure": "kanisto"}, "nearest known one is kannisto"),
        (known_population(), {"cohort_arima": (0, 1, 1)}, "cohort_arima"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(orsaflow.OrsaflowError, match=message):
        orsaflow.fit(data, **options)


def test_the_defaults_are_a_studys():
    france = orsaflow.read_hmd(*(shared(f"data/hmd/FRATNP.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")))
    assert "ages 50 to 99, years 1984 to 2023" in repr(orsaflow.fit(france, sex="male"))


def test_a_model_says_what_it_is_and_models_compare():
    first, second = (orsaflow.fit(known_population(), name, ages=range(62, 78)) for name in ("apc", "lee-carter"))
    assert "ages 62 to 77, years 1990 to 2019" in repr(first)
    assert "<th>ages</th><td>62 to 77</td>" in first._repr_html_()
    table = orsaflow.compare(first, second)
    assert table.index.tolist() == ["lee-carter", "apc"]  # the law that made the data
    assert table["bic"]["apc"] == first.statistics()["bic"]
    with pytest.warns(orsaflow.OrsaflowWarning, match="do not rank them"):
        orsaflow.compare(first, orsaflow.fit(known_population(), "cbd", ages=(62, 77)))
    figures = [first.plot(what) for what in ("parameters", "residuals", "forecast")] + [first.period_table(2020).plot()]
    for figure in figures:
        assert ElementTree.fromstring(figure._repr_svg_()).findall(".//{http://www.w3.org/2000/svg}path")


def test_simulations_keep_their_labels_and_their_parts_lose_them():
    futures = orsaflow.fit(known_population()).simulate(3, 5)
    assert (futures.ages[10], futures.years.tolist()) == (70, [2020, 2021, 2022])
    assert futures.to_frame().loc[(4, 70), 2021] == futures[4, 10, 1]
    assert {type(part) for part in (futures[1:], futures.mean(axis=0), futures * 2)} == {np.ndarray}


def test_an_annuity_takes_several_ages_a_curve_and_a_shock():
    table = orsaflow.LifeTable([0.1, 0.5, 1], 60)
    curve = pd.DataFrame({"maturity": [1, 2], "spot_rate": [0.01, 0.03]})
    values = table.annuity([60, 61], curve, shock=0.2)
    assert values.to_dict() == pytest.approx({60: 0.92 / 1.01 + 0.92 * 0.6 / 1.03**2, 61: 0.6 / 1.01})
    assert table.annuity(np.int64(60), 0.02) == pytest.approx(0.9 / 1.02 + 0.45 / 1.02**2)
    assert repr(table) == "<LifeTable: life table, ages 60 to 62>"
    assert table.summary()["life expectancy at 60"] == pytest.approx(0.5 + 0.9 + 0.45)


def test_the_french_tables_by_name_and_the_published_files():
    assert (
        orsaflow.life_table("TGF05", birth_year=1956).to_frame().set_index("age")["q"][50]
        == official("TGF05").q[50, 56]
    )
    assert orsaflow.life_table("TH00-02").to_frame()["lx"][1] == pytest.approx(99511)
    curve = orsaflow.read_curve(shared("data/eiopa/EIOPA_RFR_20241231_Term_Structures.xlsx"))
    assert (len(curve), curve["spot_rate"][0]) == (150, 0.02236)
    insee = orsaflow.read_insee(shared("data/insee/fm_t69qmort.xlsx"), shared("data/insee/fm_t6.fr.xls"))
    assert 22 < orsaflow.fit(insee, sex="female", ages=(60, 89)).period_table(2019).expectancy(65) < 24


TABLE = orsaflow.LifeTable([0.1, 0.5, 1], 60)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: orsaflow.fit(known_population(), ages=[60, 65, 70]), r"ages cannot be \[60, 65, 70\]: give the first"),
        (lambda: orsaflow.fit(known_population(), ages=range(60, 70, 5)), "no step"),
        (lambda: orsaflow.fit(known_population(), years=(2019, 2000)), "lower one first"),
        (lambda: orsaflow.fit(known_population(), exclude_years=2020), "exclude_years cannot"),
        (lambda: orsaflow.fit(known_population().iloc[:0]), "no rows"),
        (lambda: orsaflow.fit(known_population()).simulate(0), "horizon cannot be 0"),
        (lambda: orsaflow.fit(known_population()).period_table(2020.5), "year cannot"),
        (lambda: orsaflow.LifeTable(["a"]), "list of numbers"),
        (lambda: orsaflow.LifeTable([[0.5, 1]]), "one for each age"),
        (lambda: TABLE.annuity("old", 0.02), "age must be"),
        (lambda: TABLE.annuity([60, 70], 0.02), "not 70"),
        (lambda: TABLE.annuity(60, 2), "Rates are decimals"),
        (lambda: TABLE.annuity(60, [0.01, 0.02]), "a frame of maturity"),
        (lambda: TABLE.annuity(60, 0.02, shock=20), "shock cannot be 20"),
        (lambda: orsaflow.life_table("TGH05"), "Give birth_year"),
        (lambda: orsaflow.life_table("TGH05", birth_year=2020), "no rate for those born in 2020"),
        (lambda: orsaflow.life_table("TGH06"), "nearest known one is TGH05"),
        (lambda: orsaflow.compare("cbd"), "takes models"),
    ],
)
def test_an_error_is_ours(call, message):
    with pytest.raises(orsaflow.OrsaflowError, match=message):
        call()


def test_frames_give_a_studys_own_figures(tmp_path):
    lives, policies = synthetic_lives(3000), synthetic_annuities(20)
    study = write_study(
        tmp_path,
        SECTIONS + "[longevity]\nscenarios = 500\n",
        book_csv=policies.to_csv(index=False),
    )
    run = run_plainly(study, tmp_path / "w", {"valuation_date": "2025-12-31"})
    risk = orsaflow.longevity_risk(policies, "2025-12-31", 0.02, scenarios=500)
    pd.testing.assert_frame_equal(
        risk["longevity_risk"], run["longevity_risk"].drop(columns="run_id"), check_exact=True
    )
    assert orsaflow.runs(tmp_path / "w")["run_id"].tolist() == [run.id]

    exposure = orsaflow.exposure(lives, "2025-12-31")
    days = (lives["exit_date"].fillna(pd.Timestamp("2025-12-31")) - lives["entry_date"]).dt.days + 1
    assert exposure[["exposure_days", "deaths"]].sum().tolist() == [days.sum(), (lives["status"] == "death").sum()]
    graduated = orsaflow.graduate(lives, "2025-12-31", methods=["proportional"])
    assert graduated["graduation_comparison"]["observed_over_expected"].tolist() == pytest.approx([1, 1], abs=0.01)
    with pytest.raises(orsaflow.InputError, match="policies, line 2, column sex"):
        orsaflow.longevity_risk(policies.head(1).assign(sex="?"), "2025-12-31", 0.02)
