from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from orsaflow.actuarial.longevity.backtest import backtest_capital
from orsaflow.actuarial.longevity.biases import past_force
from orsaflow.actuarial.longevity.moving_drift import SINCE_1950, MovingDrift, estimate, index_of, log_rates
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.example_population import PANDEMIC, synthetic_population
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.study.fields import FileOptions
from support import shared_source, slow_lives


def histories(count, seed=1):
    """`[year, population]`"""
    return slow_lives.trend_paths(np.random.default_rng(seed), "run_off", count).T - 0.02 * np.arange(90)[:, None]


@pytest.mark.parametrize("horizon", ["one_year", "run_off"])
def test_the_loadings_have_the_covariance_of_a_year_by_year_simulation(horizon):
    paths = slow_lives.trend_paths(np.random.default_rng(1), horizon, 40_000)[:, :30]
    loadings = SINCE_1950.next_year(30) if horizon == "one_year" else SINCE_1950.run_off(30)
    assert loadings @ loadings.T == pytest.approx(np.cov(paths.T), rel=0.04, abs=1e-4)


def test_a_plain_random_walk_and_no_risk_at_all():
    assert MovingDrift(0, 0.01, 0).next_year(3, missing=3)[:, 0] == pytest.approx([0.02] * 3)
    assert np.diag(MovingDrift(0, 0.01, 0).covariance(3, missing=1)) == pytest.approx([2e-4, 3e-4, 4e-4])
    assert not MovingDrift(0, 0, 0).run_off(3).any()
    assert not MovingDrift(0, 0, 0).next_year(3).any()


def test_the_estimate_finds_the_law_of_its_data_across_missing_years():
    series = histories(150)
    series[40:43] = np.nan
    assert astuple(estimate(series)) == pytest.approx(astuple(SINCE_1950), rel=0.12)
    assert estimate(series[:19]) is None


def test_on_its_own_law_the_bounds_are_broken_as_often_as_they_say():
    ages = np.arange(75, 86)
    grids = (pd.DataFrame(index[:60, None] - 10 + 0.1 * ages, columns=ages) for index in histories(40).T)
    cases = pd.concat(backtest_capital(grid, SINCE_1950) for grid in grids)
    for span, tolerance in ((1, 0.015), (10, 0.035)):
        tested = cases[cases["span"] == span]
        assert len(tested) == 40 * (41 - span)
        assert (tested["outcome"] > tested["bound_95"]).mean() == pytest.approx(0.05, abs=tolerance)


def test_the_back_test_knows_nothing_later_and_skips_excluded_years():
    ages = np.arange(55, 100)
    rates = pd.DataFrame(histories(1)[:50] - 11 + 0.1 * ages, range(1970, 2020), ages)
    whole, early = (
        backtest_capital(grid, SINCE_1950).set_index(["age", "span", "year"]) for grid in (rates, rates.loc[:2005])
    )
    pd.testing.assert_frame_equal(whole.loc[early.index], early)
    rates.loc[2010] = np.nan
    assert set(range(1989, 2019)) - set(backtest_capital(rates, SINCE_1950).query("span == 1")["year"]) == {2009, 2010}


def test_the_example_s_nation_is_as_restless_as_france():
    def volatility(population, excluded=()):
        women = population.query("sex == 'female' and year >= 1950").assign(
            rate=lambda rows: rows["deaths"] / rows["exposure"]
        )
        return index_of(log_rates(women, 2019, excluded)).diff().std()

    example = volatility(synthetic_population(), PANDEMIC)
    assert 0.02 < example < 0.03
    files = {kind.lower(): shared_source(f"data/hmd/FRATNP.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")}
    assert example == pytest.approx(volatility(read_population(files, FileOptions()).query("year >= 1980")), rel=0.2)


def test_a_table_that_starts_today_is_taken_back_at_its_first_improvement():
    rates = pd.DataFrame({"age": 70, "year": [2024, 2025], "q": -np.expm1([-0.02, -0.019])})
    forces = past_force(MortalityTable.from_frame(rates), np.array([70, 70, 71]), np.array([2022, 2025, 2024]))
    assert forces == pytest.approx([0.02 / 0.95**2, 0.019, np.nan], nan_ok=True)
