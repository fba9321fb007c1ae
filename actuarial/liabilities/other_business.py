"""Business valued in another system, which joins the balance sheet as cash flows and charges."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import YEARS, CashFlows
from orsaflow.actuarial.liabilities.cover import Cover, value_from


@dataclass(frozen=True)
class OtherBusiness:
    """Each amount is today's, and runs off with the value of the positive cash flows."""

    outgo: CashFlows  # the positive ones
    income: CashFlows  # the negative ones, as they are
    charges: Mapping[str, float] = field(default_factory=dict)
    absorbed: Mapping[str, float] = field(default_factory=dict)
    discretionary_share: float = 0  # of the outgo
    with_profits: bool = False
    capital_at_risk: float = 0
    unit_linked: float = 0
    unit_linked_expenses: float = 0

    def cover(self, curve: Curve) -> Cover:
        value = value_from(self.outgo, curve)
        share_to_run: Floats = value / value[0] if value[0] > 0 else np.asarray(YEARS == 0, np.float64)
        discretionary = self.outgo * self.discretionary_share
        return Cover(
            "other",
            self.outgo + self.income - discretionary,
            CashFlows(),
            CashFlows(),
            CashFlows(),
            {risk: charge * share_to_run for risk, charge in self.charges.items()},
            capital_at_risk=self.capital_at_risk * share_to_run,
            absorbed={risk: amount * share_to_run for risk, amount in self.absorbed.items()},
            discretionary=discretionary if self.with_profits else None,
            unit_linked=self.unit_linked * share_to_run,
            unit_linked_expenses=self.unit_linked_expenses * share_to_run,
        )
