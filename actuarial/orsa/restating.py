"""Books valued again under a stress."""

from dataclasses import replace

import numpy as np

from orsaflow.actuarial.liabilities.cash_flows import YEARS
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedLoans
from orsaflow.actuarial.liabilities.streams import Streams
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.market import Market


def restated(books: Portfolio, stress: Stress, start: int, market: Market | None, written: int = 0) -> Portfolio:
    """Only the years from `start` on are of any use. With no market, the curve stays.

    Model points that are `written` some years from now bear the expenses of that time.
    """
    annuities, loans, annuity_q, loan_q = books.annuities, books.loans, None, None
    mortality, expenses = stress.longevity or stress.trend, stress.expenses or stress.inflation or written
    if annuities and (mortality or expenses):
        lives = annuities.book.one_life
        annuity_q = stress.mortality(annuities.q, start, lives.cohort[:, 0], lives.fraction[:, 0])
        books = _with_annuity_expenses(books, stress, start, written)
    if loans and (mortality or expenses or stress.disability):
        loan_q = stress.mortality(loans.q, start, loans.book.loans.cohort, loans.book.loans.fraction)
        books = replace(books, loans=_on_other_terms(loans, stress, start, written))
    if market:
        return books.revalued(market.curve, annuity_q, loan_q, market.basic)
    return books if annuity_q is None and loan_q is None else books.revalued(None, annuity_q, loan_q)


def _on_other_terms(loans: ValuedLoans, stress: Stress, start: int, written: int) -> ValuedLoans:
    book, terms = loans.book, loans.book.terms
    first = terms.annual_expense * _first_expense(stress, terms.expense_inflation, start, written)
    terms = replace(terms, annual_expense=first, expense_inflation=terms.expense_inflation + stress.inflation)
    if stress.disability and book.incapacity:
        book = book.insuring(replace(book.incapacity, rise=stress.disability, rise_from=start))
    return replace(loans, book=replace(book, terms=terms))


def _with_annuity_expenses(books: Portfolio, stress: Stress, start: int, written: int) -> Portfolio:
    if not (books.annuities and (stress.expenses or stress.inflation or written)):
        return books
    book, restater = books.annuities.book, books.restater
    inflation = book.expense_inflation + stress.inflation
    first = _first_expense(stress, book.expense_inflation, start, written)

    def dearer(streams: Streams) -> Streams:
        amount = streams.amount * np.where(streams.is_expense, first, 1)
        return replace(streams, amount=amount, growth=np.where(streams.is_expense, inflation, streams.growth))

    by_year = first * ((1 + inflation) / (1 + book.expense_inflation)) ** YEARS
    book = replace(
        book,
        one_life=dearer(book.one_life),
        two_lives=dearer(book.two_lives),
        expense_inflation=inflation,
        expense_loading=book.expense_loading * (1 + stress.expenses),
    )
    if restater:
        exact = replace(restater.exact, expenses=restater.exact.expenses * by_year)
        restater = replace(restater, book=book, exact=exact)
    return replace(books, annuities=replace(books.annuities, book=book), restater=restater)


def _first_expense(stress: Stress, inflation: float, start: int, written: int) -> float:
    """What multiplies the first year's expense, so that the change in inflation counts from `start` alone."""
    since_stress = ((1 + inflation + stress.inflation) / (1 + inflation)) ** -start
    return (1 + stress.expenses) * since_stress * (1 + inflation) ** written
