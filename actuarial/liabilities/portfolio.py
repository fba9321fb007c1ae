"""The insurer's books and treaties, valued on one curve and one mortality surface each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.annuity_cover import annuity_cover
from orsaflow.actuarial.liabilities.cash_flows import HORIZON
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.liabilities.loan_valuation import LoanValuation, value_loans
from orsaflow.actuarial.liabilities.loans import LoanBook
from orsaflow.actuarial.liabilities.other_business import OtherBusiness
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, NO_LOAN_TREATY, Cession, LoanTreaty
from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.liabilities.valuation import Valuation, value_book
from orsaflow.actuarial.solvency.rules import LONGEVITY_SHOCK
from orsaflow.actuarial.tables.table import scale


@dataclass(frozen=True)
class ValuedAnnuities:
    book: AnnuityBook
    q: Floats
    curve: Curve
    segment: Ints | None
    valuation: Valuation

    @classmethod
    def of(cls, book: AnnuityBook, q: Floats, curve: Curve, segment: Ints | None = None) -> Self:
        return cls(book, q, curve, segment, value_book(book, q, scale(q, 1 - LONGEVITY_SHOCK), curve, segment))

    def cover(self, cession: Cession = NO_CESSION) -> Cover:
        return annuity_cover(self.book, self.valuation, self.curve, cession)


@dataclass(frozen=True)
class ValuedLoans:
    book: LoanBook
    q: Floats
    treaty: LoanTreaty
    gross: list[LoanValuation]
    net: list[LoanValuation]

    @classmethod
    def of(cls, book: LoanBook, q: Floats, curve: Curve, treaty: LoanTreaty = NO_LOAN_TREATY) -> Self:
        """A treaty changes which loans a shock hurts, so the net figures take a valuation of their own."""
        gross = value_loans(book, q, curve)
        return cls(book, q, treaty, gross, value_loans(book, q, curve, treaty) if treaty.share else gross)

    def revalued(self, q: Floats, curve: Curve) -> "ValuedLoans":
        return ValuedLoans.of(self.book, q, curve, self.treaty)

    def unreinsured(self) -> Self:
        return replace(self, treaty=NO_LOAN_TREATY, net=self.gross)


@dataclass(frozen=True)
class Portfolio:
    curve: Curve
    annuities: ValuedAnnuities | None = None
    loans: ValuedLoans | None = None
    cession: Cession = NO_CESSION
    restater: Restater | None = None  # with it, `revalued` is quick and gives totals only
    others: tuple[OtherBusiness, ...] = ()
    basic: Curve | None = None  # the curve without its volatility adjustment, if it has one

    @cached_property
    def gross(self) -> tuple[Cover, ...]:
        return self._covers(net=False)

    @cached_property
    def net(self) -> tuple[Cover, ...]:
        return self._covers(net=True)

    def revalued(
        self,
        curve: Curve | None = None,
        annuity_q: Floats | None = None,
        loan_q: Floats | None = None,
        basic: Curve | None = None,
    ) -> Self:
        """Only a book whose curve or mortality changes is valued again. By default a basic curve moves as much."""
        annuities, loans, on = self.annuities, self.loans, curve or self.curve
        if annuities and (curve or annuity_q is not None):
            q = annuities.q if annuity_q is None else annuity_q
            if self.restater:
                annuities = ValuedAnnuities(annuities.book, q, on, None, self.restater.valuation(q, on))
            else:
                annuities = ValuedAnnuities.of(annuities.book, q, on, annuities.segment)
        if loans and (curve or loan_q is not None):
            loans = loans.revalued(loans.q if loan_q is None else loan_q, on)
        if self.basic and not basic:
            basic = self.basic.shifted(curve.spot() - self.curve.spot()) if curve else self.basic
        return replace(self, curve=on, annuities=annuities, loans=loans, basic=self.basic and basic)

    @cached_property
    def _unadjusted(self) -> "Portfolio | None":
        return replace(self, basic=None).revalued(self.basic) if self.basic else None

    def _covers(self, net: bool) -> tuple[Cover, ...]:
        covers = [self.annuities.cover(self.cession if net else NO_CESSION)] if self.annuities else []
        if loans := self.loans:
            ceded = {"loan_quota_share": np.full(HORIZON, loans.treaty.share)} if net and loans.treaty.share else {}
            covers += [replace(valued.cover, ceded=ceded) for valued in (loans.net if net else loans.gross)]
        covers += [business.cover(self.curve) for business in self.others]
        if basic := self._unadjusted:
            twins = basic.net if net else basic.gross
            covers = [replace(cover, unadjusted=twin) for cover, twin in zip(covers, twins, strict=True)]
        return tuple(covers)
