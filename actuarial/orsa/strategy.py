"""How the assets are run over the plan: held, or taken back each year to today's mix."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import BONDS, EQUITIES, Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.orsa.holdings import a_year_on, mean_maturity, new_issues, with_bought
from orsaflow.actuarial.orsa.stress import Stress


class Carried(NamedTuple):
    """The assets at a year's end, before anything is bought or sold."""

    assets: Assets
    cash: float
    excess_return: float  # over the forward rate
    spread_income: float  # the part of it that bonds earn by their spreads


@dataclass(frozen=True)
class Strategy(ABC):
    mix: Assets  # today's holdings, whose values are the weights of any purchase
    excess_returns: Mapping[str, float]

    @abstractmethod
    def carry(self, assets: Assets, curve: Curve) -> Carried: ...

    @abstractmethod
    def buy(self, assets: Assets, cash: float, curve: Curve) -> Assets: ...

    def close_year(self, assets: Assets, cash: float, curve: Curve) -> Assets:
        return self.settle(assets, cash, curve)

    def settle(self, assets: Assets, cash: float, curve: Curve) -> Assets:
        """A shortfall sells every holding in proportion, until none is left."""
        if cash > 0:
            return self.buy(assets, cash, curve)
        return assets.scaled(max(0, 1 + cash / assets.total)) if cash and assets.total else assets

    def widened(self, stress: Stress) -> Self:
        return replace(self, mix=replace(self.mix, spread=self.mix.spread + stress.widening(self.mix)))

    def with_fewer_shares(self, sold: float) -> Self:
        return replace(self, mix=self.mix.scaled(1 - sold * self.mix.among(*EQUITIES)))

    def _excess(self, assets: Assets) -> Floats:
        rates = np.zeros(len(assets.kind))
        for kind, rate in self.excess_returns.items():
            rates[assets.among(kind)] = rate
        return rates

    def _topped_up(self, assets: Assets, amounts: Floats) -> Assets:
        """Today's holdings are always the first."""
        return replace(assets, value=assets.value + np.pad(amounts, (0, len(assets.value) - len(amounts))))


@dataclass(frozen=True)
class Hold(Strategy):
    issues: Assets  # the bonds that it buys

    @classmethod
    def of(cls, assets: Assets, excess_returns: Mapping[str, float], maturity: float | None) -> Self:
        return cls(assets, excess_returns, new_issues(assets, maturity or mean_maturity(assets)))

    def carry(self, assets: Assets, curve: Curve) -> Carried:
        aged, paid = a_year_on(assets, curve)
        bond, assumed = assets.among(*BONDS), assets.among(*self.excess_returns)
        by_spread = (aged.value + paid - assets.value / curve.discount(1)) * bond
        excess = np.where(assumed, self._excess(assets) * assets.value, by_spread)
        # A bond's price follows its spread, so any other return that the study assumes for it comes in cash.
        cash = paid.sum() + (excess - by_spread)[bond].sum()
        aged = replace(aged, value=aged.value + excess * ~bond)
        return Carried(aged, float(cash), float(excess.sum()), float(by_spread[~assumed].sum()))

    def buy(self, assets: Assets, cash: float, curve: Curve) -> Assets:
        share = cash / self.mix.total
        assets = self._topped_up(assets, share * self.mix.value * ~self.mix.among(*BONDS))
        return with_bought(assets, self.issues, share * self.issues.total, curve) if self.issues.total else assets

    def widened(self, stress: Stress) -> Self:
        return replace(self, issues=replace(self.issues, spread=self.issues.spread + stress.widening(self.issues)))


@dataclass(frozen=True)
class ConstantMix(Strategy):
    def carry(self, assets: Assets, curve: Curve) -> Carried:
        excess = float(self._excess(assets) @ assets.value)
        return Carried(assets.scaled(1 / curve.discount(1)), excess, excess, 0)

    def close_year(self, assets: Assets, cash: float, curve: Curve) -> Assets:
        return self.mix.rebalanced(assets.total + cash, curve)

    def buy(self, assets: Assets, cash: float, curve: Curve) -> Assets:
        bought = self.mix.rebalanced(cash, curve)
        return replace(self._topped_up(assets, bought.value), amounts=assets.amounts + bought.amounts)
