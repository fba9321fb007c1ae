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
class Reinsurer:
    name: str  # treaties and bank accounts under one name are one exposure
    credit_step: int
    collateral: float = 0
    # Today's value of the benefits ceded: the collateral then moves in proportion. None for the sheet's own.
    secured: float | None = None


@dataclass(frozen=True)
class Firm:
    """The amounts that no file gives."""

    given: Mapping[str, float] = field(default_factory=dict)  # modules computed elsewhere, which win
    other_liabilities: float = 0
    tax_rate: float = 0
    deferred_tax_liability: float = 0  # negative for an asset
    future_profits: float = 0
    earned_premiums: tuple[float, float] | None = None  # of the last year, and of the one before
    # The `net_assets_before_tax` at which deferred tax is the amount above; None for the sheet's own. Whatever moves
    # net assets and must not bear deferred tax, such as a dividend or a profit already taxed, must move this too.
    net_assets_today: float | None = None
    foreseeable_dividends: float = 0
    subordinated: tuple[float, float, float] = (0, 0, 0)  # by tier
    receivables: float = 0  # beside the invested assets
    overdue_receivables: float = 0
    reinsurers: Mapping[str, Reinsurer] = field(default_factory=dict)  # by treaty, where it has a credit step


@dataclass(frozen=True)
class BalanceSheet:
    gross: tuple[Cover, ...]
    net: tuple[Cover, ...]  # the same covers in the same order, after reinsurance
    assets: Assets | None
    market: Market
    firm: Firm = field(default_factory=Firm)
    payable: float = 0  # due at once, out of every asset alike: reinsurance premiums, or a shortfall

    def earned_premiums(self) -> Floats:
        """From the year before last on. Where the firm gives none, the coming year's stand for the past ones."""
        future = sum((cover.premiums.by_year() for cover in self.gross), np.zeros(HORIZON))
        last, before = self.firm.earned_premiums or (future[0], future[0])
        return np.concatenate([[before, last], future])

    def invested(self) -> Assets | None:
        """What is left of the assets once the amount due at once is paid."""
        if not (self.assets and self.payable):
            return self.assets
        return self.assets.scaled(max(0, 1 - self.payable / self.assets.total) if self.assets.total else 0)
