"""The firm's books on one day of the plan, and each thing that can happen to them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from orsaflow.actuarial.assets import EQUITIES
from orsaflow.actuarial.orsa.books import Covers, Year
from orsaflow.actuarial.orsa.holdings import revalued
from orsaflow.actuarial.orsa.plan import Action
from orsaflow.actuarial.orsa.strategy import Strategy
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.default import recoverables
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.position import Liabilities, Position, net_assets_before_tax, position
from orsaflow.actuarial.solvency.rules import Rules


@dataclass(frozen=True)
class Accounts:
    sheet: BalanceSheet
    rules: Rules
    strategy: Strategy | None  # None with no assets
    cash: float = 0  # at a year's end, not yet invested or raised by sales
    interest: float = 0  # due each year on the debt that actions have raised
    flows: Mapping[str, float] = field(default_factory=dict)  # of that day, by column of the table `orsa`
    # Shared by a projection's scenarios. Holding the covers keeps their id from reuse.
    valued: dict[Hashable, tuple[object, Liabilities]] = field(default_factory=dict)

    @property
    def liabilities(self) -> Liabilities:
        key = id(self.sheet.net), self.rules.name, self.sheet.firm.earned_premiums
        if key not in self.valued:
            self.valued[key] = self.sheet.net, Liabilities(self.sheet, self.rules)
        return self.valued[key][1]

    @cached_property
    def position(self) -> Position:
        return position(self.sheet, self.rules, self.liabilities)

    @cached_property
    def net_assets(self) -> float:
        """Before deferred tax."""
        return net_assets_before_tax(self.sheet, self.rules, self.liabilities) + self.cash

    @property
    def untaxed(self) -> float:
        """The gains that bear deferred tax; negative for losses that later profits must first make up."""
        reference = self.sheet.firm.net_assets_today
        return 0 if reference is None else self.net_assets - reference

    def surplus(self, level: float) -> float:
        """Eligible own funds over that multiple of the SCR."""
        return self.position["eligible_own_funds"] - level * self.position["scr"]

    def noting(self, **flows: float) -> Self:
        added = {item: self.flows.get(item, 0) + amount for item, amount in flows.items()}
        return replace(self, flows={**self.flows, **added})

    def a_year_on(self, year: Year, overheads: float) -> Self:
        """The year's cash is left to invest once tax and dividends are known."""
        old, curve = self.sheet, self.sheet.market.curve
        _, last, earned = old.earned_premiums()[:3]
        firm = replace(old.firm, earned_premiums=(earned + year.premiums, last))
        sheet = BalanceSheet(year.covers.gross, year.covers.net, None, year.market, firm)
        later = replace(self, sheet=sheet, flows={}).noting(new_business_value=year.new_business_value)
        if not (self.strategy and old.assets and (invested := old.invested())):
            return later
        carried = self.strategy.carry(invested, curve)
        debt = max(0, old.payable - old.assets.total) / float(curve.discount(1))
        cash = carried.cash + year.cash - year.outgo - overheads - self.interest - debt
        return replace(later, sheet=replace(sheet, assets=carried.assets), cash=cash).noting(
            excess_return=carried.excess_return,
            spread_income=carried.spread_income,
            overheads=overheads,
            interest=self.interest,
        )

    def under(self, rules: Rules, year: Year) -> Self:
        """Market values are what they are, so bonds take up any change of curve in their spreads."""
        assets, curve = self.sheet.assets, year.market.curve
        if assets and (curve.spot() != self.sheet.market.curve.spot()).any():
            assets = assets.at_market(curve)
        sheet = replace(self.sheet, gross=year.covers.gross, net=year.covers.net, assets=assets, market=year.market)
        return replace(self, sheet=sheet, rules=rules)

    def outside_tax(self, change: float) -> Self:
        """For a change in net assets that must not move deferred tax."""
        firm = self.sheet.firm
        if firm.net_assets_today is None:
            return self
        firm = replace(firm, net_assets_today=firm.net_assets_today + change)
        return replace(self, sheet=replace(self.sheet, firm=firm))

    def paying(self, item: str, amount: float) -> Self:
        """Tax, or a dividend."""
        return replace(self, cash=self.cash - amount).outside_tax(-amount).noting(**{item: amount})

    def with_foreseen_dividend_paid(self) -> Self:
        firm = self.sheet.firm
        paid = replace(self, sheet=replace(self.sheet, firm=replace(firm, foreseeable_dividends=0)))
        return paid.paying("dividend", firm.foreseeable_dividends)

    def settled(self, year_end: bool = False) -> Self:
        """With the cash invested, or raised by sales. Once the assets run out, the shortfall is a debt."""
        sheet = self.sheet
        if not (self.strategy and sheet.assets):
            return replace(self, cash=0)
        trade = self.strategy.close_year if year_end else self.strategy.settle
        assets, shortfall = trade(sheet.assets, self.cash, sheet.market.curve), -(sheet.assets.total + self.cash)
        return replace(self, sheet=replace(sheet, assets=assets, payable=sheet.payable + max(0, shortfall)), cash=0)

    def struck(self, stress: Stress, year: Year, reinsured: Covers) -> Self:
        old, cash = self.sheet, 0.0
        sheet = replace(old, gross=year.covers.gross, net=year.covers.net, market=year.market)
        if assets := old.assets:
            assets = revalued(assets, old.market.curve, year.market.curve, stress.widening(assets))
            sheet = replace(sheet, assets=assets.scaled(1 - stress.fall(assets)))
            cash = -stress.claims(old.net)
            if stress.reinsurer_default:
                cash += self._recovered(stress, reinsured, year.market)
        return replace(self, sheet=sheet, cash=cash, strategy=self.strategy and self.strategy.widened(stress)).settled()

    def with_symmetric_adjustment(self, adjustment: float) -> Self:
        if adjustment == self.sheet.market.symmetric_adjustment:
            return self
        market = replace(self.sheet.market, symmetric_adjustment=adjustment)
        return replace(self, sheet=replace(self.sheet, market=market))

    def after(self, action: Action) -> Self:
        sheet, strategy, raised = self.sheet, self.strategy, action.raise_capital + action.raise_debt
        if not (sheet.assets and strategy):
            return self
        shares_sold = action.sell_shares * sheet.assets.worth(*EQUITIES)
        first, second, third = sheet.firm.subordinated
        sheet = replace(
            sheet,
            assets=sheet.assets.scaled(1 - action.sell_shares * sheet.assets.among(*EQUITIES)),
            firm=replace(sheet.firm, subordinated=(first, second + action.raise_debt, third)),
        )
        # The proceeds buy no shares back, and later purchases have as many fewer.
        switched = replace(self, sheet=sheet, cash=shares_sold, strategy=strategy.with_fewer_shares(1)).settled()
        interest = self.interest + action.debt_rate * action.raise_debt
        funded = replace(
            switched, cash=raised, strategy=strategy.with_fewer_shares(action.sell_shares), interest=interest
        )
        return (
            funded.outside_tax(raised)
            .noting(shares_sold=shares_sold, capital_raised=action.raise_capital, debt_raised=action.raise_debt)
            .settled()
        )

    def _recovered(self, stress: Stress, covers: Covers, market: Market) -> float:
        """What failed reinsurers pay, less what they are owed in full. Unpaid premiums are set off."""
        owed = unsecured = 0.0
        for treaty in recoverables(covers.gross, covers.net, market.curve):
            value, collateral = treaty.flows.value(market.curve), 0.0
            if (reinsurer := self.sheet.firm.reinsurers.get(treaty.treaty)) and reinsurer.secured:
                # It is called as the benefits ceded stood before the stress.
                collateral = reinsurer.collateral * self._ceded(treaty.treaty) / reinsurer.secured
            owed, unsecured = owed + value, unsecured + max(0, value - collateral)
        return owed - stress.reinsurer_default * max(0, unsecured - self.sheet.payable)

    def _ceded(self, treaty: str) -> float:
        sheet, curve = self.sheet, self.sheet.market.curve
        return sum(r.benefits.value(curve) for r in recoverables(sheet.gross, sheet.net, curve) if r.treaty == treaty)
