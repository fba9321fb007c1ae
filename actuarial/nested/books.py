"""The books as the nested calculation reads them: dated flows, net of reinsurance, on any mortality surfaces.

On the best estimate the flows are the engine's own. A surface changes each year's flows by what it changes in
that year's value, which comes from the engine's weights added up over like lives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import YEARS, CashFlows
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.liabilities.loan_valuation import pooled_weights
from orsaflow.actuarial.liabilities.loans import years_of
from orsaflow.actuarial.liabilities.pooled import Pools, pool_streams
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import Cession
from orsaflow.actuarial.liabilities.streams import Streams
from orsaflow.actuarial.tables.table import survivors

FIXED, SHARED = 0, 1  # the parts of a flow: bonuses multiply the second


@dataclass(frozen=True)
class Book:
    """Flows are `[part, time]`, before any profit sharing.

    `drivers` goes from `q[j, cohort, scenario]` to `[driver, scenario]`, and flows are linear in its result.
    """

    cohorts: Cohorts
    q: Floats
    times: Floats
    central: Floats
    effects: sparse.csr_array  # [part and time, driver]
    drivers: Callable[[Floats], Floats] | None  # None where mortality is not simulated

    def flows(self, q: Floats) -> Floats:
        """`[part, time, scenario]`"""
        assert self.drivers
        changes = np.asarray(self.effects @ self.drivers(q))
        return np.asarray(self.central[:, :, None] + changes.reshape(2, len(self.times), q.shape[2]))


def books_of(portfolio: Portfolio, with_mortality: bool) -> list[Book]:
    pooled_books = []
    if portfolio.annuities:
        pooled_books.append(_annuities(portfolio.annuities, portfolio.cession, with_mortality))
    if portfolio.loans:
        pooled_books.append(_loans(portfolio.loans, portfolio.curve, with_mortality))
    return pooled_books


def _annuities(valued: ValuedAnnuities, cession: Cession, with_mortality: bool) -> Book:
    """The drivers are the relative changes in each year's payments, then in each year's expenses."""
    payments, years = valued.valuation.payments * (cession.retained + valued.book.expense_loading), len(valued.q)
    flows = [(SHARED, payments), (FIXED, valued.valuation.expenses), (FIXED, cession.fixed_leg)]
    times, (paid, spent, agreed) = _on_one_calendar(flows)
    central = np.asarray((paid + spent + agreed).sum(axis=1)).reshape(2, len(times))
    effects = sparse.csr_array(sparse.hstack([paid[:, :years], spent[:, :years]]))
    drivers = _AnnuityChanges(valued) if with_mortality else None
    return Book(valued.book.cohorts, valued.q, times, central, effects, drivers)


def _loans(valued: ValuedLoans, curve: Curve, with_mortality: bool) -> Book:
    """The drivers are the changes in each year's value, paid in mid-year: claims less premiums can be near 0."""
    years, middle = years_of(valued.book.loans), np.array([0.5])
    worth_one = CashFlows(middle, (years > YEARS) / curve.discount(YEARS + middle[:, None]))
    outgo = total_outgo((each.cover for each in valued.net), curve)
    times, (paid, effects) = _on_one_calendar([(FIXED, outgo), (FIXED, worth_one)])
    central, drivers = np.asarray(paid.sum(axis=1)).reshape(2, len(times)), None
    if with_mortality:
        drivers = _LoanChanges(valued.q, pooled_weights(valued.book, valued.q, curve, valued.treaty))
    return Book(valued.book.cohorts, valued.q, times, central, effects[:, :years], drivers)


def _on_one_calendar(flows: list[tuple[int, CashFlows]]) -> tuple[Floats, list[sparse.csr_array]]:
    """The times at which anything is paid, and each of the flows as `[part and time, year]`."""
    times = np.unique(np.concatenate([own.times[own.amounts != 0] for _, own in flows]).round(9))
    aligned = []
    for part, dated_flows in flows:
        paid = np.nonzero(dated_flows.amounts)
        rows = part * len(times) + np.searchsorted(times, dated_flows.times[paid].round(9))
        aligned.append(
            sparse.csr_array((dated_flows.amounts[paid], (rows, paid[1])), shape=(2 * len(times), len(YEARS)))
        )
    return times, aligned


class _Couples(NamedTuple):
    """A row is a year, with one of the annuitants' survivors that its payments depend on."""

    spouses: sparse.csr_array  # weights for the flattened `survivors[j, cohort]`
    annuitant: Ints  # a place in the same
    to_years: sparse.csr_array


class _AnnuityChanges:
    """Each year's value is linear in the survivors of single lives, and in the products of those of couples."""

    def __init__(self, valued: ValuedAnnuities) -> None:
        book, q, one_segment = valued.book, valued.q, np.zeros(len(valued.book.age), np.int64)

        def pooled(streams: Streams) -> list[Pools]:
            kinds = (streams.take(~streams.is_expense), streams.take(streams.is_expense))
            return [pool_streams(book, own, q, valued.curve, one_segment, 1) for own in kinds]

        singles = pooled(book.one_life)
        self._first_q, self._lived = q[0], np.zeros(q.shape[1])
        self._lived[singles[0].cohort[:, 0]] = singles[0].lived[:, 0]
        self._singles = sparse.csr_array(sparse.vstack([_single_weights(pools, *q.shape) for pools in singles]))
        self._couples = [_couple_weights(pools, *q.shape) for pools in pooled(book.two_lives)]
        self._central = self._values(q[:, :, None])

    def __call__(self, q: Floats) -> Floats:
        change = self._values(q) - self._central
        return np.divide(change, self._central, out=np.zeros_like(change), where=self._central != 0)

    def _values(self, q: Floats) -> Floats:
        alive = survivors(q)
        alive /= 1 - self._lived[:, None] * (q[0] - self._first_q[:, None])  # every life is alive today
        flat = alive.reshape(-1, q.shape[2])
        couples = [own.to_years @ ((own.spouses @ flat) * flat[own.annuitant]) for own in self._couples]
        return np.asarray(self._singles @ flat + np.concatenate(couples))


def _entries(pools: Pools, years: int) -> tuple[Floats, Ints, Ints, Ints]:
    """Each weight that counts, with its pool's cohorts, its blend and its year."""
    pool, blend, year = np.nonzero(pools.weights)
    counts = year + np.maximum(blend % 3, blend // 3) <= years
    pool, blend, year = pool[counts], blend[counts], year[counts]
    return pools.weights[pool, blend, year], pools.cohort[pool], blend, year


def _single_weights(pools: Pools, years: int, cohorts: int) -> sparse.csr_array:
    weights, cohort, blend, year = _entries(pools, years)
    places = (year + blend) * cohorts + cohort[:, 0]
    return sparse.csr_array((weights, (year, places)), shape=(years, (years + 1) * cohorts))


def _couple_weights(pools: Pools, years: int, cohorts: int) -> _Couples:
    weights, cohort, blend, year = _entries(pools, years)
    size = (years + 1) * cohorts
    annuitant, spouse = (year + blend // 3) * cohorts + cohort[:, 0], (year + blend % 3) * cohorts + cohort[:, 1]
    keys, row = np.unique(year * size + annuitant, return_inverse=True)
    to_years = sparse.csr_array((np.ones(len(keys)), (keys // size, np.arange(len(keys)))), shape=(years, len(keys)))
    return _Couples(sparse.csr_array((weights, (row, spouse)), shape=(len(keys), size)), keys % size, to_years)


@dataclass(frozen=True)
class _LoanChanges:
    q: Floats
    weights: Floats  # [cohort, i, year], for the survivors l(year + i)

    def __call__(self, q: Floats) -> Floats:
        years, change = self.weights.shape[2], survivors(q) - survivors(self.q)[:, :, None]
        change = np.pad(change, ((0, max(years + 2 - len(change), 0)), (0, 0), (0, 0)))
        return np.asarray(sum(np.einsum("cy,ycs->ys", self.weights[:, i], change[i : i + years]) for i in range(3)))
