"""A book's cash flows, year by year, on many mortality surfaces.

As in `pooled`, the condition of being alive today is exact on the book's own rates. Another surface's change in it
is taken at each cohort's mean fraction of a year of age.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.liabilities.loan_valuation import pooled_weights
from orsaflow.actuarial.liabilities.loans import LoanBook
from orsaflow.actuarial.liabilities.pooled import pool_streams
from orsaflow.actuarial.tables.table import survivors


@dataclass(frozen=True)
class YearlyBook:
    """Each list has the weights without discounting, then with it."""

    cohorts: Cohorts
    q: Floats
    lived: Floats  # [cohort]: mean f / (1 − f q)
    singles: list[Floats]  # [cohort, blend, year]
    couples: list[list[sparse.csr_array]]  # by year: [first life's blend and cohort, second life's]

    @classmethod
    def of_annuities(cls, book: AnnuityBook, q: Floats, curve: Curve) -> Self:
        together, cohorts = np.zeros(len(book.age), np.int64), q.shape[1]
        singles, couples = [], []
        for discounting in (Curve.flat(0), curve):
            one, two = (
                pool_streams(book, streams, q, discounting, together, 1) for streams in (book.one_life, book.two_lives)
            )
            singles.append(np.zeros((cohorts, 3, len(q))))
            singles[-1][one.cohort[:, 0]] = one.weights
            couples.append([_joint(two.cohort, two.weights[:, :, year], cohorts) for year in range(len(q))])
        lives = book.one_life
        return cls(book.cohorts, q, _lived(lives.cohort[:, 0], lives.fraction[:, 0], lives.amount, q), singles, couples)

    @classmethod
    def of_loans(cls, book: LoanBook, q: Floats, curve: Curve) -> Self:
        singles = [pooled_weights(book, q, own)[:, :, : len(q)] for own in (Curve.flat(0), curve)]
        lived = _lived(book.loans.cohort, book.loans.fraction, np.ones(len(book.loans.cohort)), q)
        return cls(book.cohorts, q, lived, singles, [[], []])

    def flows(self, q: Floats) -> Floats:
        """`[undiscounted or discounted, year, scenario]` from `q[j, cohort, scenario]`."""
        alive = np.pad(survivors(q), ((0, 1), (0, 0), (0, 0)))
        alive /= 1 - self.lived[:, None] * (q[0] - self.q[0][:, None])
        flows = np.zeros((2, self.singles[0].shape[2], q.shape[2]))
        for by_year, singles, couples in zip(flows, self.singles, self.couples, strict=True):
            for year in range(len(by_year)):
                window = alive[year : year + 3].reshape(3 * q.shape[1], q.shape[2])
                by_year[year] = singles[:, :, year].T.ravel() @ window
                if couples:
                    by_year[year] += np.einsum("cs,cs->s", window, couples[year] @ window)
        return flows


def _joint(pairs: Ints, weights: Floats, cohorts: int) -> sparse.csr_array:
    pool, blend = np.nonzero(weights)
    places = blend // 3 * cohorts + pairs[pool, 0], blend % 3 * cohorts + pairs[pool, 1]
    return sparse.csr_array((weights[pool, blend], places), shape=(3 * cohorts, 3 * cohorts))


def _lived(cohort: Ints, fraction: Floats, amount: Floats, q: Floats) -> Floats:
    lived = amount * fraction / (1 - fraction * q[0, cohort])
    total, weight = (np.bincount(cohort, values, q.shape[1]) for values in (lived, amount))
    return np.asarray(np.divide(total, weight, out=np.zeros(q.shape[1]), where=weight != 0))
