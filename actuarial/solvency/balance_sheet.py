"""What the standard formula is applied to, today or on a later anniversary."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.liabilities.cash_flows import HORIZON
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.solvency.market import Market


@dataclass(frozen=True)
class Firm:
    """The amounts that no file gives."""

    given: Mapping[str, float] = field(default_factory=dict)  # modules computed elsewhere
    other_liabilities: float = 0
    tax_rate: float = 0
    deferred_tax_liability: float = 0
    future_profits: float = 0
    earned_premiums: tuple[float, float] | None = None  # of the last year, and of the one before


@dataclass(frozen=True)
class BalanceSheet:
    gross: tuple[Cover, ...]
    net: tuple[Cover, ...]
    assets: Assets | None
    market: Market
    firm: Firm = field(default_factory=Firm)
    payable: float = 0  # due at once, out of every asset alike: reinsurance premiums, or a shortfall

    def earned_premiums(self) -> Floats:
        """From the year before last on. Where the firm gives none, the coming year's stand for the past ones."""
        future = sum((cover.premiums.by_year() for cover in self.gross), np.zeros(HORIZON))
        last, before = self.firm.earned_premiums or (future[0], future[0])
        return np.concatenate([[before, last], future])
