"""A cover: all that the standard formula needs to know of a book, today and on each anniversary."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from orsaflow.actuarial.arrays import Floats, tail_sums
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS, CashFlows, next_year
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.solvency.rules import SHOCKS

CoverName = Literal["annuities", "death", "disability"]


@dataclass(frozen=True)
class Cover:
    """Arrays by year t hold amounts at t, on today's forward curve, for the policies expected to be in force."""

    name: CoverName
    benefits: CashFlows  # guaranteed
    premiums: CashFlows
    expenses: CashFlows
    agreed: CashFlows  # commissions and a swap's fixed leg, which the expense shock leaves alone
    charges: Mapping[str, Floats]  # the cost of each underwriting shock that starts at t
    sum_insured: Floats = field(default_factory=lambda: np.zeros(HORIZON))
    capital_at_risk: Floats = field(default_factory=lambda: np.zeros(HORIZON))
    profit_sharing: ProfitSharing | None = None

    @property
    def module(self) -> str:
        return "health" if self.name == "disability" else "life"

    def payments(self, earned: Curve) -> CashFlows:
        """Benefits with their bonuses, when assets earn that curve's forward rates."""
        if not self.profit_sharing:
            return self.benefits
        return self.benefits * self.profit_sharing.multiples(earned, self.benefits.times)

    def outgo(self, earned: Curve) -> CashFlows:
        return self._guaranteed + (self.payments(earned) - self.benefits) if self.profit_sharing else self._guaranteed

    @cached_property
    def _guaranteed(self) -> CashFlows:
        return self.benefits + self.expenses + self.agreed - self.premiums

    def scaled(self, share: float) -> Self:
        return self._each(lambda by_year: by_year * share)

    def next_year(self, curve: Curve) -> Self:
        """A year on. That year's bonus is then guaranteed."""
        later = self._each(next_year)
        bonus = self.profit_sharing.growth(curve.forward_rates(1)) if self.profit_sharing else 1
        return replace(later, benefits=later.benefits * bonus)

    def _each(self, change: Callable[[Floats], Floats]) -> Self:
        def changed(flows: CashFlows) -> CashFlows:
            return CashFlows(flows.dates, change(flows.amounts))

        return replace(
            self,
            benefits=changed(self.benefits),
            premiums=changed(self.premiums),
            expenses=changed(self.expenses),
            agreed=changed(self.agreed),
            charges={risk: change(charge) for risk, charge in self.charges.items()},
            sum_insured=change(self.sum_insured),
            capital_at_risk=change(self.capital_at_risk),
        )


def total_outgo(covers: Iterable[Cover], earned: Curve) -> CashFlows:
    return sum((cover.outgo(earned) for cover in covers), CashFlows())


def value_from(flows: CashFlows, curve: Curve) -> Floats:
    """By year t: the value at t of the amounts of years t and later."""
    return tail_sums(flows.values(curve)) / curve.discount(YEARS)


def expense_charge(expenses: CashFlows, inflation: float, curve: Curve) -> Floats:
    """By year t: the value at t of the extra expenses when the shock starts at t."""
    since_shock = YEARS - YEARS[:, None]
    faster = 1 + SHOCKS["expense_inflation_shock"] / (1 + inflation)
    extra = np.where(since_shock >= 0, (1 + SHOCKS["expense_shock"]) * faster**since_shock - 1, 0)
    return np.asarray((extra * expenses.values(curve)).sum(axis=1) / curve.discount(YEARS))
