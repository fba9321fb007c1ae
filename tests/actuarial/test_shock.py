import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.longevity.factors import band_rates, improvements, summarise
from orsaflow.actuarial.longevity.grid import ModelLife, Projection, at_terms, crossing_term
from orsaflow.actuarial.longevity.towers import Towers
from orsaflow.actuarial.longevity.views import AgeBands, simulated_view
from orsaflow.errors import OrsaflowError
from orsaflow.example import synthetic_annuities
from support import YEAR_END, french_basis, official, period_table, policies
from support.slow_valuation import by_payment

Z = stats.norm.ppf(0.995)
FLAT = Curve.flat(0.02)


def towers(mean=0.01, sd=0.01, per_year=False, scenarios=20_000, seed=1, bands=(0,)):
    factors = pd.DataFrame({"sex": "total", "band_start": bands, "mean": mean, "sd": sd})
    return Towers(factors, per_year, scenarios, seed)


def population(rate, years=range(2000, 2016), ages=(40, 50, 60, 70)):
    cells = pd.DataFrame([(y, x, rate(y, x), 1000.0 * x) for y in years for x in ages], columns=list("abcd"))
    cells.columns = ["year", "age", "rate", "exposure"]
    return cells.assign(deaths=cells["rate"] * cells["exposure"])


def test_a_band_is_deaths_over_exposure_and_younger_ages_are_left_out():
    rates = band_rates(population(lambda year, age: age / 1000), [50, 60])
    assert rates.loc[2003].tolist() == pytest.approx([0.05, (60 * 60 + 70 * 70) / 130_000])


@pytest.mark.parametrize(
    ("step", "excluded", "ends"),
    [(1, [2012, 2013], [*range(2001, 2012), 2015]), (5, [], [2005, 2010, 2015]), (3, [2003, 2007], [2009, 2012, 2015])],
)
def test_factors_are_annualised_and_avoid_excluded_years(step, excluded, ends):
    rates = band_rates(population(lambda year, age: 9 if year in excluded else 0.98 ** (year - 2000) / 100), [0])
    history = improvements(rates, (2000, 2015), step, excluded)
    assert history["year"].tolist() == ends
    assert history["factor"].to_numpy() == pytest.approx(0.02)


def test_a_missing_cell_costs_two_factors_and_a_warning(journal):
    rates = band_rates(population(lambda year, age: np.nan if (year, age) == (2005, 70) else 20 / year), [0, 60])
    assert summarise(improvements(rates, (2000, 2015), 1, []))["observations"].tolist() == [15, 13]
    assert "2005, 2006" in journal.warnings[0]


def test_summary_has_the_sample_deviation_and_shapiro_wilk():
    sample = [0.01, 0.03, 0.02, 0.09, -0.01]
    row = summarise(pd.DataFrame({"band_start": 0, "factor": sample})).iloc[0]
    assert row[["mean", "sd", "normality_p"]].tolist() == pytest.approx([0.028, 0.0376828874, stats.shapiro(sample)[1]])


def test_bands_that_the_data_cannot_give_are_refused():
    cells = population(lambda year, age: 0.01)
    with pytest.raises(OrsaflowError, match="starts at 55"):
        band_rates(cells, [40, 55])
    with pytest.raises(OrsaflowError, match="without weights"):
        band_rates(cells.assign(deaths=np.nan, exposure=np.nan), [40, 60])


def test_each_year_takes_the_band_of_the_age_then_reached():
    cohorts, _ = Cohorts.of(["male"], [1966], [58])
    q = np.array([[0.1], [0.1], [0.1], [1.0]])
    chunk, *_ = towers([0.1, 0.5], 0, bands=[59, 60]).simulate(cohorts, q)
    assert chunk[:, 0, 0] == pytest.approx([0.09, 0.081, 0.0405, 1])


@pytest.mark.parametrize(("per_year", "spread"), [(True, 16**0.5), (False, 16)])
def test_yearly_draws_add_up_as_a_walk_and_a_held_draw_as_a_trend(per_year, spread):
    cohorts, _ = Cohorts.of(["male", "female"], [1964, 1954], [60, 70])
    q = np.concatenate(list(towers(0, 0.001, per_year).simulate(cohorts, np.full((16, 2), 0.01))), axis=2)
    assert np.log(q[-1, 0]).std() == pytest.approx(0.001 * spread, rel=0.02)
    np.testing.assert_array_equal(q[:, 0], q[:, 1])  # one draw for all lives


def test_more_scenarios_keep_the_first_ones_and_another_seed_does_not():
    life = ModelLife.on(official("TGF05"), "female", 60, 2024)
    few, many, other = (
        Projection(life, towers(per_year=True, scenarios=n, seed=seed)).alive
        for n, seed in ((300, 1), (900, 1), (300, 2))
    )
    np.testing.assert_array_equal(few, many[:, :300])
    assert (few[1] != other[1]).all()


def test_grid_meets_the_exact_quantile_of_a_held_draw():
    """The value rises with the one draw, so its quantile is the value at the draw's quantile."""
    life = ModelLife.on(official("TGH05"), "male", 65, 2024)
    row = Projection(life, towers(scenarios=100_000)).capital_by_term(FLAT).iloc[19]
    policy = next(policies({"birth_date": "1959-12-31", "timing": "advance", "end_date": "2044-12-31"}).itertuples())

    def slow(factor):
        return by_payment(policy, french_basis(), YEAR_END, lambda t: 1.02**-t, factor)

    exact = slow(lambda j: (0.99 - 0.01 * Z) ** (j + 1)) - slow(lambda j: 0.99 ** (j + 1))
    assert row["best_estimate"] == pytest.approx(slow(lambda j: 1))
    assert row["scr_standard"] == pytest.approx(slow(lambda j: 0.8) - slow(lambda j: 1))
    assert row["scr_calibrated"] == pytest.approx(exact, abs=3 * row["scr_calibrated_se"])
    assert slow(lambda j: 1 - row["equivalent_shock"]) - slow(lambda j: 1) == pytest.approx(row["scr_calibrated"])


def test_shock_and_lives_saved_on_a_table_small_enough_for_a_pencil():
    projection = Projection(
        ModelLife.on(period_table(80, [0.2, 0.5, 1]), "male", 80, 2024), towers(0.1, 0, scenarios=200)
    )
    shocks = projection.shocks([1, 2, 3, 9])
    assert shocks["term"].tolist() == [1, 2]  # the others are whole-life terms
    assert shocks["shock"].tolist() == pytest.approx([0.1, 1 - (1 - 0.82 * 0.595) / 0.6])
    assert projection.lives_saved()["lives_saved"].tolist() == pytest.approx([2000, 8790, 0])
    grid = at_terms(projection.capital_by_term(Curve.flat(0)), [1, 9], whole_life=True)
    assert grid["term"].isna().tolist() == [False, False, True]
    assert grid["best_estimate"].tolist() == pytest.approx([1, 2.2, 2.2])
    assert np.isnan(grid["equivalent_shock"].iloc[0])  # one payment in advance bears no risk


def test_the_crossing_is_interpolated_between_terms():
    curves = pd.DataFrame({"scr_standard": [0, 2, 4, 6], "scr_calibrated": [0, 1, 3, 9], "scr_calibrated_se": 0.4})
    assert crossing_term(curves) == pytest.approx((3.25, 0.1))
    assert np.isnan(crossing_term(curves.iloc[:3])).all()


def test_the_view_of_a_book_meets_the_exact_quantile():
    frame = synthetic_annuities(30, YEAR_END)
    book = AnnuityBook.from_frame(frame, YEAR_END)
    pooled = PooledBook(book, book.rates(french_basis()), FLAT, AgeBands.of(book.age).of_policy)
    view = simulated_view(pooled, towers().simulate(book.cohorts, pooled.q), from_median=True).figures().iloc[-1]

    def slow(factor):
        return sum(by_payment(p, french_basis(), YEAR_END, lambda t: 1.02**-t, factor) for p in frame.itertuples())

    exact = slow(lambda j: (0.99 - 0.01 * Z) ** (j + 1)) - slow(lambda j: 0.99 ** (j + 1))
    assert view["capital"] == pytest.approx(exact, abs=3 * view["capital_se"])
    assert slow(lambda j: 1 - view["equivalent_shock"]) - slow(lambda j: 1) == pytest.approx(view["capital"], rel=1e-4)


def test_standard_errors_are_the_spread_that_repeats_show():
    samples = np.random.default_rng(0).lognormal(0, 0.3, (600, 5000))
    for estimate in (montecarlo.quantile(samples), montecarlo.quantile_less_median(samples), montecarlo.mean(samples)):
        assert estimate.se.mean() == pytest.approx(estimate.value.std(), rel=0.1)


def test_a_thin_band_of_ages_joins_its_neighbour():
    bands = AgeBands.of(np.array([45] + [65] * 6 + [75] * 5 + [85] * 9 + [97]))
    assert bands.starts.tolist() == [0, 70, 80]
    assert np.bincount(bands.of_policy).tolist() == [7, 5, 10]
