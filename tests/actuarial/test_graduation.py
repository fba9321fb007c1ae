"""Each method against a known law, R's WH, and closed forms."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

from orsaflow.actuarial.experience import validation
from orsaflow.actuarial.experience.bongaarts import bongaarts
from orsaflow.actuarial.experience.comparison import Graduator
from orsaflow.actuarial.experience.graduation import Experience, NotFitted
from orsaflow.actuarial.experience.logits import hinge_logit, logit_line
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.experience.relational import brass, proportional
from orsaflow.actuarial.experience.spells import DatedSpells
from orsaflow.actuarial.experience.whittaker import smooth, whittaker_henderson
from orsaflow.actuarial.tables.table import force
from support import official, shared

PERIOD, GENERATIONAL = (Reference(((official(name), 1),)) for name in ("TH00-02", "TGH05"))
AGE, YEAR = (grid.ravel() for grid in np.meshgrid(np.arange(50, 91), np.arange(2010, 2020)))
ML = {"criterion": "likelihood"}


@np.vectorize
@cache
def shifted_logistic(age, year):
    alpha = 2e-5 * 0.975 ** (year - 2010)
    return 1 - np.exp(-integrate.quad(lambda x: expit(np.log(alpha) + 0.1 * x) + 0.001, age, age + 1)[0])


def gompertz(age, year):
    return 1 - np.exp(-3e-5 * np.exp(0.098 * age))


LAWS = {
    "proportional": (
        partial(proportional, bands=[0, 70], criterion="smr"),
        lambda x, t: 1 - (1 - PERIOD.q(x, t)) ** np.where(x < 70, 0.6, 0.8),
        PERIOD,
    ),
    "brass": (
        partial(brass, intercept=True, **ML),
        lambda x, t: expit(0.3 + 1.05 * logit(GENERATIONAL.q(x, t))),
        GENERATIONAL,
    ),
    "brass through 0": (partial(brass, intercept=False, **ML), lambda x, t: expit(1.1 * logit(PERIOD.q(x, t))), PERIOD),
    "logit": (partial(logit_line, **ML), lambda x, t: expit(-10.5 + 0.1 * x), PERIOD),
    "hinge-logit": (
        partial(hinge_logit, **ML),
        lambda x, t: expit(-8 + 0.06 * x + 0.02 * np.maximum(x - 68, 0) ** 1.3),
        PERIOD,
    ),
    "whittaker-henderson": (
        partial(whittaker_henderson, orders=[2], smoothing=[None], fidelity="likelihood"),
        gompertz,
        PERIOD,
    ),
    "bongaarts": (partial(bongaarts, **ML), shifted_logistic, PERIOD),
}


def counts(law, reference=PERIOD, exposure=5000.0, seed=None):
    deaths = exposure * force(law(AGE, YEAR))
    deaths = deaths if seed is None else np.random.default_rng(seed).poisson(deaths).astype(float)
    return Experience(AGE, YEAR, deaths, np.full(len(AGE), exposure), (50, 90), reference)


def graduate(method, data, *ranges):
    return Graduator(method, np.arange(2010, 2140), "kannisto").graduate(data, *ranges)


@pytest.mark.parametrize("name", LAWS)
def test_each_method_finds_its_own_law_exactly_and_ends_its_table(name):
    method, law, reference = LAWS[name]
    table = graduate(method, counts(law, reference)).table
    for year in (2012, 2050):
        assert table.at(AGE, np.array(year)) == pytest.approx(law(AGE, year), rel=1e-5)
    assert (table.q[-1] == 1).all()
    assert (table.q[:100] > 0).all()


@pytest.mark.parametrize("name", ["brass", "logit", "hinge-logit", "bongaarts"])
def test_least_squares_find_the_law_too_and_differ_on_noisy_deaths(name):
    method, law, reference = LAWS[name]
    squares, noisy = partial(method, criterion="least-squares"), counts(law, reference, seed=1)
    assert squares(counts(law, reference)).law(AGE, YEAR) == pytest.approx(law(AGE, YEAR), rel=1e-4)
    deviances = [validation.scores(noisy, graduate(each, noisy).table, 2)["deviance"] for each in (method, squares)]
    assert deviances[0] < deviances[1]


@pytest.mark.parametrize("name", LAWS)
def test_each_method_recovers_its_law_from_simulated_lives(name):
    method, law, reference = LAWS[name]
    random, count = np.random.default_rng(2), 150_000
    age = random.integers(41, 91, count)  # all born on 1 January, so that ages and years go together
    hazards = force(law(np.arange(101)[:, None], np.arange(2010, 2020)) + np.zeros(10))[
        age[:, None] + np.arange(10), np.arange(10)
    ]
    lived = np.clip((random.exponential(size=(count, 1)) - np.cumsum(hazards, 1) + hazards) / hazards, 0, 1).sum(axis=1)
    start = np.datetime64("2010-01-01")
    lives = pd.DataFrame(
        {
            "birth_date": (2040 - 2000 - age).astype("datetime64[Y]").astype("datetime64[s]"),
            "entry_date": start,
            "exit_date": start + np.where(lived < 10, lived * 365.2, 5000).astype("timedelta64[D]"),
            "outcome": "death",
            "policy": np.arange(count),
            "start_date": np.datetime64("NaT", "s"),
        }
    )
    spells = DatedSpells.observed(lives, start.item(), np.datetime64("2019-12-31").item())
    found = method(Experience.of(spells.exposures(), (50, 90), reference))
    assert np.abs(found.law(AGE, YEAR) / law(AGE, YEAR) - 1).mean() < 0.02


def test_the_smr_its_tests_and_the_minimum_chi_square():
    data = Experience(
        np.array([60, 61]), np.zeros(2, int), np.array([8.0, 2]), np.array([500.0, 500]), (60, 61), PERIOD
    )
    expected = 500 * force(PERIOD.q(data.age, data.year))
    found = proportional(data, [0], "chi-square").parameters
    assert found["smr"] == pytest.approx(10 / expected.sum())
    assert found["smr_low"] == pytest.approx(stats.chi2.ppf(0.025, 20) / 2 / expected.sum())
    assert found["smr_p"] == pytest.approx(2 * stats.poisson.cdf(10, expected.sum()))
    assert found["proportionality_p"] == pytest.approx(stats.chisquare([8, 2], found["smr"] * expected).pvalue)
    factors = np.linspace(0.5, 2, 15001)[:, None]
    best = factors[((data.deaths - factors * expected) ** 2 / (factors * expected)).sum(axis=1).argmin(), 0]
    assert found["factor_from_0"] == pytest.approx(best, abs=1e-4)


def test_a_blend_mixes_q_and_a_generational_reference_is_read_at_year_less_age():
    blend = Reference.blend(official("TH00-02"), official("TF00-02"), 0.6)
    assert blend.q(np.array(0), np.array(0)) == pytest.approx(0.6 * 0.00489 + 0.4 * 0.00384)
    table = official("TGH05").q
    assert GENERATIONAL.q(np.array([65, 65]), np.array([2020, 2100])).tolist() == [table[65, 55], table[65, 105]]


def test_the_experts_assumptions_bend_only_the_future():
    data = counts(shifted_logistic)
    law = bongaarts(data, "likelihood", beta=0.1, gamma=0.001, alpha_improvement=0).law
    assert law(np.array([70, 70]), np.array([2012, 2060])) == pytest.approx(shifted_logistic(70, [2012, 2019]))


def test_whittaker_henderson_matches_r():
    data, fitted, cases = (
        pd.read_csv(shared(f"reference/wh/mort_1d.{name}.csv")) for name in ("input", "fitted", "summary")
    )
    for case in cases.to_dict("records"):
        fidelity = "likelihood" if case["framework"] == "likelihood" else "log-least-squares"
        given = case["lambda"] if case["lambda_choice"] == "fixed" else None
        found = smooth(data["deaths"].to_numpy(float), data["exposure"].to_numpy(), [case["q"]], [given], fidelity)
        assert found.values == pytest.approx(
            fitted["log_rate"][fitted["case"] == case["case"]], abs=1e-6 if given else 1e-3
        )
        assert [*found.smoothing, found.degrees] == pytest.approx(
            [case["lambda"], case["edf"]], rel=1e-4 if given else 0.02
        )


def test_two_dimensions_match_r():
    data, fitted = (pd.read_csv(shared(f"reference/wh/ltc_2d.{name}.csv")) for name in ("input", "fitted"))
    deaths, exposure = (
        data.pivot(index="age", columns="duration", values=v).to_numpy(float) for v in ("deaths", "exposure")
    )
    found = smooth(deaths, exposure, [2, 2], [1000, 10], "likelihood")
    np.testing.assert_allclose(
        found.values, fitted.pivot(index="age", columns="duration", values="log_rate"), atol=1e-6
    )


def test_by_year_finds_a_trend_and_holds_its_last_year():
    data = counts(lambda x, t: gompertz(x, t) * 0.97 ** (t - 2010), seed=1).take(AGE < 62)
    law = whittaker_henderson(data, [2, 2], [None, None], "likelihood").law
    early, last, later = (law(np.arange(50, 62), np.array(year)) for year in (2010, 2019, 2040))
    assert (last / early).mean() == pytest.approx(0.97**9, abs=0.08)
    np.testing.assert_array_equal(last, later)


def test_least_squares_on_raw_rates_solve_the_papers_system():
    data = counts(gompertz, seed=1).by_age()
    differences, weights = np.diff(np.eye(41), 4, axis=0), np.eye(41) / 41
    q = np.linalg.solve(weights + 10 * differences.T @ differences, weights @ data.crude_q)
    assert whittaker_henderson(data, [4], [10], "least-squares").law(data.age, data.year) == pytest.approx(q)
    assert whittaker_henderson(data, [4], [None], "least-squares").law(data.age, data.year) == pytest.approx(
        gompertz(data.age, 0), abs=0.004
    )


def test_a_method_that_cannot_be_fitted_says_why():
    undated = counts(gompertz, GENERATIONAL).by_age()
    for name, why in {"bongaarts": "3 calendar years", "brass": "depends on the year"}.items():
        with pytest.raises(NotFitted, match=why):
            LAWS[name][0](undated)
    with pytest.raises(NotFitted, match="deaths at more than 8 ages"):
        hinge_logit(undated.take(undated.age < 55), "likelihood")


def test_young_ages_follow_the_reference_and_margins_go_their_way():
    table = graduate(LAWS["logit"][0], counts(LAWS["logit"][1])).table
    ratio = force(table.q[:51, 0]) / force(PERIOD.q(np.arange(51), np.array(0)))
    assert ratio == pytest.approx(ratio[-1])
    lower, higher = table.with_margin(-0.1, False, (0, 120)), table.with_margin(0.001, True, (36, 50))
    assert lower.q[:, 0] == pytest.approx([*0.9 * table.q[:-1, 0], 1])
    assert (higher.q - table.q)[34:53, 0] == pytest.approx([0, 0] + [0.001] * 15 + [0, 0])


def test_the_range_with_the_least_error_is_kept():
    data = counts(lambda x, t: expit(-10.5 + 0.1 * x + 0.1 * np.maximum(x - 80, 0)))
    found = graduate(LAWS["logit"][0], data, [(50, 90), (55, 80)])
    assert (found.fitted_ages, found.graduation.parameters["theta1"]) == ((55, 80), pytest.approx(0.1))


def test_the_tests_rarely_reject_a_true_law_and_do_reject_a_wrong_one():
    method, law, _ = LAWS["logit"]

    def p_values(data):
        found = validation.scores(data, graduate(method, data).table, 2)
        return [found[name] for name in ("chi_square_p", "runs_p", "ljung_box_p", "signs_p")]

    rejected = (np.array([p_values(counts(law, exposure=100.0, seed=seed)) for seed in range(300)]) < 0.05).mean(axis=0)
    assert rejected[0] == pytest.approx(0.05, abs=0.03)
    assert (rejected < 0.1).all()
    assert max(p_values(counts(LAWS["hinge-logit"][1], seed=1))[:3]) < 0.01


def test_runs_and_ljung_box_by_hand():
    signs = np.array([1, 1, 1, 1, 1, 0, 0, 0, 0, 0], bool)
    assert validation.runs_p(signs) == pytest.approx(stats.norm.cdf((2.5 - 6) / (20 / 9) ** 0.5))
    assert validation.ljung_box_p(signs * 2.0) == pytest.approx(stats.chi2.sf(120 * (0.7**2 / 9 + 0.4**2 / 8), 2))


def test_held_out_years_are_not_seen_by_the_fit():
    method, law, _ = LAWS["logit"]
    data = counts(lambda x, t: 1 - (1 - law(x, t)) ** np.where(t >= 2018, 1.2, 1))
    assert Graduator(method, np.array([2020]), "kannisto").held_out(data, (50, 90), 2)[
        "holdout_ratio"
    ] == pytest.approx(1.2)


def test_the_rule_takes_the_lowest_aic_that_is_plausible_and_passes():
    table = pd.DataFrame(
        {"method": list("abcd"), "aic": [1, 4, 3, 2], "chi_square_p": [0.01, 0.5, 0.2, np.nan], "doubt": None}
    )
    assert validation.choose(table)["method"] == "c"
    assert validation.choose(table.assign(chi_square_p=0))["method"] == "a"
    assert validation.choose(table.assign(doubt=[None, "why", "why", None]))["method"] == "a"


def test_a_table_of_young_lives_takes_the_references_shape_when_old():
    data = replace(counts(gompertz).take(AGE <= 60), ages=(50, 60))
    table = graduate(LAWS["logit"][0], data).table
    ratio = force(table.q[60:110, 0]) / force(PERIOD.q(np.arange(60, 110), np.array(0)))
    assert ratio == pytest.approx(ratio[0])
    assert table.strays_from(PERIOD, 2020) is None
    flat = graduate(LAWS["logit"][0], counts(lambda x, t: 0.01 + 0 * x)).table
    assert "times the reference's" in flat.strays_from(PERIOD, 2020)


def test_a_trend_that_is_wild_or_rests_on_few_deaths_is_a_doubt():
    method, law, _ = LAWS["bongaarts"]
    assert method(counts(law)).doubt is None
    assert "set alpha_improvement" in method(counts(law, exposure=30.0)).doubt
    wild = counts(lambda x, t: law(x, t) * 0.93 ** (t - 2010))
    assert "set alpha_improvement" in method(wild).doubt
    assert method(wild, alpha_improvement=0.015).doubt is None
