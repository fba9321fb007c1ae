from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.liabilities.loans import LoanBook, LoanTerms
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty, LoanTreaty, cede
from orsaflow.actuarial.nested.books import books_of
from orsaflow.actuarial.nested.primary import QUIET
from orsaflow.actuarial.tables.table import force, probability
from orsaflow.example import synthetic_annuities
from support import french_basis, policies
from support.nested import CURVE, SHARING, balance_sheet, portfolio

VALUATION = date(2025, 6, 30)


def annuities(frame=None):
    book = AnnuityBook.from_frame(synthetic_annuities(300, VALUATION) if frame is None else frame, VALUATION, 40, 0.02)
    book = replace(book, profit_sharing=SHARING, expense_loading=0.02)
    valued = ValuedAnnuities.of(book, book.rates(french_basis()), CURVE)
    treaties = [AnnuityTreaty("swap", 0.3, 0.04, swap=True), AnnuityTreaty("tail", 0.5, 0.05, from_year=15)]
    return Portfolio(CURVE, valued, cession=cede(treaties, valued.cover().payments(CURVE), CURVE))


def loans():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "sex": random.choice(["male", "female"], 200),
            "birth_date": pd.Timestamp("1960-01-01") + pd.to_timedelta(random.integers(0, 9000, 200), "D"),
            "start_date": pd.Timestamp("2018-01-01") + pd.to_timedelta(random.integers(0, 2500, 200), "D"),
            "term_months": random.integers(100, 300, 200),
        }
    ).assign(principal=1e5, loan_rate=0.03, cover=1.0, premium_rate=0.002, disability_cover=0.0)
    frame = frame.assign(premium_basis="initial", premium_type="level", disability_premium_rate=0.0)
    book = LoanBook.from_frame(frame, VALUATION, LoanTerms(np.array([0.02, 0.05]), annual_expense=10))
    return Portfolio(CURVE, loans=ValuedLoans.of(book, book.rates(french_basis()), CURVE, LoanTreaty(0.4, 0.1)))


def one_annuitant():
    return annuities(policies({"birth_date": "1950-01-01", "annual_amount": 5000, "end_date": "2031-01-01"}))


@pytest.mark.parametrize("make", [annuities, one_annuitant, loans])
def test_flows_on_another_surface_are_worth_what_the_engine_finds_policy_by_policy(make):
    books = make()
    (book,) = books_of(books, with_mortality=True)
    q = probability(force(book.q) * np.linspace(0.9, 0.96, len(book.q))[:, None])
    moved = books.revalued(**{"annuity_q" if books.annuities else "loan_q": q})

    def value(flows, curve):
        return (flows[0] + flows[1] * SHARING.multiples(curve, book.times)) @ curve.discount(book.times)

    for curve, within in ((CURVE, 1e-3), (CURVE.shifted(-0.02), 4e-3)):
        before, after = (total_outgo(each.revalued(curve).net, curve).value(curve) for each in (books, moved))
        assert value(book.central, curve) == pytest.approx(before, rel=1e-9)
        assert value(book.flows(q[:, :, None])[:, :, 0], curve) - before == pytest.approx(after - before, rel=within)


def test_without_the_guarantees_time_value_the_liabilities_are_the_best_estimate_and_a_quiet_year_earns_interest():
    books = annuities()
    sheet, _ = balance_sheet(books_of(books, with_mortality=False)[0], portfolio(cash=4e7), paths=10)
    certain, best_estimate = sheet.paths.certain(), total_outgo(books.net, CURVE).value(CURVE)
    assert sheet.liabilities_today(certain) == pytest.approx(best_estimate, rel=1e-9)
    in_a_year = sheet.own_funds(sheet.position(QUIET), sheet.values(QUIET, [certain]))
    assert in_a_year[0, 0] * CURVE.discount(1) == pytest.approx(4e7 - best_estimate, rel=1e-9)
