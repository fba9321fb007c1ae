"""The book on one mortality surface, policy by policy and year by year."""

from dataclasses import dataclass

import numpy as np

from orsaflow.actuarial.arrays import Floats, tail_sums
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.streams import by_cohort

UNDISCOUNTED = Curve.flat(0)


@dataclass(frozen=True)
class Valuation:
    """Values are today's. Arrays by year count the years of the projection from 0."""

    best_estimate: Floats  # by policy
    shocked: Floats  # by policy
    payments: Floats  # by year, undiscounted
    expenses: Floats  # by year, undiscounted
    payments_value: Floats  # by year
    expenses_value: Floats  # by year
    shocked_from: Floats  # by year t: the value of years t and later, when the shock starts at t

    @property
    def value_from(self) -> Floats:
        """By year t: the value of years t and later."""
        return tail_sums(self.payments_value + self.expenses_value)


def value_book(book: AnnuityBook, q: Floats, shocked_q: Floats, curve: Curve) -> Valuation:
    alive, alive_shocked = by_cohort(q), by_cohort(shocked_q)
    best_estimate, shocked = np.zeros((2, len(book.age)))
    flows, values = np.zeros((2, 2, len(q)))
    shocked_from = np.zeros(len(q))
    for streams in (book.one_life, book.two_lives):
        for _, batch, years in streams.batches(q):
            weights = batch.weights(curve, years)
            blends, in_force = batch.survival(alive, years)
            shocked_blends, in_force_shocked = batch.survival(alive_shocked, years)
            value, shocked_value = _by_year(weights, blends), _by_year(weights, shocked_blends)
            flow = _by_year(batch.weights(UNDISCOUNTED, years), blends)

            np.add.at(best_estimate, batch.policy, value.sum(axis=1))
            np.add.at(shocked, batch.policy, shocked_value.sum(axis=1))
            for kind, rows in enumerate((~batch.is_expense, batch.is_expense)):
                flows[kind, :years] += flow[rows].sum(axis=0)
                values[kind, :years] += value[rows].sum(axis=0)
            # A shock that starts at t falls on those who reached t on the unshocked rates.
            reached = np.divide(in_force, in_force_shocked, out=np.zeros_like(value), where=in_force_shocked > 0)
            shocked_from[:years] += (reached * tail_sums(shocked_value)).sum(axis=0)

    last = np.flatnonzero(flows.any(axis=0)).max(initial=0) + 1
    flows, values = flows[:, :last], values[:, :last]
    return Valuation(best_estimate, shocked, flows[0], flows[1], values[0], values[1], shocked_from[:last])


def _by_year(weights: Floats, blends: Floats) -> Floats:
    return np.asarray(np.einsum("sby,sby->sy", weights, blends))
