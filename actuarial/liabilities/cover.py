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

CoverName = Literal["annuities", "death", "disability", "other"]


def _nothing() -> Floats:
    return np.zeros(HORIZON)


@dataclass(frozen=True)
class Cover:
    """Arrays by year t hold amounts at t, on today's forward curve, for the policies expected to be in force."""

    name: CoverName
    benefits: CashFlows  # guaranteed
    premiums: CashFlows
    expenses: CashFlows
    agreed: CashFlows  # commissions and a swap's fixed leg, which the expense shock leaves alone
    charges: Mapping[str, Floats]  # the cost of each shock that starts at t, future bonuses aside
    sum_insured: Floats = field(default_factory=_nothing)
    capital_at_risk: Floats = field(default_factory=_nothing)
    profit_sharing: ProfitSharing | None = None
    absorbed: Mapping[str, Floats] = field(default_factory=dict)  # what future bonuses fall by in each shock
    discretionary: CashFlows | None = None  # future bonuses projected in another system
    unit_linked: Floats = field(default_factory=_nothing)  # units, which are in neither the assets nor the flows
    unit_linked_expenses: Floats = field(default_factory=_nothing)
    ceded: Mapping[str, Floats] = field(default_factory=dict)  # each treaty's share of the gross benefits, by year
    unadjusted: "Cover | None" = None  # valued without the volatility adjustment, if the curve has one

    @property
    def module(self) -> str:
        return "health" if self.name == "disability" else "life"

    @property
    def shares_profits(self) -> bool:
        return bool(self.profit_sharing or self.discretionary)

    def bonuses(self, earned: Curve) -> CashFlows:
        """Future discretionary benefits, when assets earn that curve's forward rates."""
        if self.profit_sharing:
            return self.benefits * (self.profit_sharing.multiples(earned, self.benefits.times) - 1)
        return self.discretionary or CashFlows()

    def payments(self, earned: Curve) -> CashFlows:
        return self.benefits + self.bonuses(earned)

    def outgo(self, earned: Curve) -> CashFlows:
        return self.guaranteed + self.bonuses(earned)

    def on_basic_curve(self) -> Self:
        """The cash flows are the same on any curve; the charges are not."""
        basic = self.unadjusted
        return replace(self, charges=basic.charges, absorbed=basic.absorbed, unadjusted=None) if basic else self

    @cached_property
    def guaranteed(self) -> CashFlows:
        return self.benefits + self.expenses + self.agreed - self.premiums

    def scaled(self, share: float) -> Self:
        return self._each(lambda by_year: by_year * share)

    def next_year(self, curve: Curve) -> Self:
        """A year on. That year's bonus is then guaranteed."""
        later = self._each(next_year)
        bonus = self.profit_sharing.growth(curve.forward_rates(1)) if self.profit_sharing else 1
        ceded = {treaty: next_year(share) for treaty, share in self.ceded.items()}
        return replace(later, benefits=later.benefits * bonus, ceded=ceded)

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
            absorbed={risk: change(amount) for risk, amount in self.absorbed.items()},
            discretionary=self.discretionary and changed(self.discretionary),
            unit_linked=change(self.unit_linked),
            unit_linked_expenses=change(self.unit_linked_expenses),
            unadjusted=self.unadjusted and self.unadjusted._each(change),
        )


def total_outgo(covers: Iterable[Cover], earned: Curve) -> CashFlows:
    return sum((cover.outgo(earned) for cover in covers), CashFlows())


def total_charge(covers: Iterable[Cover], risk: str, net: bool = False) -> Floats:
    """By year. With `net`, once bonuses have followed the shock."""
    total = np.zeros(HORIZON)
    for cover in covers:
        if risk in cover.charges:
            total += cover.charges[risk]
        if net and risk in cover.absorbed:
            total -= cover.absorbed[risk]
    return np.maximum(total, 0)


def rate_sensitivity(flows: CashFlows, curve: Curve) -> float:
    """The modified duration times the value."""
    times = flows.times
    return (flows * (times / (1 + curve.spot(np.maximum(times, 1e-6))))).value(curve)


def value_from(flows: CashFlows, curve: Curve) -> Floats:
    """By year t: the value at t of the amounts of years t and later."""
    return tail_sums(flows.values(curve)) / curve.discount(YEARS)


def expense_charge(expenses: CashFlows, inflation: float, curve: Curve) -> Floats:
    """By year t: the value at t of the extra expenses when the shock starts at t."""
    since_shock = YEARS - YEARS[:, None]
    faster = 1 + SHOCKS["expense_inflation_shock"] / (1 + inflation)
    extra = np.where(since_shock >= 0, (1 + SHOCKS["expense_shock"]) * faster**since_shock - 1, 0)
    return np.asarray((extra * expenses.values(curve)).sum(axis=1) / curve.discount(YEARS))
