from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import YEARS
from orsaflow.actuarial.longevity import chance
from orsaflow.actuarial.longevity.components import COMPONENTS, HORIZONS, Assumptions, Level
from orsaflow.actuarial.longevity.people import People, people_of
from orsaflow.actuarial.longevity.verdict import Evidence, verdict
from orsaflow.actuarial.longevity.whole import WholeRisk
from orsaflow.example import synthetic_annuities
from support import YEAR_END, french_basis, period_table, policies, slow_lives
from support.books import valued_annuities

CURVE = Curve.flat(0.02)
WIFE = {"reversion_rate": 0.6, "spouse_sex": "female", "spouse_birth_date": "1941-08-20"}
SMALL = (
    {"birth_date": "1936-03-10", "annual_amount": 9000, "person_id": "a", "payments_per_year": 4, **WIFE},
    {"birth_date": "1936-03-10", "annual_amount": 2000, "person_id": "a", "indexation": 0.02, **WIFE},
    {"birth_date": "1936-03-10", "annual_amount": 1500, "person_id": "a", **WIFE, "spouse_birth_date": "1935-01-15"},
    {"birth_date": "1932-10-01", "annual_amount": 20000, "sex": "female", "timing": "advance"},
    {
        "birth_date": "1930-06-30",
        "annual_amount": 4000,
        **WIFE,
        "spouse_sex": "male",
        "spouse_birth_date": "1930-06-30",
    },
    {"birth_date": "1964-02-02", "annual_amount": 1200, "start_date": "2029-06-30"},
    {"birth_date": "1945-12-31", "annual_amount": 3000, "end_date": "2034-12-31", **WIFE},
    *({"birth_date": f"{1928 + n}-0{n + 1}-11", "annual_amount": 1000 * (n + 1)} for n in range(6)),
)


def risk_of(frame, components=COMPONENTS, scenarios=4000, retained=None, basis=None, **assumed):
    book = AnnuityBook.from_frame(frame, YEAR_END)
    assumptions = Assumptions(tuple(components), **assumed)
    return WholeRisk(
        book, book.rates(basis or french_basis()), CURVE, people_of(frame), assumptions, scenarios, 1, retained
    )


def total(risk, horizon):
    capital, se = risk.losses(horizon, risk.assumptions.components).capital
    return capital[0], se[0]


@pytest.mark.parametrize(("horizon", "known_until"), [("one_year", 1), ("run_off", 200)])
@pytest.mark.parametrize(("components", "net"), [(["chance"], False), (COMPONENTS, False), (COMPONENTS, True)])
def test_a_life_by_life_simulation_agrees_on_a_small_uneven_book(horizon, known_until, components, net):
    frame, random, count = policies(*SMALL), np.random.default_rng(7), 20_000
    retained = np.where(YEARS < 8, 0.7, 0.2) if net else None
    shift = np.zeros((count, slow_lives.YEARS))
    if "trend" in components:
        lasting = random.normal(0, 0.1, count) + random.normal(0, 0.015 * (1 + (horizon == "run_off")), count)
        shift = slow_lives.trend_paths(random, horizon, count) + lasting[:, None]
    terms = frame, french_basis(), YEAR_END, 0.02
    kept = (lambda year: retained[year]) if net else (lambda year: 1)
    best_estimate = slow_lives.book_values(*terms, 0 * shift[:1], random, 0, kept)[0]
    slow = montecarlo.quantile(slow_lives.book_values(*terms, shift, random, known_until, kept) - best_estimate)

    risk = risk_of(frame, components, count, retained, levels=dict.fromkeys(("male", "female"), Level(0.1)))
    capital, se = total(risk, horizon)
    assert risk.exposure.best_estimate[-1] == pytest.approx(best_estimate, rel=1e-4)
    assert abs(capital - slow.value) < 3 * np.hypot(se, slow.se) + 0.002 * capital < 0.1 * capital


@pytest.mark.parametrize("horizon", HORIZONS)
def test_each_person_s_moments_are_those_of_every_pair_of_outcomes(horizon):
    frame = policies(*SMALL[:2], *SMALL[3:7])
    valued, person = valued_annuities(frame, CURVE, expense=50, expense_loading=0.02), people_of(frame)
    outcomes = People.of(valued.book, valued.q, CURVE, person).outcomes(np.ones(5, bool))[horizon]
    mean, variance, third = outcomes.cumulants()
    assert mean == pytest.approx(np.bincount(person, valued.valuation.best_estimate), rel=1e-10)
    first, second = np.indices([outcomes.single.shape[1]] * 2)
    assert len(outcomes.joint) == 3
    for spouse, annuitant in enumerate(outcomes.lives.partner):
        cost = outcomes.single[annuitant, first] + outcomes.single[5 + spouse, second]
        cost += outcomes.joint[spouse, np.clip(first - second, -2, 2) + 2, np.minimum(first, second)]
        weights = np.outer(outcomes.probability[annuitant], outcomes.probability[5 + spouse])
        moments = [(weights * (cost - mean[annuitant]) ** power).sum() for power in (2, 3)]
        assert moments == pytest.approx([variance[annuitant], third[annuitant]], rel=1e-8)


def test_splitting_a_person_s_annuity_in_two_changes_nothing():
    whole = synthetic_annuities(700, YEAR_END).assign(person_id=lambda frame: frame["policy_id"])
    part = whole.iloc[::3]
    split = pd.concat([whole, part.assign(annual_amount=0.3 * part["annual_amount"])], ignore_index=True)
    split.loc[part.index, "annual_amount"] *= 0.7
    before, after = (risk_of(frame, scenarios=400).tables() for frame in (whole, split))
    for name, table in before.items():
        pd.testing.assert_frame_equal(after[name], table, rtol=1e-5)
    strangers = risk_of(split.drop(columns="person_id"), ["chance"]).losses("run_off", ["chance"]).amounts
    assert strangers.std() < 0.97 * risk_of(split, ["chance"]).losses("run_off", ["chance"]).amounts.std()


def test_one_life_s_worst_year_is_to_survive_it():
    halving = {"male": period_table(70, [0.2, 0.5, 1])}
    risk = risk_of(policies({"birth_date": "1954-12-31", "annual_amount": 100}), ["chance"], basis=halving)
    if_alive = 100 / 1.02 + 50 / 1.02**2
    assert total(risk, "one_year") == pytest.approx((0.2 * if_alive, 0))
    assert total(risk, "run_off")[0] == pytest.approx(100 / 1.02 + 100 / 1.02**2 - 0.8 * if_alive)


def test_a_crowd_of_like_lives_has_the_binomial_s_tail(monkeypatch):
    monkeypatch.setitem(chance.ALWAYS_ONE_BY_ONE, "one_year", 1)
    frame = policies({"birth_date": "1954-12-31"}).iloc[[0] * 1000]
    risk = risk_of(frame, ["chance"], 200_000, basis={"male": period_table(70, [0.05, 1])})
    # The quantile of the binomial, with its steps smoothed.
    deaths = np.interp(0.005, stats.binom.cdf(np.arange(60), 1000, 0.05), np.arange(60) + 0.5)
    assert total(risk, "one_year")[0] == pytest.approx((50 - deaths) / 1.02, rel=0.015)


def test_a_crowd_gives_what_its_people_give_one_by_one(monkeypatch):
    frame = synthetic_annuities(900, YEAR_END).query("birth_date < '1950-01-01'")
    one_by_one = risk_of(frame, ["chance"], 20_000).losses("run_off", ["chance"]).amounts[0]
    monkeypatch.setitem(chance.ALWAYS_ONE_BY_ONE, "run_off", 1)
    monkeypatch.setattr(chance, "MOST_OF_A_CROWD", 0.05)
    crowd = risk_of(frame, ["chance"], 20_000).losses("run_off", ["chance"]).amounts[0]
    assert not np.allclose(crowd, one_by_one)
    assert (crowd.std(), crowd.mean()) == pytest.approx((one_by_one.std(), 0), abs=0.025 * crowd.std())


def test_a_dominant_person_or_a_band_with_few_deaths_is_never_a_crowd():
    variance, band = np.r_[np.ones(999), 500.0, np.ones(1000), 1e4], np.r_[[0] * 1000, [1] * 1001]
    third = np.where(band, -30, -1) * variance  # band 1 expects about one death
    drawn = chance.drawn_one_by_one(np.stack([variance, variance, third]), band, 1)
    assert np.flatnonzero(~drawn).tolist() == list(range(999))


@pytest.mark.parametrize("policy_count", [3, 150])
@pytest.mark.parametrize("horizon", HORIZONS)
def test_valuing_the_worst_scenarios_gives_what_valuing_all_does(horizon, policy_count):
    risk = risk_of(synthetic_annuities(policy_count, YEAR_END), scenarios=2000)
    worst, every = (risk.losses(horizon, COMPONENTS, by_band=True, tail=tail).capital for tail in (0, 1))
    # Rarely, a lighter table spares a life that the ranking took for dead: one rank is then missed.
    assert (np.abs(worst.value - every.value) <= 0.1 * every.se).all()
    assert worst.se == pytest.approx(every.se, rel=0.1)


def test_a_lasting_error_costs_its_quantile_and_independent_tables_diversify():
    frame = policies({"birth_date": "1946-12-31"}, {"birth_date": "1946-12-31", "sex": "female"})
    book = AnnuityBook.from_frame(frame, YEAR_END)
    lighter = 1 - (1 - book.rates(french_basis())) ** np.exp(-0.05 * stats.norm.ppf(0.995))
    values = [
        (np.cumprod(1 - q, axis=0).T / 1.02 ** np.arange(1, len(q) + 1)).sum()
        for q in (lighter, book.rates(french_basis()))
    ]
    assert total(risk_of(frame, ["level"], 100_000), "one_year")[0] == pytest.approx(values[0] - values[1], rel=0.02)
    apart = risk_of(frame, ["level"], 100_000, levels={sex: Level(0.05, sex) for sex in ("male", "female")})
    assert total(apart, "one_year")[0] == pytest.approx((values[0] - values[1]) / 2**0.5, rel=0.03)


def test_shares_add_up_and_follow_the_variances():
    risk = risk_of(policies({"birth_date": "1946-12-31"}), ["level", "basis"], 50_000, basis_sd=0.025)
    shares = risk.figures("one_year").set_index("component")["share_of_total"]
    assert shares["level"] + shares["basis"] == pytest.approx(shares["total"]) == 1
    assert shares["level"] == pytest.approx(0.8, abs=0.02)


def test_a_model_s_trend_alone_keeps_its_own_capital_in_the_range():
    risk = risk_of(policies({"birth_date": "1946-12-31"}), ["trend"], 50_000)
    losses = np.random.default_rng(1).gamma(9, 0.1, 5000) - 0.9
    tables = risk.tables({"one_year": {"cbd": losses}})
    totals = tables["longevity_range"].query("horizon == 'one_year'").set_index("trend")
    assert totals["capital"]["cbd"] == pytest.approx(np.quantile(losses, 0.995), rel=0.005)
    ends = tables["longevity_verdict"].iloc[0][["low", "high"]].tolist()
    assert ends == totals["equivalent_shock"][["since_1980", "cbd"]].tolist()


def test_missing_years_widen_the_run_off_and_stay_out_of_the_one_year_figure():
    frame = policies({"birth_date": "1946-12-31"})
    today, late = (risk_of(frame, ["trend"], missing_years=years) for years in (0, 3))
    assert total(late, "one_year") == total(today, "one_year")
    assert total(late, "run_off")[0] > 1.15 * total(today, "run_off")[0]
    assert late.catching_up()["capital"][0] > 1.5 * total(late, "one_year")[0]


def test_a_book_that_mortality_cannot_move_has_no_verdict():
    frame = policies({"birth_date": "1946-12-31", "annual_amount": 0})
    verdicts = risk_of(frame, scenarios=200).tables()["longevity_verdict"]
    assert verdicts["verdict"].eq("cannot_tell").all()
    assert verdicts["low"].isna().all()


MEASURED = Assumptions(levels={"male": Level(0.03, "male")})


@pytest.mark.parametrize(
    ("low", "unassumed", "high", "assumptions", "expected"),
    [
        (21, 20.5, 30, Assumptions(("chance",)), "too_little"),
        (21, 19.5, 30, MEASURED, "cannot_tell"),
        (10, 9, 17.9, MEASURED, "more_than_enough"),
        (10, 9, 18.1, MEASURED, "cannot_tell"),
        (10, 9, 12, Assumptions(), "cannot_tell"),
        (10, 9, 12, replace(MEASURED, levels={**MEASURED.levels, "female": Level()}), "cannot_tell"),
        (10, 9, 12, replace(MEASURED, components=COMPONENTS[:3]), "cannot_tell"),
    ],
)
def test_the_verdict(low, unassumed, high, assumptions, expected):
    assert verdict(Evidence(20, 18, low, unassumed, high), assumptions)[0] == expected
