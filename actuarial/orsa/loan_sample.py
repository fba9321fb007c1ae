"""A large book of loans under a stress, at a cost that does not grow with their number.

The exact figures are scaled, year by year, by what the stress does to a sample.
"""

from dataclasses import dataclass, replace

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints, tail_sums
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, CashFlows
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.liabilities.loan_valuation import LoanValuation
from orsaflow.actuarial.liabilities.portfolio import ValuedLoans

SAMPLE, LARGEST_EXACT = 400, 1000
_SMALL = 0.02  # of the cash flows to come: a charge under it is too thin in the sample to give a ratio


@dataclass(frozen=True)
class SampledLoans(ValuedLoans):
    """Its valuations have no figures by policy."""

    exact: ValuedLoans
    sample: ValuedLoans

    def revalued(self, q: Floats, curve: Curve) -> "SampledLoans":
        stressed = ValuedLoans.of(replace(self.book, loans=self.sample.book.loans), q, curve, self.exact.treaty)
        gross, net = (
            [LoanValuation(_restated(*(part.cover for part in parts)), {}) for parts in zip(*side, strict=True)]
            for side in (
                (self.exact.gross, self.sample.gross, stressed.gross),
                (self.exact.net, self.sample.net, stressed.net),
            )
        )
        return replace(self, q=q, gross=gross, net=net if self.treaty.share else gross)


def sampled(loans: ValuedLoans, curve: Curve) -> ValuedLoans:
    """A small book stays as it is."""
    if (loans.book.loans.remaining > 0).sum() <= LARGEST_EXACT:
        return loans
    book = replace(loans.book, loans=loans.book.loans.take(_rows(loans)))
    sample = ValuedLoans.of(book, loans.q, curve, loans.treaty)
    return SampledLoans(loans.book, loans.q, loans.treaty, loans.gross, loans.net, loans, sample)


def _rows(valued: ValuedLoans) -> Ints:
    """Evenly spread over covers, margins and sizes, with the loans that last longest."""
    loans, death = valued.book.loans, valued.net[0].by_policy
    running, disability = np.flatnonzero(loans.remaining > 0), loans.disability_cover > 0
    size, in_claim = death["benefits"] + death["premiums"], loans.claim >= 0
    margin = np.divide(death["best_estimate"], size, out=np.zeros(len(size)), where=size > 0)
    order = running[np.lexsort((size[running], np.round(10 * margin[running]), disability[running], in_claim[running]))]
    spread = order[((np.arange(SAMPLE) + 0.5) * len(order) / SAMPLE).astype(np.int64)]
    return np.union1d(spread, [loans.remaining.argmax(), (loans.remaining * disability).argmax()])


def _restated(exact: Cover, before: Cover, after: Cover) -> Cover:
    def flows(leg: str) -> CashFlows:
        whole: CashFlows = getattr(exact, leg)
        old, new = (getattr(cover, leg).by_year() for cover in (before, after))
        change: Floats = np.divide(new, old, out=np.ones(HORIZON), where=old != 0)
        return whole * change

    small, small_in_sample = (_SMALL * tail_sums((c.benefits + c.premiums).by_year()) for c in (exact, before))

    def amounts(whole: Floats, old: Floats, new: Floats) -> Floats:
        weight = np.divide(whole + small, old + small_in_sample, out=np.zeros(HORIZON), where=small_in_sample > 0)
        return np.asarray(np.maximum(whole + (new - old) * weight, 0))

    none = np.zeros(HORIZON)
    return replace(
        exact,
        benefits=flows("benefits"),
        premiums=flows("premiums"),
        expenses=flows("expenses"),
        agreed=flows("agreed"),
        charges={
            risk: amounts(charge, before.charges.get(risk, none), after.charges.get(risk, none))
            for risk, charge in exact.charges.items()
        },
        sum_insured=amounts(exact.sum_insured, before.sum_insured, after.sum_insured),
        capital_at_risk=amounts(exact.capital_at_risk, before.capital_at_risk, after.capital_at_risk),
    )
