import numpy as np
import pytest

import orsaflow
from orsaflow.example import synthetic_population
from support import hmd_text, known_population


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
