from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.models.dynamics import Noise
from orsaflow.actuarial.nested.checks import check_table, measured_moments, stated_moments
from orsaflow.actuarial.nested.markets import Correlations, HullWhite, Index
from orsaflow.actuarial.nested.mortality import MortalityModel, Surfaces
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import draw_primary
from orsaflow.actuarial.nested.table import generate_table, table_from_frame
from orsaflow.actuarial.tables.table import force
from support.nested import CURVE, DAMPED, MARKETS, MIXED, as_frame, forecast, life_annuity, mix_of, mortality


def failures(table, expected):
    checks = check_table(table, expected)
    return set(checks["test"][~checks["passed"]])


def test_the_first_year_has_the_stated_laws_and_correlations():
    model = MortalityModel({"male": forecast("cbd"), "female": forecast("cbd", trend_seed=1)}, 2020)
    markets = replace(
        MARKETS,
        rates=HullWhite(0.008, 0.05, 0.001),
        implied=DAMPED,
        correlations=Correlations(0.3, 0.5, -0.8, -0.4, 0.2),
    )
    year = draw_primary(markets, model, 1, 20_000)
    assert year.equity.mean() == pytest.approx(np.exp(0.04), abs=0.005)
    assert np.log(year.property).std() == pytest.approx(0.12, rel=0.02)
    assert year.interest.mean() == pytest.approx(-0.001, abs=2e-4)
    assert year.interest.std() == pytest.approx(0.008 * ((1 - np.exp(-0.1)) / 0.1) ** 0.5, rel=0.02)
    score = model.score(year.mortality)
    assert score.std() == pytest.approx(1, rel=0.02)
    found = np.corrcoef([np.log(year.equity), year.interest, np.log(year.property), year.volatility, score])
    assert [*found[0, 1:], found[1, 4]] == pytest.approx([0.3, 0.5, -0.8, -0.4, 0.2], abs=0.02)


def test_more_scenarios_or_paths_keep_the_first_ones():
    few, many = (draw_primary(MARKETS, mortality(), 1, count) for count in (300, 600))
    assert all(np.array_equal(own, many.risks()[risk][:300]) for risk, own in few.risks().items())
    small, large = generate_table(MARKETS, CURVE, 5, 20, 1), generate_table(MARKETS, CURVE, 9, 600, 1)
    assert np.array_equal(small.equity, large.equity[:6, :20])


@pytest.mark.parametrize("volatility_of_variance", [0.03, 0.2, 0.45])
def test_implied_volatility_follows_a_plain_simulation_of_the_cir_process(volatility_of_variance):
    implied, generator = replace(DAMPED, volatility=volatility_of_variance), np.random.default_rng(1)
    variance, yearly = np.full(10_000, 0.04), []
    for step in range(1, 301):
        now = np.maximum(variance, 0)
        variance += (0.22**2 - now) / 100 + volatility_of_variance * np.sqrt(now / 100) * generator.normal(size=10_000)
        if step % 100 == 0:
            yearly.append(np.sqrt(np.maximum(variance, 0)))
    levels = np.array([0.1, 0.5, 0.9])
    assert implied.in_a_year(stats.norm.ppf(levels)) == pytest.approx(np.quantile(yearly[0], levels), abs=0.005)
    assert implied.expected(0.2, np.arange(1.0, 4)) == pytest.approx(np.mean(yearly, axis=1), abs=0.004)


@pytest.mark.parametrize("speed", [0.01, 1, 10])
@pytest.mark.parametrize("volatility_of_variance", [0.01, 0.2, 2])
def test_implied_volatility_is_finite_over_the_whole_range_of_its_keys(speed, volatility_of_variance):
    implied = replace(DAMPED, mean_reversion=speed, volatility=volatility_of_variance)
    volatilities = implied.in_a_year(np.linspace(-7, 7, 15))
    assert (np.diff(volatilities) >= -1e-12).all()
    assert np.isfinite(implied.multipliers(volatilities, 100)).all()


def test_a_volatility_shock_stays_if_crystallised_and_fades_if_damped():
    shocked = np.array([0.3, 0.2])
    assert replace(DAMPED, damped=False).multipliers(shocked, 3) == pytest.approx(np.array([[1.5] * 3, [1] * 3]))
    high, unchanged = DAMPED.multipliers(shocked, 15)
    assert [high[0], high[-1], *unchanged] == pytest.approx([1.5, *[1] * 16], abs=1e-5)
    assert (np.diff(high) < 0).all()


@pytest.mark.parametrize("speed", [0, 0.05, 0.5])
def test_options_on_zero_coupons_have_hull_and_whites_prices(speed):
    table = generate_table(replace(MARKETS, rates=HullWhite(0.012, speed)), CURVE, 10, 20_000, 1)
    a = max(speed, 1e-7)
    sd = 0.012 * (1 - np.exp(-5 * a)) / a * np.sqrt((1 - np.exp(-20 * a)) / (2 * a))
    short, long = CURVE.discount([10, 15])
    payoff = table.deflator[10] * np.maximum(table.zero_coupon(5)[10] - long / short, 0)
    assert payoff.mean() == pytest.approx(long * (2 * stats.norm.cdf(sd / 2) - 1), rel=0.03)
    assert (table.deflator * table.zero_coupon(5))[10].mean() == pytest.approx(long, rel=0.003)


def test_adjusting_a_table_agrees_path_by_path_with_generating_it_afresh():
    other = Curve(np.linspace(-0.005, 0.05, 40))
    volatile = replace(MARKETS, equity=Index(0.3, 0))
    base, fresh = generate_table(MARKETS, CURVE, 20, 4000, 1), generate_table(volatile, other, 20, 4000, 1)
    adjusted = base.adjusted(fresh.discount, np.full(20, 1.5))
    assert adjusted.deflator == pytest.approx(np.vstack([np.ones(4000), adjusted.zero_coupon(1)[:-1].cumprod(axis=0)]))
    np.testing.assert_allclose(adjusted.deflator, fresh.deflator, rtol=1e-12)
    np.testing.assert_allclose(adjusted.zero_coupon(7), fresh.zero_coupon(7), rtol=1e-12)
    np.testing.assert_allclose(adjusted.property, fresh.property, rtol=1e-12)
    np.testing.assert_allclose(adjusted.equity, fresh.equity, rtol=1e-10)


def test_the_adjusted_table_is_the_law_of_todays_model_given_the_first_year():
    rates, noise = MARKETS.rates, np.random.default_rng(1).standard_normal((9, 5))
    noise[0] = 2
    whole, restarted, year = rates.states(noise), rates.states(noise[1:]), np.arange(9)[:, None]
    after_one_year = rates.over_forward(whole[1, 0], 1, year + 6) / rates.over_forward(whole[1, 0], 1, year)
    assert rates.over_forward(restarted, year, 6) * after_one_year == pytest.approx(
        rates.over_forward(whole[1:], year + 1, 6)
    )


def test_adjusting_lee_carter_scenarios_agrees_with_simulating_from_the_first_years_index():
    model = mortality()
    book, terms = life_annuity(model), forecast().fit.terms
    surfaces, base = Surfaces(model, book.cohorts, book.q), model.noise(np.random.default_rng(1), 6, 21)
    surprise = np.full((1, 1, 1), -0.7)
    adjusted = surfaces.q(surfaces.whole_future(base) / surfaces.first_year(base) * surfaces.first_year(surprise))

    steps = np.c_[np.full(6, -0.7), base[:, 0, 1:20]] + forecast().dynamics.drift[0, 0]
    index = terms.indices[0, 0, -1] + steps.cumsum(axis=1)
    afresh = np.exp(terms.level[0] + terms.loadings[0, :, 0] * index)
    assert force(adjusted[:20, 0].T) == pytest.approx(afresh, rel=1e-10)
    assert (adjusted[20] == 1).all()


def test_years_between_the_fit_and_the_valuation_add_no_risk():
    model = MortalityModel({"total": forecast()}, 2024)
    noise = model.own_noise("total", np.ones((1, 1, 1)), 2026)
    assert isinstance(noise, Noise)
    assert noise.periods.ravel().tolist() == [0, 0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize("paths", [10, 100, 1000])
def test_sound_tables_pass_and_about_one_interval_in_twenty_misses(paths):
    missed = []
    for seed in range(12):
        checks = check_table(generate_table(MARKETS, CURVE, 60, paths, seed), stated_moments(MARKETS, 60))
        assert checks["passed"].all()
        moments = checks[checks["test"].str.endswith("volatility")]
        missed += [*((moments["expected"] < moments["low"]) | (moments["expected"] > moments["high"]))]
    assert 0.02 < np.mean(missed) < 0.09
    assert checks["test"].nunique() == 9


@pytest.mark.parametrize("multiplier", [0.05, 3])
@pytest.mark.parametrize("antithetic", [True, False])
def test_a_sound_table_stays_sound_at_any_volatility(multiplier, antithetic):
    for seed in range(5):
        frame = as_frame(generate_table(MARKETS, CURVE, 20, 600, seed), (1,))
        table = table_from_frame(frame if antithetic else frame[frame["scenario"] % 2 == 0], CURVE)
        assert not failures(table.adjusted(table.discount, np.full(20, multiplier)), {})


def test_spoiled_tables_are_caught_by_the_test_that_concerns_them():
    table, stated = generate_table(MARKETS, CURVE, 30, 1000, 1), stated_moments(MARKETS, 30)
    year = np.arange(31)[:, None]
    assert failures(replace(table, equity=table.equity * 1.01**year), stated) == {"equity"}
    assert "deflator" in failures(replace(table, deflator=table.deflator * 1.0005**year), stated)

    def no_convexity(maturity):
        return table.zero_coupon(maturity) * np.exp(MARKETS.rates.sensitivity(maturity) ** 2 * 3e-5 * year)

    assert "zero_coupon" in failures(replace(table, zero_coupon=no_convexity), stated)
    assert failures(table.adjusted(table.discount, np.full(30, 1.25)), stated) == {"equity_volatility"}
    loose = replace(MARKETS, correlations=Correlations(-0.1, 0.5))
    assert failures(generate_table(loose, CURVE, 30, 1000, 1), stated) == {"equity_bond_correlation"}
    half_adjusted = replace(table.adjusted(table.discount * 1.01 ** np.arange(181)), equity=table.equity)
    assert failures(half_adjusted, stated) == {"equity"}


def test_a_table_read_back_from_a_frame_is_the_same_table():
    table = generate_table(MARKETS, CURVE, 15, 200, 1)
    frame = as_frame(table)
    read = table_from_frame(frame, CURVE)
    assert read.antithetic
    assert not failures(read, measured_moments(table))
    assert read.zero_coupon(7) == pytest.approx(table.zero_coupon(7), rel=2e-4)
    assert read.zero_coupon(7)[0] == pytest.approx(float(CURVE.discount(7)))
    ours, theirs = (Paths.of(each, mix_of(MIXED), 15) for each in (table, read))
    assert theirs.growth == pytest.approx(ours.growth, abs=1e-4)

    in_halves = frame.assign(scenario=frame["scenario"] + 1000 * (frame["scenario"] % 2 == 0))
    assert table_from_frame(in_halves.sort_values(["scenario", "year"]), CURVE).equity == pytest.approx(table.equity)
    assert not table_from_frame(frame[frame["scenario"] % 2 == 0], CURVE).antithetic
