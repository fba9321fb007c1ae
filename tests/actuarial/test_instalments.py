"""Annuities on their own calendars."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.dates import years_after
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.liabilities.instalments import at_the_other_extreme
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.valuation import book_value, value_book
from support import YEAR_END, french_basis, period_table, policies
from support.books import valued_annuities
from support.slow_valuation import Life, due_dates, time_to

CURVE = Curve(np.linspace(0.005, 0.035, 40))
NOBODY_DIES = {"male": period_table(50, [0] * 60 + [1])}
QUARTER_ENDS = [YEAR_END, date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30), date(2025, 12, 31)]


def value(frame, valuation=YEAR_END, curve=CURVE, basis=None):
    book = AnnuityBook.from_frame(frame, valuation)
    return book_value(book, book.rates(basis or french_basis()), curve)


def payments(terms, valuation=YEAR_END):
    book = AnnuityBook.from_frame(policies({"birth_date": "1960-04-04"} | terms), valuation)
    q = book.rates(NOBODY_DIES)
    return value_book(book, q, q, CURVE).payments


def days(first, last):
    """Month ends, firsts and the days around them are where calendars go wrong."""
    anywhere = st.dates(first, last)
    near_an_edge = st.builds(
        lambda day, shift: day.replace(day=1) + pd.Timedelta(days=shift), anywhere, st.integers(-3, 1)
    )
    return anywhere | near_an_edge


TERMS = st.fixed_dictionaries(
    {
        "payments_per_year": st.sampled_from([1, 2, 3, 4, 6, 12]),
        "timing": st.sampled_from(["arrears", "advance"]),
        "start_date": st.none() | days(date(2020, 1, 1), date(2027, 1, 1)),
        "next_payment_date": st.none() | days(date(2024, 10, 1), date(2026, 6, 1)),
        "end_date": days(date(2025, 2, 1), date(2030, 1, 1)),
    }
)


@pytest.mark.parametrize(
    ("terms", "months"),
    [
        ({"start_date": "2020-03-31", "end_date": "2027-03-31"}, [3, 15, 27]),
        ({"start_date": "2020-04-01", "end_date": "2027-04-01"}, [3, 15, 27]),
        ({"start_date": "2020-03-31", "end_date": "2027-03-30"}, [3, 15]),
        ({"start_date": "2020-01-01", "end_date": "2026-12-31", "timing": "advance"}, [0, 12]),
        ({"start_date": "2020-12-30", "end_date": "2026-12-31", "timing": "advance"}, [12 - 1 / 31]),
        ({"start_date": "2021-02-28", "end_date": "2025-09-15", "payments_per_year": 4}, [2, 5, 8]),
        ({"next_payment_date": "2025-01-01", "end_date": "2025-12-31"}, [1 / 31, 12 + 1 / 31]),
        ({"next_payment_date": "2027-06-30", "end_date": "2028-06-30"}, [30, 42]),
        ({"next_payment_date": "2025-06-30", "start_date": "2026-01-01", "end_date": "2028-12-31"}, [30, 42]),
    ],
)
def test_instalments_fall_on_the_policy_s_own_dates(terms, months):
    flows, instalment = payments(terms), 1 / terms.get("payments_per_year", 1)
    assert flows.amounts.sum() == pytest.approx(instalment * len(months))
    assert (flows.amounts * flows.times).sum() == pytest.approx(instalment * sum(months) / 12, abs=1e-6)


@settings(max_examples=120)
@given(TERMS, days(date(2024, 2, 1), date(2025, 4, 1)))
def test_which_instalments_are_due_and_in_which_year_is_exact_to_the_day(terms, valuation):
    frame = policies({"birth_date": "1960-04-04"} | terms)
    due = list(due_dates(next(frame.itertuples()), valuation))
    flows = payments(terms, valuation) * terms["payments_per_year"]
    assert flows.amounts.sum() == pytest.approx(len(due))
    times = sum(time_to(valuation, day) for day, _ in due)
    assert (flows.amounts * flows.times).sum() == pytest.approx(times, abs=len(due) * 3.5 / 365)
    if valuation.day < 28:  # later days have no anniversary in some months
        assert flows.by_year() == pytest.approx(np.bincount([year for _, year in due], minlength=151))


@pytest.mark.parametrize("frequency", [5, 26, 52])
def test_periods_that_are_not_whole_months_keep_their_own_dates(frequency):
    frame = policies({"birth_date": "1960-04-04", "payments_per_year": frequency, "end_date": "2027-12-31"})
    certain = (1 - 1.03**-3) / (frequency * (1.03 ** (1 / frequency) - 1))
    assert value(frame, curve=Curve.flat(0.03), basis=NOBODY_DIES) == pytest.approx([certain], rel=1e-12)


class _Forward:
    """The forward curve to the day, where `Curve.later` keeps only whole maturities."""

    def __init__(self, years):
        self.discount = lambda times: CURVE.discount(years + np.asarray(times)) / CURVE.discount(years)


@settings(max_examples=25)
@given(TERMS, st.booleans(), st.integers(1935, 1965), st.sampled_from([0, 0.6]), st.booleans())
def test_four_quarter_ends_along_the_forward_curve_with_expected_deaths_give_no_gain_or_loss(
    terms, for_life, born, reversion, at_month_ends
):
    """What was paid, and the survivors' best estimate, are together worth the opening best estimate."""
    terms = terms | {"start_date": terms["start_date"] or date(2019, 5, 20)} | ({"end_date": None} if for_life else {})
    lives = {"male": date(born, 7, 31), "female": date(born + 3, 1, 31)}
    spouse = {"reversion_rate": reversion, "spouse_sex": "female", "spouse_birth_date": lives["female"]}
    frame = policies(
        terms | {"birth_date": lives["male"]} | spouse,
        terms | {"birth_date": lives["male"]},  # once the spouse has died
        terms | {"birth_date": lives["female"], "sex": "female", "annual_amount": reversion},  # once he has
    )
    if at_month_ends:
        for column in ("start_date", "next_payment_date"):
            frame[column] += pd.offsets.MonthEnd(0)
    his, hers = (Life(french_basis()[sex], day, YEAR_END).survival for sex, day in lives.items())
    policy = next(frame.itertuples())

    def states(t):
        return np.array([his(t) * hers(t), his(t) * (1 - hers(t)), (1 - his(t)) * hers(t)])

    opening = value(frame)[0]
    for closing in QUARTER_ENDS[1:]:
        paid = sum(
            states(t) @ [1, 1, reversion] * CURVE.discount(t) / policy.payments_per_year
            for day, _ in due_dates(policy, YEAR_END)
            if day < closing or (day == closing and policy.timing == "arrears")
            for t in [time_to(YEAR_END, day)]
        )
        t = time_to(YEAR_END, closing)
        left = CURVE.discount(t) * states(t) @ value(frame, closing, _Forward(t))
        # Within a month, a day is 1/28 to 1/31 of it.
        assert paid + left == pytest.approx(opening, rel=1e-7 if at_month_ends else 3e-4)


def test_an_instalment_on_the_eve_of_an_anniversary_gets_no_bonus():
    terms = {"birth_date": "1960-04-04", "end_date": "2025-12-31"}
    frame = policies(terms | {"next_payment_date": "2025-12-30"}, terms | {"next_payment_date": "2025-12-31"})
    valued = valued_annuities(frame, Curve.flat(0.04), NOBODY_DIES, profit_sharing=ProfitSharing(1, 0))
    assert valued.valuation.best_estimate == pytest.approx([1.04 ** -(1 - 1 / 372), 1], rel=1e-6)


@pytest.mark.parametrize("timing", ["arrears", "advance"])
@pytest.mark.parametrize("end", [None, "2030-06-30"])
def test_no_calendar_is_worth_more_or_less_than_the_two_extremes(timing, end):
    terms = {"birth_date": "1950-05-05", "timing": timing, "end_date": end, "indexation": 0.02}
    undated = policies(terms)
    low, high = sorted([*value(undated), *value(at_the_other_extreme(undated, YEAR_END))])
    dated = value(policies(*(terms | {"next_payment_date": day} for day in pd.date_range("2025-01-01", "2025-12-30"))))
    assert low - 1e-9 <= dated.min()
    assert dated.max() <= high + 1e-9
    assert np.ptp(dated) > 0.99 * (high - low)


def test_dated_amounts_keep_their_value_and_come_back_as_they_went_in():
    any_days, amounts = pd.to_datetime(["2025-01-01", "2025-12-31", "2031-07-14"]), np.array([3.0, 5, 7])
    exact = amounts @ CURVE.discount(years_after(YEAR_END, any_days))
    assert CashFlows.on_days(YEAR_END, any_days, amounts).value(CURVE) == pytest.approx(exact, rel=2e-6)
    month_ends = pd.to_datetime(["2025-02-28", "2025-12-31", "2031-06-30"])
    flows = CashFlows.on_days(YEAR_END, month_ends, amounts)
    assert flows.by_year()[:2].tolist() == [8, 0]
    back = flows.by_day(YEAR_END)
    assert (back[0] == month_ends).all()
    assert back[1] == pytest.approx(amounts)


def test_an_instalment_in_advance_on_an_anniversary_is_still_due_after_that_day():
    due, amounts = payments({"timing": "advance", "end_date": "2026-12-31"}).by_day(YEAR_END)
    assert due.tolist() == [date(2025, 1, 1), date(2026, 1, 1)]
    assert amounts == pytest.approx([1, 1])
