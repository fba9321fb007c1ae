from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.dates import age_at, day_of_month, is_month_end, years_after
from support.slow_valuation import years_between


@pytest.mark.parametrize(
    ("born", "day", "age"),
    [
        ("1954-12-31", date(2019, 12, 31), 65),
        ("1952-02-29", date(2023, 2, 28), 71),
        ("1950-03-14", date(2024, 12, 31), 74 + (9 + 17 / 31) / 12),
        ("1950-01-01", date(2024, 12, 31), 74 + (11 + 30 / 31) / 12),
    ],
)
def test_age_counts_calendar_months(born, day, age):
    assert age_at([born], day)[0] == pytest.approx(age, abs=1e-12)


@given(st.dates(date(1900, 1, 1), date(2000, 1, 1)), st.dates(date(2000, 1, 1), date(2050, 1, 1)))
def test_age_agrees_with_dateutil(born, day):
    assert age_at([born], day)[0] == pytest.approx(years_between(born, day), abs=1e-12)


def test_month_ends_and_anniversaries_are_whole_months_away():
    assert years_after(date(2024, 6, 30), ["2024-12-31", "2025-02-28", "2023-06-30"]).tolist() == [0.5, 8 / 12, -1]
    assert years_after(date(2023, 2, 28), ["2028-02-28", "2028-02-29"]).tolist() == [5, 5]


def test_discount_factors_are_log_linear_and_the_last_forward_goes_on():
    one, two = 1 / 0.995, 1.02**-2
    expected = [1, one**0.5, one, (one * two) ** 0.5, two, two * (two / one) ** 3]
    assert Curve(np.array([-0.005, 0.02])).discount([0, 0.5, 1, 1.5, 2, 5]) == pytest.approx(expected)
    assert Curve.flat(0.03).discount(140.25) == pytest.approx(1.03**-140.25)


def test_dates_that_are_looked_up_agree_with_the_calendar():
    days = np.datetime64("1967-11-20") + np.random.default_rng(1).integers(0, 1200, 3000)  # across 1970 and a leap day
    assert age_at(days, date(2025, 2, 28)) == pytest.approx(
        [years_between(day, date(2025, 2, 28)) for day in days.tolist()]
    )
    blank_first = np.r_[np.datetime64("NaT"), days]
    assert day_of_month(blank_first)[1:].tolist() == [day.day for day in days.tolist()]
    assert is_month_end(blank_first)[1:].tolist() == [day.day == 1 for day in (days + 1).tolist()]
