"""Fits against StMoMo 0.4.1, a dense optimiser, and data with a known law."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import orsaflow
from orsaflow import Constraint, ConvergenceError, Model, OrsaflowError
from orsaflow.actuarial.models import newton
from orsaflow.actuarial.models.catalogue import MODELS
from orsaflow.actuarial.models.cells import Cells
from orsaflow.actuarial.models.fit import fit_model
from orsaflow.schemas.study.forecast import ModelName
from support import known_population, shared

PLAT2 = replace(
    MODELS["plat"],
    name="plat2",
    period={"1": np.ones_like, "(x̄ − x)": lambda x: x.mean() - x},
    constraints=[c for c in MODELS["plat"].constraints if c.term != "k3"],
)
STMOMO = {
    "ew_lc_log": "lee-carter",
    "ew_lc_logit": "lee-carter-logit",
    "ew_cbd_logit": "cbd",
    "ew_apc_log": "apc",
    "ew_apc_logit": replace(MODELS["apc"], link="logit"),  # this one and the next are declared as a user would
    "ew_plat2_log": PLAT2,
    "ew_rh_log": "renshaw-haberman",
    "ew_m7_logit": "m7",
    "ew_plat3_log": "plat",
    "ew_lc_log_0_100": "lee-carter",
    "fra_female_lc_log": "lee-carter",
    "fra_male_lc_log": "lee-carter",
    "ita_total_lc_log": "lee-carter",
}


def cells_of(frame, **options):
    return Cells.from_frame(frame, (60, 79), (1990, 2019), **options)


@pytest.mark.parametrize("case", STMOMO)
def test_fit_and_forecast_match_stmomo(case):
    folder = shared("reference/stmomo")
    wanted = pd.read_csv(folder / "summary.csv", index_col="case").loc[case]
    ages, years = (tuple(map(int, wanted[name].split("-"))) for name in ("ages", "years"))
    data = pd.read_csv(folder / ("ew_male.csv" if case.startswith("ew") else f"{case}.input.csv"))
    fitted = orsaflow.fit(data, STMOMO[case], ages=ages, years=years, clip_cohorts=wanted["clip"])
    found = fitted.statistics()
    assert [found["parameters"], found["observations"]] == [wanted["npar"], wanted["nobs"]]
    assert found["deviance"] == pytest.approx(wanted["deviance"], rel=1e-8)
    if wanted["link"] == "log":  # StMoMo rounds the deaths and lives in the binomial constant
        assert [found["log_likelihood"], found["bic"]] == pytest.approx([wanted["loglik"], wanted["BIC"]], rel=1e-8)
    rates = fitted.rates().set_index(["age", "year"])["rate"]
    for file in folder.glob(f"{case}.f*[dt].csv"):
        if file.suffixes[0] in (".fitted", ".forecast"):
            theirs = pd.read_csv(file, index_col=["age", "year"])["rate"].dropna()
            np.testing.assert_allclose(rates.loc[theirs.index], theirs, rtol=2e-5)
    if (walk := folder / f"{case}.random_walk.csv").exists():
        values, dynamics = pd.read_csv(walk).groupby("term")["value"].agg(list), fitted._forecast.dynamics
        assert dynamics.drift[0] == pytest.approx(values["drift"], rel=1e-5)
        assert np.cov(dynamics.steps[0]).ravel() == pytest.approx(values["covariance"], rel=1e-4)


def test_a_study_can_name_every_model():
    assert set(ModelName.__args__) == set(MODELS)
    assert MODELS["cbd"].formula == "logit q = k1(t) + (x − x̄) k2(t)"
    assert MODELS["renshaw-haberman"].formula == "log m = a(x) + b(x) k1(t) + g(t − x)"


@pytest.mark.parametrize("name", [name for name in MODELS if name != "lee-carter-svd"])
def test_every_model_recovers_rates_that_follow_its_own_law(name):
    first = fit_model(MODELS[name], cells_of(known_population(cohort_sd=0.05), clip_cohorts=2))
    deaths = first.cells.exposure * first.design.link.deaths_per_year(first.rates)
    again = fit_model(MODELS[name], replace(first.cells, deaths=deaths))
    assert again.statistics()["deviance"] == pytest.approx(0, abs=1e-5)
    assert again.parameters == pytest.approx(first.parameters, abs=1e-5)
    rows, totals = again.design.constraints
    assert rows @ again.parameters == pytest.approx(totals, abs=1e-8)


def test_small_counts_match_a_general_optimiser_and_scipys_likelihood():
    data = known_population(exposure=150).query("age < 66 and year < 1998")
    assert (data["deaths"] == 0).any()
    deaths, exposure = (data.pivot(index="age", columns="year", values=v).to_numpy() for v in ("deaths", "exposure"))
    x = np.arange(6)[:, None] - 2.5

    def loss(k):
        return -stats.poisson.logpmf(deaths, exposure * np.exp(k[:8] + x * k[8:])).sum()

    best = optimize.minimize(loss, np.r_[np.full(8, -4.0), np.zeros(8)])
    found = orsaflow.fit(data, replace(MODELS["cbd"], link="log")).statistics()
    assert (found["observations"], found["log_likelihood"]) == (48, pytest.approx(-best.fun))
    assert found["deviance"] == pytest.approx(2 * (stats.poisson.logpmf(deaths, deaths).sum() + best.fun))


def test_the_binomial_likelihood_is_scipys():
    data = known_population(exposure=5000)
    data["exposure"] -= data["deaths"] / 2  # whole numbers of lives
    fit = fit_model(MODELS["cbd"], cells_of(data))
    assert fit.statistics()["log_likelihood"] == pytest.approx(
        stats.binom.logpmf(fit.cells.deaths, 5000, fit.rates).sum()
    )


def test_svd_takes_the_first_singular_vector_then_matches_each_years_deaths():
    fit = fit_model(MODELS["lee-carter-svd"], cells_of(known_population()))
    logs = np.log(fit.cells.deaths / fit.cells.exposure)
    vector = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))[0][:, 0]
    assert fit.terms.loadings[0, :, 0] == pytest.approx(vector / vector.sum())
    assert (fit.rates * fit.cells.exposure).sum(axis=0) == pytest.approx(fit.cells.deaths.sum(axis=0))
    assert fit.terms.indices.sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_cells_with_no_weight_have_no_say(name, journal):
    data = known_population(cohort_sd=0.05)
    data.loc[(data["age"] == 70) & (data["year"] == 2000), "deaths"] = np.nan
    spoilt = data.copy()
    spoilt.loc[(spoilt["year"] == 2010) | (spoilt["year"] - spoilt["age"] > 1957), "deaths"] *= 3
    one, other = (orsaflow.fit(frame, name, exclude_years=[2010], clip_cohorts=2) for frame in (data, spoilt))
    assert one.statistics() == other.statistics()
    assert one.statistics()["observations"] == 20 * 29 - 1 - 2 * 3
    assert any("1 cells get no weight" in warning for warning in journal.warnings)


def test_a_fit_with_no_maximum_says_which_and_why(monkeypatch):
    data = known_population()
    with pytest.raises(ConvergenceError, match=r"apc does not converge.*no death counts in the cohorts 1959"):
        orsaflow.fit(data.assign(deaths=data["deaths"].mask(data["year"] - data["age"] == 1959, 0)), "apc")
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    with pytest.raises(ConvergenceError, match=r"renshaw-haberman.*still drift"):
        orsaflow.fit(data, "renshaw-haberman")


def test_a_declaration_with_the_wrong_constraints_is_refused():
    apc, data = MODELS["apc"], known_population(cohort_sd=0.05)
    with pytest.raises(ConvergenceError, match="not identified"):
        orsaflow.fit(data, replace(apc, constraints=apc.constraints[:-1]))
    with pytest.raises(ConvergenceError, match="moving the fitted rates"):
        orsaflow.fit(data, replace(apc, constraints=[*apc.constraints, Constraint("k1", power=1)]))
    with pytest.raises(OrsaflowError, match="no term k2"):
        Model("mine", "log", {"1": np.ones_like}, constraints=[Constraint("k2")])


@pytest.mark.parametrize("country", ["FRATNP", "ITA", "BEL", "SWE", "JPN", "USA"])
def test_every_model_on_both_sexes_of_a_real_country(country, journal):
    data = orsaflow.read_hmd(*(shared(f"data/hmd/{country}.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")))
    for sex in ("male", "female"):
        fits = {
            name: orsaflow.fit(data, name, sex=sex, ages=(50, 99), years=(1980, 2019), clip_cohorts=3)
            for name in MODELS
        }
        deviance = {name: fit.statistics()["deviance"] for name, fit in fits.items()}
        # A model that contains another fits at least as well.
        assert deviance["renshaw-haberman"] < deviance["lee-carter"] < deviance["lee-carter-svd"]
        assert max(deviance["plat"], deviance["renshaw-haberman"]) < deviance["apc"]
        assert deviance["m7"] < deviance["cbd"]
        for name, fit in fits.items():  # a forecast is either sensible or flagged
            fit.rates()
            flagged = any(f"{name} ({sex}) breaks with the past" in warning for warning in journal.warnings)
            assert not (flagged and name.startswith("lee-carter"))
            assert flagged or 18 < fit.cohort_table(1954).expectancy(65) < 29
