import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.disability import Incapacity
from orsaflow.actuarial.liabilities.loan_reserve import statutory_reserve
from orsaflow.actuarial.liabilities.loan_valuation import pooled_weights
from orsaflow.actuarial.liabilities.reinsurance import LoanTreaty
from orsaflow.actuarial.tables.table import survivors
from orsaflow.example import synthetic_loans
from support import YEAR_END, period_table
from support.books import death_basis, loans, valued_loans
from support.slow_loans import project

CURVE, NO_DISCOUNT = Curve(np.linspace(-0.004, 0.03, 40)), Curve.flat(0)
LAPSE, SCALE = (0.02, 0.5, 0.07, 0.04), np.where(np.arange(151) < 45, 1.0, 2.5)
TERMS = {"lapse": LAPSE, "annual_expense": 30, "expense_inflation": 0.02, "commission": 0.1, "premium_scale": SCALE}
IMMORTAL = {"male": period_table(0, [0] * 120 + [1])}


def mixed_loans(count=12, seed=1):
    frame, random = synthetic_loans(count, YEAR_END, seed), np.random.default_rng(seed)
    frame["term_months"] += random.integers(0, 12, count)
    frame["loan_rate"] *= random.random(count) < 0.8
    frame["premium_type"] = random.choice(["level", "attained_age"], count)
    frame.loc[:3, "start_date"] = pd.to_datetime(["2024-12-31", "2024-05-17", "2023-11-30", "2022-02-28"])
    return loans(*frame.to_dict("records"))


def slowly(loan, **shock):
    terms = {"expense": 30, "inflation": 0.02, "commission": 0.1, "scale": SCALE.__getitem__}
    return project(loan, death_basis(), YEAR_END, lambda t: float(CURVE.discount(t)), LAPSE, **terms, **shock)


def incapacity(yearly, recovery, waiting=0, longest=3):
    both = ("male", "female")
    rates = np.broadcast_to(np.resize(recovery, longest), (151, longest))
    return Incapacity(dict.fromkeys(both, np.full(151, yearly)), dict.fromkeys(both, rates), waiting, longest)


def test_each_loan_matches_a_month_by_month_loop():
    frame = mixed_loans()
    valued, slow = valued_loans(frame, CURVE, **TERMS), pd.DataFrame(map(slowly, frame.itertuples()))
    death = valued.gross[0]
    assert valued.book.loans.outstanding() == pytest.approx(slow["outstanding"].to_numpy())
    for ours, theirs in {"benefits": "claims", "premiums": "premiums", "best_estimate": "death"}.items():
        assert death.by_policy[ours] == pytest.approx(slow[theirs].to_numpy(), rel=1e-9)
    assert death.cover.outgo(CURVE).value(CURVE) == pytest.approx(slow["death"].sum(), rel=1e-9)


@pytest.mark.parametrize("t", [0, 3])
def test_each_shock_counts_the_loans_that_it_hurts(t):
    frame = mixed_loans(8)
    charges = valued_loans(frame, CURVE, **TERMS).gross[0].cover.charges
    shocks = {
        "mortality": {"q_after": lambda q, _: 1.15 * q},
        "longevity": {"q_after": lambda q, _: 0.8 * q},
        "catastrophe": {"q_after": lambda q, year: q + 0.0015 * (year == 0)},
        "lapse_up": {"lapse_after": lambda w: min(1.5 * w, 1)},
        "lapse_down": {"lapse_after": lambda w: max(0.5 * w, w - 0.2)},
    }
    central = np.array([slowly(loan, start=t)["death"] for loan in frame.itertuples()])
    assert central.min() < 0 < central.max()
    for risk, shock in shocks.items():
        shocked = np.array([slowly(loan, start=t, **shock)["death"] for loan in frame.itertuples()])
        assert charges[risk][t] * CURVE.discount(t) == pytest.approx(np.maximum(shocked - central, 0).sum(), abs=1e-6)
    assert charges["lapse_mass"][t] * CURVE.discount(t) == pytest.approx(0.4 * np.maximum(-central, 0).sum())


def test_lapse_shocks_worked_out():
    """Two premiums of 10 and no death: the second is paid with probability (1 − w)^(1/12)."""
    frame = loans({"term_months": 2, "premium_rate": 0.1})
    profitable = valued_loans(frame, NO_DISCOUNT, IMMORTAL, lapse=[0.6]).gross[0].cover.charges
    assert profitable["lapse_up"][0] == pytest.approx(10 * (0.4 ** (1 / 12) - 0.1 ** (1 / 12)))
    assert profitable["lapse_mass"][0] == pytest.approx(0.4 * (10 + 10 * 0.4 ** (1 / 12)))
    assert profitable["lapse_down"][0] == 0
    # Expenses of 30 a month turn each into a loss of 20, and the fall in lapses stops at 20 points.
    losing = valued_loans(frame, NO_DISCOUNT, IMMORTAL, lapse=[0.6], annual_expense=360).gross[0].cover.charges
    assert losing["lapse_down"][0] == pytest.approx(20 * (0.6 ** (1 / 12) - 0.4 ** (1 / 12)))
    assert losing["lapse_up"][0] == losing["lapse_mass"][0] == 0


def test_disability_worked_out():
    """Three instalments of 400, half covered. The first month of an incapacity is not paid."""

    def value(yearly, staying):
        i = 1 - (1 - yearly) ** (1 / 12)
        second, third = i * staying[0], (1 - i) * i * staying[0] + i * staying[0] * staying[1]
        return 200 * (second + third)

    frame = loans({"term_months": 3, "disability_cover": 0.5})
    cover = valued_loans(frame, NO_DISCOUNT, IMMORTAL, incapacity=incapacity(0.2, [0.6, 0.3], waiting=1)).gross[1].cover
    assert cover.module == "health"
    assert cover.benefits.value(NO_DISCOUNT) == pytest.approx(value(0.2, [0.4, 0.7]))
    # A recovery of 60% leaves 40% × 1.2; one of 30% becomes 24%.
    assert cover.charges["disability"][0] == pytest.approx(value(0.27, [0.48, 0.76]) - value(0.2, [0.4, 0.7]))


@pytest.mark.parametrize("t", [0, 2])
def test_disability_over_years(t):
    """An incapacity of one month, which is then as likely as its inception among those at work."""

    def unable(shocked):
        chances = [0]
        for month in range(400):
            rise = 0 if not shocked or month < 12 * t else 0.35 if month < 12 * t + 12 else 0.25
            chances.append((1 - chances[-1]) * (1 - (1 - 0.1 * (1 + rise)) ** (1 / 12)))
        return chances[1:].__getitem__

    frame = mixed_loans(6)
    valued = valued_loans(frame, CURVE, incapacity=incapacity(0.1, [0], longest=1), **TERMS).gross[1]
    central, shocked = (
        np.array([slowly(loan, unable=unable(shock))["instalments"] for loan in frame.itertuples()])
        for shock in (False, True)
    )
    assert valued.by_policy["benefits"] == pytest.approx(central)
    assert valued.cover.benefits.value(CURVE) == pytest.approx(central.sum())
    assert valued.cover.charges["disability"][t] * CURVE.discount(t) == pytest.approx((shocked - central).sum())


@pytest.mark.parametrize(("since", "months"), [("2024-12-20", 0), ("2024-07-15", 5), ("2023-01-10", 23)])
@pytest.mark.parametrize("t", [0, 1])
def test_a_claim_in_payment_goes_on_by_the_recovery_table_of_its_age_and_may_relapse(since, months, t):
    """Against a chain of states in plain Python. Those who fell ill before 50 recover faster."""
    recovery = np.where(np.arange(151)[:, None] < 50, [0.3] * 6 + [0.15] * 12, [0.2] * 6 + [0.05] * 12)
    tables = Incapacity({"male": np.full(151, 0.05)}, {"male": recovery}, 3, 18)

    def paid(shocked):
        unable, total = {(min(months, 17), 49): 1.0}, 0  # by months so far and age at the start
        for month in range(60):
            hit = shocked and month >= 12 * t
            incidence = 0.05 * (1 + hit * (0.35 if month < 12 * t + 12 else 0.25))
            starting = (1 - sum(unable.values())) * (1 - (1 - incidence) ** (1 / 12))
            unable = {
                (length + 1, age): chance * (1 - recovery[age, length] * (0.8 if hit else 1))
                for (length, age), chance in unable.items()
                if length < 17
            } | {(0, 50 + month // 12): starting}
            total += (
                100 * sum(chance for (length, _), chance in unable.items() if length >= 3) / 1.02 ** ((month + 1) / 12)
            )
        return total

    loan = {"start_date": "2019-12-31", "term_months": 120, "principal": 12000, "disability_cover": 1}
    frame = loans(loan | {"incapacity_date": since}, loan)
    both, at_work = (
        valued_loans(rows, Curve.flat(0.02), IMMORTAL, incapacity=tables).gross[1] for rows in (frame, frame[1:])
    )
    assert both.by_policy["benefits"] == pytest.approx([paid(False), *at_work.by_policy["benefits"]], rel=1e-4)
    charge = (both.cover.charges["disability"] - at_work.cover.charges["disability"])[t] / 1.02**t
    assert charge == pytest.approx(paid(True) - paid(False), rel=1e-4)


def test_the_claims_that_a_book_usually_has_open_worked_out():
    """Months 2 and 3 are paid. One cohort of the sick still has both ahead, and the one before it has the third."""
    tables, monthly = incapacity(0.2, [0.6, 0.3], waiting=1, longest=3), 1 - 0.8 ** (1 / 12)
    owed = tables.usual_months_owed("male", np.array([50, 50, 50]), np.array([24, 1, 0]))
    assert owed == pytest.approx(monthly * np.array([0.4 + 2 * 0.28, 0.4 + 0.28, 0]))


def test_reserve_worked_out():
    """2,400 over two years with no interest, three months in; q is 1% at 50 and 4% at 51."""
    basis = {"male": period_table(50, [0.01, 0.04, 1])}
    frame = loans({"birth_date": "1974-09-30", "start_date": "2024-09-30", "principal": 2400, "term_months": 24})
    frame["start_date"] = frame["birth_date"] + pd.DateOffset(years=50)
    book, v = valued_loans(frame, NO_DISCOUNT, basis).book, 1 / 1.02
    at_one = (1200 * 0.04 - 12) * v**0.5
    at_start = (2400 * 0.01 - 12) * v**0.5 + 0.99 * v * at_one
    since = (3 + 1 / 31) / 12
    reserve = statutory_reserve(book, frame, YEAR_END, basis, 0.02, np.array([0.005]))
    assert reserve == pytest.approx([(1 - since) * at_start + since * at_one])
    assert statutory_reserve(book, frame, YEAR_END, basis, 0.02, np.array([0.05])) == [0]


def test_quota_share_worked_out():
    frame = loans({"term_months": 1, "premium_rate": 0.1})
    valued = valued_loans(frame, NO_DISCOUNT, {"male": period_table(50, [0.06, 1])}, LoanTreaty(0.25, 0.2))
    assert valued.gross[0].by_policy["best_estimate"] == pytest.approx([6 - 10])
    assert valued.net[0].cover.outgo(NO_DISCOUNT).value(NO_DISCOUNT) == pytest.approx(4.5 - 7.5 - 0.5)
    assert valued.net[0].cover.charges["mortality"][0] == pytest.approx(0.15 * 4.5)
    assert valued.net[0].cover.capital_at_risk[0] == pytest.approx(900 + 3.5)


def test_a_repaid_loan_is_worth_nothing():
    valued = valued_loans(loans({"start_date": "2020-01-01", "premium_rate": 0.01}), CURVE)
    assert valued.gross[0].by_policy["best_estimate"] == [0]
    assert valued.book.loans.outstanding() == [0]


def test_pooled_weights_give_the_value_of_each_year():
    valued = valued_loans(mixed_loans(), CURVE, incapacity=incapacity(0.1, [0.3]), **TERMS)
    weights, alive = pooled_weights(valued.book, valued.q, CURVE), survivors(valued.q)
    years = weights.shape[2]
    pooled = sum((weights[:, i].T * alive[i : i + years]).sum(axis=1) for i in range(3))
    assert pooled == pytest.approx(sum(each.cover.outgo(CURVE).values(CURVE) for each in valued.gross)[:years])


@settings(max_examples=8)
@given(seed=st.integers(0, 999), share=st.floats(0.05, 0.95))
def test_splitting_or_reordering_loans_changes_nothing(seed, share):
    frame, terms = mixed_loans(10, seed), {"lapse": LAPSE, "premium_scale": SCALE, "incapacity": incapacity(0.1, [0.3])}
    parts = pd.concat([frame.assign(principal=frame["principal"] * part) for part in (share, 1 - share)])
    whole, split = (valued_loans(own, CURVE, **terms).gross for own in (frame, parts.sample(frac=1, random_state=seed)))
    for first, second in zip(whole, split, strict=True):
        assert second.cover.outgo(CURVE).amounts == pytest.approx(first.cover.outgo(CURVE).amounts, abs=1e-6)
        for risk, charge in first.cover.charges.items():
            assert second.cover.charges[risk] == pytest.approx(charge, abs=1e-6)
