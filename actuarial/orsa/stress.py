"""A scenario that strikes just after the valuation date."""

from dataclasses import dataclass, replace

import numpy as np

from orsaflow.actuarial.assets import EQUITIES
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.tables.table import scale


@dataclass(frozen=True)
class Stress:
    longevity: float = 0
    trend: float = 0
    pandemic: float = 0
    mass_lapse: float = 0
    rates: float = 0
    spread: float = 0
    equity: float = 0
    property: float = 0

    def lasting(self, insurer: Insurer) -> Insurer:
        """The firm on the stressed rates and prices. Borrowers get no credit for longer lives."""
        market, annuities, q = insurer.market, insurer.portfolio.annuities, None
        if self.rates:
            market = market.shifted(self.rates)
        if annuities and (self.longevity or self.trend):
            years = np.arange(1, len(annuities.q) + 1)[:, None]
            q = scale(annuities.q, (1 - self.longevity) * (1 - self.trend) ** years)
        if assets := insurer.assets:
            fall = self.equity * assets.among(*EQUITIES) + self.property * assets.among("property")
            assets = assets.on(market.curve, self.spread * assets.among("corporate_bond")).scaled(1 - fall)
        portfolio = insurer.portfolio.revalued(market.curve if self.rates else None, q)
        return replace(insurer, portfolio=portfolio, assets=assets, market=market)

    def claims(self, covers: tuple[Cover, ...]) -> float:
        """Paid at once for the pandemic's deaths."""
        return self.pandemic * float(sum(cover.sum_insured[0] for cover in covers))

    def remaining(self, cover: Cover) -> Cover:
        """Once the dead and the leavers have gone. A swap's fixed leg is still due in full."""
        if cover.name == "annuities":
            return replace(cover.scaled(1 - self.pandemic), agreed=cover.agreed)
        return cover.scaled((1 - self.pandemic) * (1 - self.mass_lapse))
