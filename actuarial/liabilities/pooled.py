"""The book on many mortality surfaces, at a cost that does not grow with its policies.

The weights of `streams` are added up over pools of like lives. One thing in a life's survival does not
add up: the condition of being alive today, 1 / (1 − f q), for a life a fraction f into a year of age
with rate q. It is exact on the best estimate and for whole ages; a scenario's change in it is taken at
the pool's mean f, weighted by value.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.streams import Streams, by_cohort
from orsaflow.actuarial.tables.table import survivors

BIRTHDAY_POOLS = 12  # single lives are cheap, so they are pooled by month of birth
BLOCK = 64  # scenarios valued at once, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Pools:
    segment: Ints
    cohort: Ints  # [pool, life], sorted by the first life
    lived: Floats  # [pool, life]: mean f / (1 − f q)
    weights: Floats  # [pool, blend, year], with the best estimate's condition of being alive


class PooledBook:
    """Values a book by segment: any split of its policies, numbered from 0. With `retained`, net of treaties."""

    def __init__(
        self, book: AnnuityBook, q: Floats, curve: Curve, segment: Ints, retained: Floats | None = None
    ) -> None:
        self.cohorts, self.q = book.cohorts, q
        self.segments = int(segment.max()) + 1
        singles = pool_streams(book, book.one_life, q, curve, segment, BIRTHDAY_POOLS, retained)
        couples = pool_streams(book, book.two_lives, q, curve, segment, 1, retained)
        self._singles = _matrix(singles, q, by_year=False)
        self._couples = _couples_by_annuitant(couples, q)
        self._conditions = [(pools.cohort, pools.lived) for pools in (singles, couples)]
        pools = np.r_[singles.segment, couples.segment]
        self._to_segments = sparse.csr_array(
            (np.ones(len(pools)), (pools, np.arange(len(pools)))), shape=(self.segments, len(pools))
        )

    def best_estimate(self) -> Floats:
        return self.value(self.q[:, :, None])[:, 0]

    def value(self, q: Floats) -> Floats:
        """`[segment, scenario]` from `q[j, cohort, scenario]`, whose tables must end where the book's do."""
        blocks = range(0, q.shape[2], BLOCK)
        return np.concatenate([self._value_block(q[:, :, first : first + BLOCK]) for first in blocks], axis=1)

    def _value_block(self, q: Floats) -> Floats:
        alive = survivors(q)
        scenarios = q.shape[2]
        flat = alive.reshape(-1, scenarios)
        by_pool = [self._singles @ flat]
        for cohort, years, matrix in self._couples:
            with_spouse = (matrix @ flat).reshape(-1, years, scenarios)
            by_pool.append(np.einsum("pjs,js->ps", with_spouse, alive[:years, cohort]))
        change = q[0] - self.q[0][:, None]
        condition = [np.prod(1 - lived[:, :, None] * change[cohort], axis=1) for cohort, lived in self._conditions]
        return np.asarray(self._to_segments @ (np.concatenate(by_pool) / np.concatenate(condition)))


def retained_weights(book: AnnuityBook, batch: Streams, curve: Curve, years: int, retained: Floats | None) -> Floats:
    """A batch's weights, for the share of each year's payments that the insurer keeps. It keeps every expense."""
    weights = batch.weights(book.discount(curve, batch), years)
    if retained is not None and not batch.is_expense[0]:
        weights *= (retained[:years] + book.expense_loading) / (1 + book.expense_loading)
    return weights


def pool_streams(
    book: AnnuityBook,
    streams: Streams,
    q: Floats,
    curve: Curve,
    segment: Ints,
    birthdays: int,
    retained: Floats | None = None,
) -> Pools:
    birthday = (streams.fraction[:, 0] * birthdays).astype(np.int64)
    keys = np.c_[streams.cohort, segment[streams.policy], birthday]
    codes = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0, initial=0) + 1)  # sorting rows is far slower
    _, first, pool = np.unique(codes, return_index=True, return_inverse=True)
    keys = keys[first]
    weights = np.zeros((len(keys), 3**streams.lives, len(q)))
    value, lived = np.zeros(len(keys)), np.zeros((len(keys), streams.lives))
    alive = by_cohort(q)
    for rows, batch, years in streams.batches(q):
        batch_weights = retained_weights(book, batch, curve, years, retained)
        own_value = np.einsum("sby,sby->s", batch_weights, batch.survival(alive, years)[0])
        alive_today = 1 - batch.fraction * q[0][batch.cohort]
        present, position = np.unique(pool[rows], return_inverse=True)
        adder = sparse.csr_array((1 / alive_today.prod(axis=1), (position, np.arange(len(rows)))))
        weights[present, :, :years] += (adder @ batch_weights.reshape(len(rows), -1)).reshape(len(present), -1, years)
        np.add.at(value, pool[rows], own_value)
        np.add.at(lived, pool[rows], own_value[:, None] * batch.fraction / alive_today)
    np.divide(lived, value[:, None], out=lived, where=value[:, None] != 0)
    return Pools(keys[:, -2], keys[:, : streams.lives], lived, weights)


def _matrix(pools: Pools, q: Floats, by_year: bool) -> sparse.csr_array:
    """The weights, to multiply the flattened `survivors[j, cohort]` of each pool's last life.

    A row is a pool; with `by_year`, a pool and the j of its first life, which is left to multiply.
    """
    years, cohorts = q.shape
    lifespan = (q == 1).argmax(axis=0) + 1
    pool, blend, year = np.nonzero(pools.weights)
    j_last = year + blend % 3
    j_first = year + blend // 3 if by_year else j_last
    living = (j_first < lifespan[pools.cohort[pool, 0]]) & (j_last < lifespan[pools.cohort[pool, -1]])
    rows_per_pool = int(lifespan[pools.cohort[0, 0]]) if by_year else 1
    row = pool * rows_per_pool + j_first * by_year
    column = j_last * cohorts + pools.cohort[pool, -1]
    return sparse.csr_array(
        (pools.weights[pool, blend, year][living], (row[living], column[living])),
        shape=(len(pools.segment) * rows_per_pool, (years + 1) * cohorts),
    )


def _couples_by_annuitant(couples: Pools, q: Floats) -> list[tuple[int, int, sparse.csr_array]]:
    """For each cohort of annuitants: the cohort, its years to live, and the matrix of its spouses."""
    groups = []
    for cohort in np.unique(couples.cohort[:, 0]):
        of_cohort = couples.cohort[:, 0] == cohort
        pools = Pools(
            couples.segment[of_cohort], couples.cohort[of_cohort], couples.lived[of_cohort], couples.weights[of_cohort]
        )
        matrix = _matrix(pools, q, by_year=True)
        groups.append((int(cohort), matrix.shape[0] // int(of_cohort.sum()), matrix))
    return groups
