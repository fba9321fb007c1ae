"""The whole firm on the valuation date, under each set of rules."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.extrapolation import Extrapolation
from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet, Firm
from orsaflow.actuarial.solvency.default import recoverables
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.position import Position, net_assets_before_tax, position
from orsaflow.actuarial.solvency.rules import ALL_RULES, Rules


@dataclass(frozen=True)
class Insurer:
    portfolio: Portfolio  # on the market's curve
    assets: Assets | None
    market: Market
    firm: Firm = field(default_factory=Firm)
    rules: tuple[Rules, ...] = ALL_RULES
    extrapolation: Extrapolation | None = None  # for the rules that have one

    def under(self, rules: Rules) -> "Insurer":
        """The firm on the curve that those rules use."""
        return self._extrapolated if self.extrapolation and "extrapolation_alpha" in rules.parameters else self

    def sheet(self) -> BalanceSheet:
        books = self.portfolio
        return BalanceSheet(books.gross, books.net, self.assets, self.market, self.firm, books.cession.payable)

    def position(self, rules: Rules, gross: bool = False) -> Position:
        """With `gross`, as if there were no treaty."""
        if not gross:
            return position(self.under(rules).sheet(), rules)
        sheet = self.under(rules).refunded(self.portfolio.cession.paid).sheet()
        return position(replace(sheet, net=sheet.gross, payable=0), rules)

    def refunded(self, premiums: float) -> "Insurer":
        """The firm had these single premiums not been paid: it would hold more of every asset alike."""
        if not premiums:
            return self
        if self.assets:
            return replace(self, assets=self.assets.scaled(1 + premiums / self.assets.total))
        return replace(self, firm=replace(self.firm, other_liabilities=self.firm.other_liabilities - premiums))

    def anchored(self, rules: Rules) -> "Insurer":
        """Takes the firm's deferred tax and collateral as those of this balance sheet, from which they then move."""
        firm, sheet = self.firm, self.under(rules).sheet()
        if any(reinsurer.collateral for reinsurer in firm.reinsurers.values()):
            curve = sheet.market.curve
            ceded = {owed.treaty: owed.benefits.value(curve) for owed in recoverables(sheet.gross, sheet.net, curve)}
            secured = {treaty: replace(own, secured=ceded.get(treaty)) for treaty, own in firm.reinsurers.items()}
            firm = replace(firm, reinsurers=secured)
        if firm.tax_rate:
            firm = replace(firm, net_assets_today=net_assets_before_tax(replace(sheet, firm=firm), rules))
        return replace(self, firm=firm)

    def rules_bridge(self) -> Iterator[tuple[str, Position]]:
        """The position under the old rules, then after each change in turn."""
        rules, new = self.rules
        yield "opening", self.position(rules)
        changes = {name: parameter for name, parameter in new.parameters.items() if parameter.step}
        for step in sorted({str(parameter.step) for parameter in changes.values()}, key=STEPS.index):
            changed = {name: parameter for name, parameter in changes.items() if parameter.step == step}
            rules = replace(rules, parameters={**rules.parameters, **changed})
            yield step, self.position(rules)

    @cached_property
    def _extrapolated(self) -> "Insurer":
        """Market values are what they are, so bonds take up the change of curve in their spreads."""
        assert self.extrapolation
        market = self.market.extrapolated(self.extrapolation)
        assets = self.assets and self.assets.at_market(market.curve)
        portfolio = self.portfolio.revalued(market.curve, basic=market.basic)
        return replace(self, portfolio=portfolio, assets=assets, market=market, extrapolation=None)


STEPS = (
    "cost_of_capital",
    "margin_decay",
    "rate_shocks",
    "spread_correlation",
    "symmetric_adjustment",
    "extrapolation",
)
