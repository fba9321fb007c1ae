"""The annuities under a stress, at a cost that does not grow with their number.

The exact cash flows are scaled, year by year, by what the stress does to pools of like lives.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import HORIZON
from orsaflow.actuarial.liabilities.pooled import BIRTHDAY_POOLS, Pools, pool_streams
from orsaflow.actuarial.liabilities.streams import by_cohort
from orsaflow.actuarial.liabilities.valuation import EXPENSES, PAYMENTS, Valuation, shock_by_year
from orsaflow.actuarial.solvency.rules import LONGEVITY_SHOCK
from orsaflow.actuarial.tables.table import scale


@dataclass(frozen=True)
class Restater:
    book: AnnuityBook
    q: Floats
    exact: Valuation
    pools: list[tuple[int, Pools]]  # with their kind
    unstressed: tuple[Floats, Floats]  # what the pools are worth, and the same with the shock from each year

    @classmethod
    def of(cls, book: AnnuityBook, q: Floats, curve: Curve, exact: Valuation) -> Self:
        whole, pools = np.zeros(len(book.age), np.int64), []
        for streams, birthdays in ((book.one_life, BIRTHDAY_POOLS), (book.two_lives, 1)):
            for kind in np.unique(streams.is_expense):
                of_kind = streams.take(streams.is_expense == kind)
                pools.append((int(kind), pool_streams(book, of_kind, q, curve, whole, birthdays)))
        return cls(book, q, exact, pools, _pooled(pools, q, q))

    def valuation(self, q: Floats, curve: Curve) -> Valuation:
        """Of the whole book: it has no figures by policy, and one segment. `q` must end where the book's does."""
        before = self.unstressed[0]
        after, shocked_from = self.unstressed if np.array_equal(q, self.q) else _pooled(self.pools, self.q, q)
        change = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
        payments, expenses = self.exact.payments * change[PAYMENTS], self.exact.expenses * change[EXPENSES]
        values = np.stack([self.book.with_bonuses(payments, curve).values(curve), expenses.values(curve)])
        shocked_from = shocked_from * np.divide(values, after, out=np.zeros_like(after), where=after > 0)[:, None]
        for by_kind in (values, shocked_from):
            by_kind[EXPENSES] += self.book.expense_loading * by_kind[PAYMENTS]
        none = np.zeros(0)
        return Valuation(none, none, payments, expenses, values[:, None], shocked_from[:, :1], shocked_from)


def _pooled(kinds: list[tuple[int, Pools]], best_estimate: Floats, q: Floats) -> tuple[Floats, Floats]:
    alive, years = (by_cohort(q), by_cohort(scale(q, 1 - LONGEVITY_SHOCK))), len(q)
    values, shocked_from = np.zeros((2, HORIZON)), np.zeros((2, HORIZON, HORIZON))
    for kind, pools in kinds:
        today = best_estimate[0][pools.cohort]
        fraction = pools.lived / (1 + pools.lived * today)
        weights = pools.weights * (1 - fraction * today).prod(axis=1)[:, None, None]
        value, from_t, _ = shock_by_year(weights, pools.cohort, fraction, alive)
        values[kind, :years] += value[0].sum(axis=0)
        shocked_from[kind, :years, :years] += from_t
    return values, shocked_from
