from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from orsaflow import ConvergenceError, OrsaflowError
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Cohorts, ended
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.longevity.scenarios import Scenarios
from orsaflow.actuarial.longevity.views import simulated_view
from orsaflow.actuarial.models import newton
from orsaflow.actuarial.models.backtest import backtest
from orsaflow.actuarial.models.bootstrap import bootstrap, deaths_with_residual
from orsaflow.actuarial.models.catalogue import MODELS
from orsaflow.actuarial.models.cells import Cells
from orsaflow.actuarial.models.dynamics import Arima, Dynamics, draw_noise
from orsaflow.actuarial.models.fit import Fit, fit_design, fit_model
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.next_year import NextYear
from orsaflow.actuarial.tables.table import force
from orsaflow.example import synthetic_population
from support import known_population, official, policies


def forecast(name="lee-carter", data=None, closure="kannisto", ages=(60, 79), **options):
    cells = Cells.from_frame(known_population(cohort_sd=0.03) if data is None else data, ages, (1990, 2019), **options)
    return Forecast(fit_model(MODELS[name], cells), Arima(), closure)


def noise_for(*forecasts, size=20_000, last_year=2040):
    return draw_noise([each.dynamics for each in forecasts], np.random.default_rng(1), size, last_year)


def test_the_drift_bridges_excluded_years_and_the_covariance_skips_them():
    fitted = forecast(excluded=[2015, 2016])
    k = dict(zip(fitted.fit.cells.years, fitted.fit.terms.indices[0, 0], strict=True))
    steps = [k[year] - k[year - 1] for year in k if year - 1 in k]
    drift = (k[2019] - k[1990]) / 29
    tenth = fitted.indices(10).iloc[-1]
    assert tenth["value"] == pytest.approx(k[2019] + 10 * drift)
    assert tenth["high"] - tenth["value"] == pytest.approx(1.959964 * np.std(steps, ddof=1) * (10 + 100 / 26) ** 0.5)
    assert set(fitted.rates(1).query("year in (2015, 2016)")["kind"]) == {"filled"}


@pytest.mark.parametrize("name", ["lee-carter", "cbd", "plat"])
def test_simulated_futures_have_the_exact_centre_and_spread(name):
    fitted, years = forecast(name, clip_cohorts=3), np.array([2020, 2040])
    link = fitted.fit.design.link
    simulated = link.predictor(fitted.dynamics.rates(years, *noise_for(fitted)))
    sd = fitted.dynamics.predictor_sd(years)
    assert simulated.std(axis=0) == pytest.approx(sd, rel=0.025)
    assert (np.abs(simulated.mean(axis=0) - link.predictor(fitted.dynamics.rates(years)[0])) < 0.03 * sd).all()


def test_the_cohort_arima_is_a_regression_of_each_change_on_the_last():
    fitted = forecast("apc", clip_cohorts=3)
    g = list(fitted.fit.terms.cohort[0])
    line = stats.linregress(np.diff(g)[:-1], np.diff(g)[1:])
    for _ in range(5):
        g.append(g[-1] + line.intercept + line.slope * (g[-1] - g[-2]))
    assert fitted.dynamics.cohort_effects(5)[0] == pytest.approx(g)

    explosive = fitted.fit.parameters.copy()
    explosive[fitted.fit.design.slices["g"]] = 1.2 ** np.arange(len(g) - 5) / 1e4
    with pytest.raises(ConvergenceError, match="explosive"):
        replace(fitted, fit=replace(fitted.fit, parameters=explosive)).rates(5)


def test_the_sexes_move_together_as_they_did():
    men, women = (forecast(data=synthetic_population().query("sex == @sex")) for sex in ("male", "female"))
    past = np.corrcoef(men.dynamics.steps[0, 0], women.dynamics.steps[0, 0])[0, 1]
    simulated = [noise.periods[:, 0].sum(axis=1) for noise in noise_for(men, women)]
    assert past > 0.6
    assert np.corrcoef(*simulated)[0, 1] == pytest.approx(past, abs=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_batched_refits_equal_full_fits(name):
    fitted = forecast(name, clip_cohorts=2)
    next_year, (noise,) = NextYear(fitted), noise_for(fitted, size=40)
    deaths = next_year.deaths(noise, np.random.default_rng(2))
    refitted, converged = next_year.refit(deaths, noise)
    assert converged.all()
    longer = next_year.fit
    for scenario in (0, 39):
        cells = replace(longer.cells, deaths=np.c_[fitted.fit.cells.deaths, deaths[scenario]])
        assert refitted.parameters[scenario] == pytest.approx(fit_design(longer.design, cells, "").parameters, abs=2e-6)


@pytest.mark.parametrize("name", ["lee-carter", "cbd", "apc", "m7", "plat"])
def test_a_year_that_goes_as_expected_leaves_the_forecast_alone(name):
    fitted, years = forecast(name, clip_cohorts=3), np.array([2021, 2050])
    longer = NextYear(fitted).fit
    assert Dynamics(longer.design, longer.parameters[None], Arima()).rates(years) == pytest.approx(
        fitted.dynamics.rates(years)
    )


def test_a_refit_that_does_not_settle_gets_a_full_fit(monkeypatch):
    fit = forecast().fit
    deaths = np.random.default_rng(1).poisson(fit.likelihood.deaths, (3, 20, 30)).astype(float)
    quick = fit.refit(deaths, fit.likelihood.at_risk)[0]
    monkeypatch.setattr(newton, "REFIT_STEPS", 1)
    assert fit.refit(deaths, fit.likelihood.at_risk)[0] == pytest.approx(quick, abs=1e-6)


@pytest.mark.parametrize("method", ["semi-parametric", "residual"])
def test_a_bootstrap_gives_the_spread_that_fresh_data_would(method):
    fitted = forecast(data=known_population())
    fresh = [forecast(data=known_population(seed=seed)).fit.parameters for seed in range(150)]
    ratio = bootstrap(fitted, method, 300, seed=1).standard_errors().value / np.std(fresh, axis=0, ddof=1)
    assert ratio.mean() == pytest.approx(1, abs=0.1)  # residuals are a little too small, having been fitted


def test_deaths_are_recovered_from_their_residual():
    deaths, expected = np.array([0, 0.3, 2, 2, 9, 1e5 + 1e-4, 1.01e5]), np.array([2, 2, 2, 3, 2, 1e5, 1e5])
    deviance = 2 * (
        stats.poisson.logpmf(0, expected) * -1 - deaths + deaths * np.log(np.maximum(deaths, 1e-300) / expected)
    )
    residual = np.sign(deaths - expected) * np.sqrt(deviance.clip(0))
    assert deaths_with_residual(residual, expected) == pytest.approx(deaths, rel=1e-7, abs=1e-7)


def test_a_true_model_back_tests_with_the_coverage_that_it_claims():
    tests = [backtest(forecast(data=known_population(trend_seed=seed, seed=seed)), 5) for seed in range(40)]
    assert np.mean([test.overall["coverage"] for test in tests]) == pytest.approx(0.95, abs=0.03)
    assert np.median([test.overall["error"] / test.overall["naive_error"] for test in tests]) < 0.7
    assert tests[0].by_horizon["cells"].tolist() == [100, 80, 60, 40, 20]


def test_a_trend_that_turns_earns_a_poor_verdict():
    data = known_population()
    data["deaths"] *= np.exp(0.04 * np.maximum(data["year"] - 2013, 0))
    assert backtest(forecast(data=data), 6).verdict()[0] == "poor"
    assert backtest(forecast(), 0).verdict()[0] == "untested"


def test_a_forecast_that_breaks_with_the_past_is_a_warning(journal):
    forecast("apc", clip_cohorts=3).warn_if_trend_breaks()
    assert not journal.warnings
    data = known_population()
    data["deaths"] *= np.exp(-0.002 * (data["year"] - data["age"] - 1935) ** 2)
    forecast("apc", data, clip_cohorts=3).warn_if_trend_breaks()
    assert "breaks with the past" in journal.warnings[0]


def test_a_closure_that_strays_from_the_data_is_named(journal):
    data = synthetic_population().query("sex == 'female'")
    forecast(data=data, ages=(60, 95)).warn_if_closure_strays(data)
    assert not journal.warnings
    data = data.assign(deaths=data["deaths"] * np.where(data["age"] > 85, 1.3, 1))
    forecast(data=data, ages=(60, 95), closure="coale-kisker").warn_if_closure_strays(data)
    assert "coale-kisker closure of lee-carter strays" in journal.warnings[0]


def test_scenarios_are_the_models_own_rates_on_its_basis_and_a_ratio_on_another():
    fitted = forecast()
    cohorts, _ = Cohorts.of(["male"] * 2, [1954, 1969], [65, 50])
    own = Cohorts(cohorts.sex[:1], cohorts.birth_year[:1], cohorts.age[:1])
    q_own, q_other = ended(own.rates({"male": fitted.table(2019)})), ended(cohorts.rates({"male": official("TGH05")}))
    (on_own,) = Scenarios({"total": fitted}, own, q_own, 1).run_off(200)
    (on_other,) = Scenarios({"total": fitted}, cohorts, q_other, 1).run_off(200)
    ratio = force(on_own[:50, 0]) / force(q_own[:50])
    assert force(on_other[:50, 0]) / force(q_other[:50, :1]) == pytest.approx(ratio)
    b = fitted.fit.terms.loadings[0, :, 0]  # the life of 50 takes the ratio of age 60, in the same year
    assert np.log(force(on_other[3, 1]) / force(q_other[3, 1])) == pytest.approx(np.log(ratio[3]) * b[0] / b[8])


def test_rates_of_one_are_capped_in_scenarios_and_refused_in_the_central_table(journal):
    fitted, rates = forecast(), np.linspace(0.5, 1.2, 20)[None, :, None]
    assert (fitted.closed(rates, simulated=True)[:-1] < 1).all()
    assert "capped for the closure" in journal.warnings[0]
    with pytest.raises(OrsaflowError, match="between 0 and 1"):
        fitted.closed(rates)


def one_life_view(fitted, view, count=4000):
    book = AnnuityBook.from_frame(policies({"birth_date": "1954-12-31", "end_date": "2034-12-31"}), date(2019, 12, 31))
    q = book.rates({"male": fitted.table(2019)})
    scenarios = Scenarios({"male": fitted}, book.cohorts, q, seed=1)
    pooled = PooledBook(book, q, Curve.flat(0.02), np.zeros(1, int))
    return simulated_view(pooled, view(scenarios, count), from_median=False)


def test_both_views_agree_with_a_plain_simulation():
    fitted, random = forecast(data=known_population()), np.random.default_rng(7)
    cells, (a, b, k) = fitted.fit.cells, (fitted.fit.parameters[own] for own in fitted.fit.design.slices.values())
    drift, sd, ahead = np.diff(k).mean(), np.diff(k).std(ddof=1), np.arange(1, 16)

    def annuity(m):
        return (np.exp(-np.cumsum(m, axis=-1)) / 1.02**ahead).sum(axis=-1)

    best = annuity(np.exp(a[5:] + b[5:] * (k[-1] + drift * ahead)))
    paths = k[-1] + np.cumsum(random.normal(drift, sd / 29**0.5, (100_000, 1)) + random.normal(0, sd, (100_000, 15)), 1)
    run_off = one_life_view(fitted, Scenarios.run_off).capital
    plain = np.quantile(annuity(np.exp(a[5:] + b[5:] * paths)), 0.995) - best
    assert run_off.value[-1] == pytest.approx(plain, abs=3 * run_off.se[-1])

    losses = []
    for index in k[-1] + drift + sd * (1 + 1 / 29) ** 0.5 * stats.norm.ppf((np.arange(300) + 0.5) / 300):
        rates, exposure = np.exp(a + b * index), cells.exposure[:, -1]
        grids = np.c_[cells.deaths, random.poisson(rates * exposure)], np.c_[cells.exposure, exposure]
        again = fit_model(MODELS["lee-carter"], Cells(cells.ages, np.arange(1990, 2021), *grids))
        a2, b2, k2 = (again.parameters[own] for own in again.design.slices.values())
        later = np.exp(a2[6:] + b2[6:] * (k2[-1] + (k2[-1] - k2[0]) / 30 * ahead[:-1]))
        losses.append(annuity(np.r_[rates[5], later]) - best)
    assert one_life_view(fitted, Scenarios.one_year).losses.std() == pytest.approx(np.std(losses), rel=0.04)


def test_a_bootstrap_widens_the_run_off_of_a_small_population():
    fitted = forecast(data=known_population(exposure=3000))
    samples = {"male": bootstrap(fitted, "semi-parametric", 200, seed=1)}
    plain = one_life_view(fitted, Scenarios.run_off, 1000)
    wider = one_life_view(fitted, lambda scenarios, count: scenarios.run_off(count, samples), 1000)
    assert wider.losses.std() > 1.1 * plain.losses.std()


@pytest.mark.parametrize("every", [50, 5])
def test_failed_refits_are_counted_and_too_many_stop_the_run(monkeypatch, journal, every):
    refit = Fit.refit

    def failing(*arguments):
        parameters, converged = refit(*arguments)
        return parameters, converged & (np.arange(len(converged)) % every > 0)

    monkeypatch.setattr(Fit, "refit", failing)
    if every == 5:
        with pytest.raises(ConvergenceError, match="100 of 500 refits fail"):
            one_life_view(forecast(), Scenarios.one_year, 500)
    else:
        view = one_life_view(forecast(), Scenarios.one_year, 500)
        assert (len(view.losses), view.failed_refits) == (490, 10)
        assert "10 of 500 refits fail" in journal.warnings[0]


@pytest.mark.parametrize("name", ["lee-carter", "cbd", "apc"])
def test_after_excluded_years_the_next_year_of_data_brings_all_their_news(name):
    fitted = forecast(name, clip_cohorts=2)
    next_year, (noise,) = NextYear(fitted, gap=4), noise_for(fitted, size=600)
    refitted, converged = next_year.refit(next_year.deaths(noise, np.random.default_rng(2)), noise)
    assert converged.all()
    assert next_year.fit.cells.years[-2:].tolist() == [2019, 2023]
    year = np.array([2023])
    assert np.log(refitted.rates(year)[:, 10, 0]).std() == pytest.approx(
        fitted.dynamics.predictor_sd(year)[10, 0], rel=0.12
    )


@pytest.mark.parametrize("name", ["lee-carter", "cbd"])
def test_a_forecast_can_start_from_the_last_observed_rates(name):
    fitted = forecast(name)
    observed, link, cells = replace(fitted, from_observed=True), fitted.fit.design.link, fitted.fit.cells
    crude = cells.deaths[:, -1] / link.at_risk(cells.deaths, cells.exposure)[:, -1]
    last, later = link.predictor(fitted.dynamics.rates(np.array([2019, 2030]))[0]).T
    assert link.predictor(observed.dynamics.rates(np.array([2030]))[0, :, 0]) == pytest.approx(
        link.predictor(crude) + later - last
    )
    # A year that goes as expected leaves it much as it was.
    next_year, (noise,) = NextYear(observed), noise_for(observed, size=1)
    noise.periods[:] = 0
    refitted, _ = next_year.refit(next_year.fit.cells.deaths[None, :, -1], noise)
    assert refitted.rates(np.array([2021])) == pytest.approx(observed.dynamics.rates(np.array([2021])), rel=0.005)
