"""Own funds today, and in a year in any primary scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.nested.investments import Investments
from orsaflow.actuarial.nested.liabilities import Convexity, Liabilities
from orsaflow.actuarial.nested.markets import Markets
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import Primary
from orsaflow.threads import one_thread

AT_ONCE = 250  # scenarios whose flows are held in memory together


class Position(NamedTuple):
    """At the first year's end, before the liabilities are valued."""

    assets: Floats  # as if nothing had been paid
    bonus: Floats


@dataclass(frozen=True)
class BalanceSheet:
    curve: Curve
    markets: Markets
    assets: Investments
    liabilities: Liabilities
    sharing: ProfitSharing | None
    paths: Paths
    convexity: Convexity | None = None  # None unless mortality varies along the secondary paths

    @property
    def one_year_price(self) -> float:
        return float(self.curve.discount(1))

    def liabilities_today(self, paths: Paths) -> float:
        with one_thread():
            discount = self.curve.discount(np.arange(paths.years + 1))[None]
            prices = self._prices(paths, discount, None, self.liabilities.times)
            return float((self.flows_today(paths) * prices).sum())

    def flows_today(self, paths: Paths) -> Floats:
        return self.liabilities.central + (self.convexity.today(paths.blocks) if self.convexity else 0)

    def position(self, scenarios: Primary) -> Position:
        growth = self.assets.growth(scenarios) / self.one_year_price
        return Position(
            self.assets.total * growth, self.sharing.growth(growth - 1) if self.sharing else np.ones_like(growth)
        )

    def own_funds(self, position: Position, values: Floats) -> Floats:
        return np.asarray(position.assets - values[..., 0, :] - position.bonus * values[..., 1, :])

    def values(self, scenarios: Primary, tables: Sequence[Paths]) -> Floats:
        """`[table, part, scenario]`: the liabilities in a year, on each table adjusted to each scenario.

        The second part is still to be multiplied by the first bonus. The first holds what was paid in the year,
        with interest at the one-year rate.
        """
        starts = range(0, scenarios.count, AT_ONCE)
        parts = (scenarios.take(np.arange(first, min(first + AT_ONCE, scenarios.count))) for first in starts)
        with one_thread():
            values = [self.values_of(self.liabilities.after(part.mortality), part, tables) for part in parts]
        return np.concatenate(values, axis=2)

    def discount_in_a_year(self, scenarios: Primary, years: int) -> Floats:
        """`[scenario, maturity]`, from maturity 0."""
        maturities = np.arange(years + 1)
        forward = self.curve.discount(1 + maturities)[None] / self.one_year_price
        if scenarios.interest is None:
            return forward
        return forward * self.markets.rates.over_forward(scenarios.interest[:, None], 1, maturities)

    def volatility_after(self, scenarios: Primary, years: int) -> Floats | None:
        if scenarios.volatility is None or self.markets.implied is None:
            return None
        return self.markets.implied.multipliers(scenarios.volatility, years)

    def with_convexity(self, flows: Floats, scenarios: Primary, paths: Paths) -> Floats:
        model = self.liabilities.mortality
        if not (self.convexity and model):
            return flows
        scores = np.zeros(1) if scenarios.mortality is None else model.score(scenarios.mortality)
        return flows + self.convexity.after(scores, paths.blocks)

    def paid_in_the_year(self, flows: Floats) -> Floats:
        early = self.liabilities.times < 1
        prices = self.curve.discount(self.liabilities.times[early]) / self.one_year_price
        return np.asarray(flows[..., early].sum(axis=0) @ prices)

    def values_of(self, central: Floats, scenarios: Primary, tables: Sequence[Paths]) -> Floats:
        """As `values`, for scenarios whose flows are already projected."""
        discount = self.discount_in_a_year(scenarios, self.paths.years)
        volatility = self.volatility_after(scenarios, self.paths.years) if self.sharing else None
        if volatility is not None:
            discount = np.broadcast_to(discount, (scenarios.count, discount.shape[1]))
        times = self.liabilities.times
        later = int(np.searchsorted(times, 1))
        by_table = np.empty((len(tables), 2, scenarios.count))
        for on_table, paths in zip(by_table, tables, strict=True):
            flows = self.with_convexity(central, scenarios, paths)
            on_table[:] = (flows[..., later:] * self._prices(paths, discount, volatility, times[later:] - 1)).sum(
                axis=2
            )
            on_table[0] += self.paid_in_the_year(flows)
        return by_table

    def _prices(self, paths: Paths, discount: Floats, volatility: Floats | None, times: Floats) -> Floats:
        """`[part, scenario, time]`: the deflated mean over the paths of 1, and of 1 with its bonuses.

        Within a year they are log-linear, as the curve is.
        """
        deflator = discount * paths.weights.sum(axis=1)
        year, within = times.astype(np.int64), times % 1

        def dated(start: Floats, end: Floats) -> Floats:
            return np.asarray(start[:, year] * np.exp(np.log(end / start)[:, year] * within))

        fixed = dated(deflator[:, :-1], deflator[:, 1:])
        if not self.sharing:
            return np.stack([fixed, fixed])
        start, end = paths.bonus_values(self.sharing, discount[:, :-1] / discount[:, 1:], volatility)
        return np.stack([fixed, dated(start * discount[:, :-1], end * discount[:, 1:])])
