"""The annuities on one mortality surface, policy by policy and year by year."""

from dataclasses import dataclass

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, CashFlows, to_horizon
from orsaflow.actuarial.liabilities.streams import Streams, by_cohort, survival
from orsaflow.threads import in_threads

PAYMENTS, EXPENSES = 0, 1


@dataclass(frozen=True)
class Valuation:
    """Values are today's. `kind` is PAYMENTS, with their bonuses, or EXPENSES, with the loading."""

    best_estimate: Floats  # by policy
    shocked: Floats  # by policy
    payments: CashFlows  # guaranteed
    expenses: CashFlows  # those by policy
    values: Floats  # [kind, segment, year]
    shocked_values: Floats  # the same
    shocked_from: Floats  # [kind, t, year], when the shock starts at t; 0 for the years before


def value_book(book: AnnuityBook, q: Floats, shocked_q: Floats, curve: Curve, segment: Ints | None = None) -> Valuation:
    """`segment` is any split of the policies, numbered from 0."""
    segment = np.zeros(len(book.age), np.int64) if segment is None else segment
    segments = np.arange(segment.max() + 1)[:, None]
    alive = by_cohort(q), by_cohort(shocked_q)

    def value_batch(batch: Streams, years: int) -> tuple[Streams, CashFlows, Floats, Floats, Floats]:
        weights = batch.weights(book.discount(curve, batch), years)
        value, from_t, blends = shock_by_year(weights, batch.cohort, batch.fraction, alive)
        members = (segment[batch.policy] == segments).astype(np.float64)
        amounts = CashFlows(batch.dates, to_horizon(batch.cash_flows(blends)))
        return batch, amounts, value.sum(axis=2), members @ value, from_t

    by_policy, flows = np.zeros((2, len(book.age))), [CashFlows(), CashFlows()]
    by_segment, shocked_from = np.zeros((2, 2, len(segments), HORIZON)), np.zeros((2, HORIZON, HORIZON))
    batches = (each[1:] for streams in (book.one_life, book.two_lives) for each in streams.batches(q))
    for batch, amounts, totals, by_year, from_t in in_threads(lambda each: value_batch(*each), batches):
        kind, years = int(batch.is_expense[0]), len(from_t)
        flows[kind] += amounts
        np.add.at(by_policy.T, batch.policy, totals.T)
        by_segment[:, kind, :, :years] += by_year
        shocked_from[kind, :years, :years] += from_t

    (best_estimate, shocked), (values, shocked_values) = by_policy, by_segment
    for by_kind in (values, shocked_values, shocked_from):
        by_kind[PAYMENTS] /= 1 + book.expense_loading
        by_kind[EXPENSES] += book.expense_loading * by_kind[PAYMENTS]
    return Valuation(best_estimate, shocked, flows[PAYMENTS], flows[EXPENSES], values, shocked_values, shocked_from)


def book_value(book: AnnuityBook, q: Floats, curve: Curve) -> Floats:
    """Each policy's best estimate, and nothing else."""
    alive, by_policy = by_cohort(q), np.zeros(len(book.age))
    for streams in (book.one_life, book.two_lives):
        for _, batch, years in streams.batches(q):
            weights = batch.weights(book.discount(curve, batch), years)
            np.add.at(by_policy, batch.policy, np.einsum("sby,sby->s", weights, batch.survival(alive, years)[0]))
    return by_policy


def shock_by_year(
    weights: Floats, cohort: Ints, fraction: Floats, alive: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """From the survivors before and after a shock: `value[before or after, stream, year]`, the total
    `[t, year]` when it starts at t, and the unshocked blends.
    """
    (blends, in_force), (shocked, in_force_shocked) = (
        survival(cohort, fraction, own, weights.shape[2]) for own in alive
    )
    value = np.stack([np.einsum("sby,sby->sy", weights, own) for own in (blends, shocked)])
    # A shock that starts at t falls on those who reached t on the unshocked rates.
    reached = np.divide(in_force, in_force_shocked, out=np.zeros_like(in_force), where=in_force_shocked > 0)
    return value, np.triu(reached.T @ value[1]), blends
