from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.liabilities.valuation import value_book
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from orsaflow.actuarial.tables.table import scale
from orsaflow.errors import OrsaflowError
from orsaflow.example import synthetic_annuities
from support import YEAR_END, french_basis, period_table, policies, shared
from support.books import insurer, valued_annuities
from support.slow_valuation import by_payment, day_by_day

CURVE = Curve(np.linspace(-0.004, 0.03, 40))


def value(frame, basis=None, curve=CURVE, valuation=YEAR_END, **expenses):
    book = AnnuityBook.from_frame(frame, valuation, **expenses)
    q = book.rates(basis or french_basis())
    return value_book(book, q, scale(q, 0.8), curve)


def discount(t):
    return float(CURVE.discount(t))


@pytest.mark.parametrize(("valuation", "within"), [(YEAR_END, 1e-10), (date(2025, 5, 17), 3e-4)])
def test_every_kind_of_policy_agrees_with_a_payment_by_payment_sum(valuation, within):
    """Exactly, where instalments are whole months away. Otherwise the months' lengths move them by a day or so."""
    frame, costs = synthetic_annuities(40, valuation, seed=3), {"expense": 70, "inflation": 0.02}
    if valuation == YEAR_END:
        for column in ("start_date", "next_payment_date"):
            frame[column] += pd.offsets.MonthEnd(0)
    found = value(frame, valuation=valuation, annual_expense=70, expense_inflation=0.02)
    for factor, values in ((1, found.best_estimate), (0.8, found.shocked)):
        slow = [
            by_payment(policy, french_basis(), valuation, discount, lambda j, f=factor: f, **costs)
            for policy in frame.itertuples()
        ]
        assert values == pytest.approx(slow, rel=within)


def test_broken_ages_agree_with_a_day_by_day_walk():
    """Months differ in length, so the walk's age on a payment date can be a day off the engine's."""
    frame = synthetic_annuities(14, YEAR_END, seed=5)
    assert frame["reversion_rate"].any()
    slow = [day_by_day(policy, french_basis(), YEAR_END, 0.02) for policy in frame.itertuples()]
    assert value(frame, curve=Curve.flat(0.02)).best_estimate == pytest.approx(slow, rel=3e-4)


def test_closed_forms_at_the_end_of_a_table():
    frame = policies(
        {"birth_date": "1906-12-31", "timing": "advance"},
        {"birth_date": "1904-12-31", "payments_per_year": 12},
        {"birth_date": "1904-06-30", "payments_per_year": 4, "timing": "advance"},
    )
    found = value(frame, {"male": period_table(118, [0.5, 0.5, 1])}, Curve.flat(0), date(2024, 12, 31))
    left = 1 - (6 + 1 / 31) / 12
    assert found.best_estimate == pytest.approx([1.75, 11 / 24, (1 + (left - 0.25) / left) / 4])


@pytest.mark.parametrize(
    ("terms", "payments"),
    [
        ({"start_date": "2026-12-31", "end_date": "2029-12-31"}, [0, 0, 1, 1, 1]),
        ({"start_date": "2027-01-01", "end_date": "2029-12-30"}, [0, 0, 1, 1]),
        ({"end_date": "2026-05-15", "payments_per_year": 4, "timing": "advance"}, [1, 0.25]),
        ({"start_date": "2025-03-31", "end_date": "2025-08-31", "payments_per_year": 12}, [5 / 12]),
        ({"start_date": "2010-01-01", "end_date": "2026-12-31", "indexation": 0.1}, [1, 1.1]),
        ({"end_date": "2020-12-31"}, [0]),
    ],
)
def test_a_period_is_paid_only_if_all_of_it_lies_between_the_dates(terms, payments):
    nobody_dies = {"male": period_table(60, [0] * 30 + [1])}
    assert value(policies({"birth_date": "1960-04-04"} | terms), nobody_dies).payments.by_year() == pytest.approx(
        np.pad(payments, (0, 151 - len(payments)))
    )


def test_two_lives_match_lifecontingencies():
    lx = pd.read_csv(shared("reference/lifecontingencies/soa08.lx.csv"))["lx"].to_numpy()
    lx = lx[lx > 0]
    table = period_table(0, 1 - np.r_[lx[1:], 0] / lx)
    cases = pd.read_csv(shared("reference/lifecontingencies/soa08.two_lives.csv")).query("status != 'joint_life'")
    cases = cases[cases["status"].str.contains("last")]
    assert len(cases) > 10
    for case in cases.itertuples():
        couple = {"birth_date": f"{2024 - case.age_x}-12-31", "spouse_birth_date": f"{2024 - case.age_y}-12-31"}
        terms = {
            "payments_per_year": case.payments_per_year,
            "timing": "advance" if case.timing == "due" else "arrears",
        }
        frame = policies(couple | terms | {"spouse_sex": "male", "reversion_rate": 1})
        assert value(frame, {"male": table}, Curve.flat(case.interest)).best_estimate[0] == pytest.approx(case.value)


def test_a_table_that_does_not_end_values_only_what_it_covers():
    basis = {"male": period_table(85, [0.1] * 5)}
    temporary = policies({"birth_date": "1939-12-31", "end_date": "2029-12-31"})
    assert value(temporary, basis, Curve.flat(0)).best_estimate[0] == pytest.approx(sum(0.9**k for k in range(1, 6)))
    for outlasting in ({"birth_date": "1939-12-31"}, {"birth_date": "1939-12-01", "end_date": "2029-12-31"}):
        with pytest.raises(OrsaflowError, match="age 90"):
            value(policies(outlasting), basis)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0.05, 0.95))
def test_splitting_and_reordering_policies_changes_nothing(seed, share):
    frame = synthetic_annuities(25, YEAR_END, seed)
    parts = [frame.assign(annual_amount=frame["annual_amount"] * part) for part in (share, 1 - share)]
    whole, split = value(frame), value(pd.concat(parts).sample(frac=1, random_state=seed))
    assert split.payments.amounts == pytest.approx(whole.payments.amounts)
    assert split.shocked_from == pytest.approx(whole.shocked_from)


def test_the_run_off_shocks_only_later_years_and_the_margin_pays_for_it():
    spouse = {"reversion_rate": 0.6, "spouse_sex": "female", "spouse_birth_date": "1941-02-20"}
    frame, basis = (
        policies(
            {"birth_date": "1935-08-09", "annual_amount": 900, "payments_per_year": 2, "indexation": 0.01} | spouse,
            {"birth_date": "1944-04-30", "annual_amount": 500, "timing": "advance", "end_date": "2040-06-30"},
        ),
        french_basis(),
    )

    def slow(t, factor=1, expense=50, inflation=0.02):
        values = (
            by_payment(policy, basis, YEAR_END, discount, lambda j: factor, t, expense, inflation)
            for policy in frame.itertuples()
        )
        return sum(values) / discount(t)

    firm = insurer(CURVE, valued_annuities(frame, CURVE, expense=50))
    scr = []
    for t in range(np.count_nonzero(firm.portfolio.gross[0].outgo(CURVE).by_year())):
        best = slow(t)
        longevity = slow(t, factor=0.8) - best
        expense = slow(t, expense=55 * (1.02 / 1.03) ** t, inflation=0.03) - best
        life = (longevity**2 + expense**2 + 0.5 * longevity * expense) ** 0.5
        scr.append(life + min(0.3 * life, 0.0045 * best))

    for rules, weight in ((RULES_2016, lambda t: 0.06), (RULES_2027, lambda t: 0.0475 * max(0.96**t, 0.5))):
        run_off = capital_run_off(firm.sheet(), rules)
        assert run_off["scr"][: len(scr)] == pytest.approx(scr, rel=1e-8, abs=1e-8)
        margin = sum(weight(t) * capital * discount(t + 1) for t, capital in enumerate(scr))
        assert firm.position(rules)["risk_margin"] == pytest.approx(margin)


@pytest.mark.parametrize(("count", "valuation"), [(30, YEAR_END), (3000, YEAR_END), (3000, date(2025, 6, 30))])
def test_pooling_keeps_the_value_of_every_scenario(count, valuation):
    book = AnnuityBook.from_frame(synthetic_annuities(count, valuation), valuation, 60, 0.02)
    q, segment = book.rates(french_basis()), np.arange(count) % 3
    pooled = PooledBook(book, q, CURVE, segment)
    years = np.arange(1, len(q) + 1)[:, None]
    for factor in (0.8, 1.15, 0.97**years):
        exact = value_book(book, q, scale(q, factor), CURVE)
        assert pooled.best_estimate() == pytest.approx(np.bincount(segment, exact.best_estimate), rel=1e-12)
        cost = pooled.value(scale(q, factor)[:, :, None])[:, 0] - pooled.best_estimate()
        assert cost == pytest.approx(np.bincount(segment, exact.shocked - exact.best_estimate), rel=1e-4)
