"""The monthly amounts of a batch of loans, as weights that do not depend on mortality.

Deaths are uniform within a year of age. So for a borrower in force at the start of a year of projection, the
chance of living to any month of it, or of dying in that month, is a blend of three values: 1, the chance of dying
in the year of age under way, and that of dying in the next. Arrays have the loans on their last axis.
"""

from typing import Protocol

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.loans import Loans, LoanTerms, years_of

MONTHS = np.arange(12)
STARTS, MIDDLES, ENDS = MONTHS / 12, (MONTHS + 0.5) / 12, (MONTHS + 1) / 12


class Leg(Protocol):
    dates: Floats

    def weights(self, factors: Floats) -> Floats:
        """`[blend, year, loan]`: each year's amounts, times `factors[year, month]`, added up."""

    def amounts(self, chances: Floats) -> Floats:
        """`[year, month]` for the whole batch, from `chances[blend, year, loan]`."""


class Schedule:
    def __init__(self, loans: Loans, terms: LoanTerms) -> None:
        self.loans, self.terms, self.years = loans, terms, years_of(loans)
        self.year = np.arange(self.years)[:, None]
        self.outstanding = loans.outstanding(12 * self.year)
        lived = loans.fraction + np.arange(13)[:, None] / 12
        self._alive = np.stack([np.ones_like(lived), -np.minimum(lived, 1), np.minimum(1 - lived, 0)])

    def claims(self) -> Leg:
        """What was owed at the start of the month of death."""
        dying = self._alive[:, :-1] - self._alive[:, 1:]
        return _Product(self, self._owed(self.loans.cover), dying, MIDDLES)

    def premiums(self, rate: Floats) -> Leg:
        loans = self.loans
        monthly = rate / 12 * self.terms.premium_multiples(loans, self.year)
        terms = [(monthly * loans.principal * ~loans.on_outstanding, np.ones((12, 1)))]
        if loans.on_outstanding.any():
            terms += self._owed(monthly * loans.on_outstanding)
        return _Product(self, terms, self._alive[:, :-1], STARTS)

    def expenses(self) -> Leg:
        monthly = self.terms.annual_expense / 12 * (1 + self.terms.expense_inflation) ** self.year
        return _Product(self, [(monthly, np.ones((12, 1)))], self._alive[:, :-1], STARTS)

    def instalments(self, prevalence: Floats, open_claims: Floats | None) -> "Instalments":
        return Instalments(self, prevalence, open_claims, self._alive[:, 1:])

    def _owed(self, share: Floats) -> list[tuple[Floats, Floats]]:
        """The debt at the year's start with its interest, less the instalments since with theirs."""
        interest = np.expm1(MONTHS[:, None] * np.log1p(self.loans.monthly_rate))
        return [
            (share * self.outstanding, 1 + interest),
            (-share * self.loans.instalment, interest / self.loans.monthly_rate),
        ]


class _Product:
    """Amounts that are sums of a yearly times a monthly term, so that matrix products add the months up."""

    def __init__(self, schedule: Schedule, terms: list[tuple[Floats, Floats]], blend: Floats, dates: Floats) -> None:
        self.dates = dates
        self._last_year, months_over = np.divmod(schedule.loans.remaining, 12)
        self._loan = np.arange(len(months_over))
        yearly = np.stack([np.broadcast_to(term, schedule.outstanding.shape) for term, _ in terms])
        self._monthly = np.stack([term * blend for _, term in terms])  # [term, blend, month, loan]
        self._whole_years = yearly * (schedule.year < self._last_year)
        last = np.einsum("tl,tbml->bml", yearly[:, self._last_year, self._loan], self._monthly)
        self._part_year = last * (MONTHS[:, None] < months_over)

    def weights(self, factors: Floats) -> Floats:
        weights = np.einsum("tyl,tbyl->byl", self._whole_years, factors @ self._monthly)
        weights[:, self._last_year, self._loan] = np.einsum("bml,lm->bl", self._part_year, factors[self._last_year])
        return np.asarray(weights)

    def amounts(self, chances: Floats) -> Floats:
        whole = (self._whole_years[:, None] * chances) @ self._monthly.swapaxes(2, 3)
        part = np.einsum("bml,bl->lm", self._part_year, chances[:, self._last_year, self._loan])
        ends_in = (np.arange(chances.shape[1])[:, None] == self._last_year).astype(np.float64)
        return np.asarray(whole.sum(axis=(0, 1)) + ends_in @ part)


class Instalments:
    """The instalments paid during incapacity."""

    dates = ENDS

    def __init__(self, schedule: Schedule, prevalence: Floats, open_claims: Floats | None, alive: Floats) -> None:
        loans = schedule.loans
        running = (12 * schedule.year + MONTHS)[:, :, None] < loans.remaining
        self._insured = running * (loans.instalment * loans.disability_cover)
        self._expected = self._insured * np.moveaxis(prevalence[:, : schedule.years], 0, 2)[:, :, loans.cohort]
        self.unable = np.flatnonzero(loans.claim >= 0)
        if open_claims is not None:
            added = np.moveaxis(open_claims[loans.claim[self.unable], : schedule.years], 0, 2)
            self._expected[: len(added), :, self.unable] += self._insured[: len(added), :, self.unable] * added
        self._alive, count = alive, len(loans.cohort)
        self._to_cohorts = sparse.csr_array(
            (np.ones(count), (loans.cohort, np.arange(count))), shape=(len(prevalence), count)
        )

    def weights(self, factors: Floats) -> Floats:
        return np.asarray(np.einsum("yml,bml->byl", self._expected * factors[:, :, None], self._alive))

    def amounts(self, chances: Floats) -> Floats:
        return np.asarray(np.einsum("yml,yml->ym", self._expected, self._in_force(chances)))

    def insured(self, chances: Floats) -> Floats:
        """`[cohort, year, month]`: the instalments in force, which the prevalence multiplies."""
        by_loan = (self._insured * self._in_force(chances)).reshape(-1, chances.shape[2])
        return np.asarray(self._to_cohorts @ by_loan.T).reshape(-1, chances.shape[1], 12)

    def insured_in_claim(self, chances: Floats) -> Floats:
        """`[year, month, loan]`: the same for each borrower who is in incapacity today."""
        in_force = np.einsum("byl,bml->yml", chances[:, :, self.unable], self._alive[:, :, self.unable])
        return np.asarray(self._insured[:, :, self.unable] * in_force)

    def _in_force(self, chances: Floats) -> Floats:
        return np.asarray(np.einsum("byl,bml->yml", chances, self._alive))
