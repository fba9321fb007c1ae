"""The statutory reserve of the death cover: by years, at a technical rate, with pure premiums and no lapses."""

from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.dates import age_at
from orsaflow.actuarial.liabilities.cohorts import Basis, Cohorts
from orsaflow.actuarial.liabilities.instalments import ROUNDING
from orsaflow.actuarial.liabilities.loans import LoanBook, years_of
from orsaflow.errors import warn
from orsaflow.sentences import say


def statutory_reserve(
    book: LoanBook, policies: pd.DataFrame, valuation: date, basis: Basis, technical_rate: float, pure_rate: Floats
) -> Floats:
    """By loan: linear between the loan's last anniversary and its next, and never negative."""
    loans = book.loans
    seniority = age_at(policies["start_date"], valuation)
    since = np.maximum(seniority - np.floor(seniority + ROUNDING), 0)
    age = np.floor(loans.age + loans.fraction - since + ROUNDING).astype(np.int64)
    cohorts, cohort = Cohorts.of(policies["sex"], policies["birth_date"].dt.year, np.maximum(age, 0))
    q = cohorts.rates(basis)
    if np.isnan(q[0, cohort[loans.remaining > 0]]).any():
        warn(
            say(
                "reserve-next-rate",
                "The table has no rate for some borrowers at their loan's last anniversary. The reserve takes the"
                " next.",
            )
        )
        q[0] = np.where(np.isnan(q[0]), q[1], q[0])
    q = np.nan_to_num(q, nan=1)  # only after a loan's end

    half_year = (1 + technical_rate) ** -0.5
    last = following = np.zeros(len(age))
    for year in reversed(range(years_of(loans) + 1)):
        months = 12 * year - loans.elapsed % 12
        owed, running = loans.outstanding(months), np.clip((loans.remaining - months) / 12, 0, 1)
        dying = q[year, cohort]
        premium = pure_rate * np.where(loans.on_outstanding, owed, loans.principal)
        premium *= book.terms.premium_multiples(loans, age + year - loans.age)
        following = last
        last = running * half_year * (loans.cover * owed * dying - premium) + (1 - dying) * half_year**2 * following
    return np.where(loans.remaining > 0, np.maximum((1 - since) * last + since * following, 0), 0)
