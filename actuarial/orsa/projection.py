"""The balance sheet over the years of the plan, along the forward curve."""

from collections.abc import Iterator

import pandas as pd
from scipy.optimize import brentq

from orsaflow.actuarial.orsa.accounts import Accounts
from orsaflow.actuarial.orsa.books import Path
from orsaflow.actuarial.orsa.markets import symmetric_adjustment
from orsaflow.actuarial.orsa.plan import Plan, of_year
from orsaflow.actuarial.orsa.strategy import ConstantMix, Hold, Strategy
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import Rules, in_force

FLOWS = (
    *("tax", "dividend", "excess_return", "spread_income", "overheads", "new_business_value"),
    *("dividend_withheld", "shares_sold", "capital_raised", "debt_raised", "interest"),
)
_PRECISION = 1e-9  # of a dividend that a threshold cuts, as a share of own funds


def project(insurer: Insurer, plan: Plan, stress: Stress) -> pd.DataFrame:
    """A row for each year from 0, with every item of the position once all of that day's events are past."""
    rows = [
        {"rules": day.rules.name, "symmetric_adjustment": day.sheet.market.symmetric_adjustment}
        | dict.fromkeys(FLOWS, 0.0)
        | dict(day.flows)
        | day.position
        for day in Projector(insurer, plan).years(stress)
    ]
    return pd.DataFrame(rows).assign(year=plan.valuation_date.year + pd.RangeIndex(len(rows)))


class Projector:
    """An anniversary goes: the year's cash, new business, tax, any new rules, the dividend, a stress, actions."""

    def __init__(self, insurer: Insurer, plan: Plan) -> None:
        self._rules = [in_force(insurer.rules, plan.anniversary(year)) for year in range(plan.years + 1)]
        self._insurer = insurer if insurer.firm.net_assets_today is not None else insurer.anchored(self._rules[0])
        self._plan = plan
        self._paths: dict[tuple[str, Stress], Path] = {}
        sheet = self._insurer.under(self._rules[0]).sheet()
        self._today = Accounts(sheet, self._rules[0], self._strategy())

    def years(self, stress: Stress) -> Iterator[Accounts]:
        """A position is worked out only where the plan, or the caller, needs it."""
        accounts, waiting = self._today, list(self._plan.actions)
        for year, rules in enumerate(self._rules):
            if year:
                accounts = self._closed(accounts, year, stress)
            if year == stress.after_years and stress != Stress(after_years=year):
                path = self._path(rules, stress)
                accounts = accounts.struck(stress, path.opening(year), path.reinsured)
                accounts = accounts.with_symmetric_adjustment(self._adjustment(stress, year))
            for action in [
                action for action in waiting if action.sell_shares or action.raise_capital + action.raise_debt
            ]:
                if accounts.surplus(action.below) < 0:
                    accounts = accounts.after(action)
                    waiting.remove(action)
            yield accounts

    def _closed(self, opening: Accounts, year: int, stress: Stress) -> Accounts:
        plan, rules, tax_rate = self._plan, self._rules[year], opening.sheet.firm.tax_rate
        overheads, since = of_year(year, plan.overheads), year - stress.after_years
        if since > 0:
            overheads *= (1 + stress.expenses) * (1 + stress.inflation) ** (since - 1)
        accounts = opening.a_year_on(self._path(opening.rules, stress).closing(year), overheads)
        gain = tax = 0.0
        if tax_rate or plan.payout:
            gain = accounts.net_assets - opening.net_assets
            # Earlier losses are made up first, which restores deferred tax. What is taxed now bears none.
            taxable = max(0, min(gain, accounts.untaxed)) if accounts.strategy else gain
            tax = tax_rate * taxable if accounts.strategy else 0
            accounts = accounts.outside_tax(taxable).paying("tax", tax)
        if rules is not opening.rules:  # a change of rules earns nothing: it is deferred, and not paid out
            accounts = accounts.under(rules, self._path(rules, stress).closing(year))
        if since > 0:
            accounts = accounts.with_symmetric_adjustment(self._adjustment(stress, year))
        if not accounts.strategy:
            return accounts.settled()
        wanted = of_year(year, plan.dividends) + plan.payout * max(0, gain - tax)
        return self._after_dividend(accounts.with_foreseen_dividend_paid(), wanted)

    def _after_dividend(self, accounts: Accounts, wanted: float) -> Accounts:
        def paid(dividend: float) -> Accounts:
            return accounts.paying("dividend", dividend).settled(year_end=True)

        def room(after: Accounts) -> float:
            over_mcr = after.position["eligible_own_funds_mcr"] - after.position["mcr"]
            return min(after.surplus(self._plan.dividend_floor), over_mcr)

        if not wanted:
            return paid(0)
        levels = [action.below for action in self._plan.actions if action.suspend_dividend]
        if levels and paid(0).surplus(max(levels)) < 0:
            return paid(0).noting(dividend_withheld=wanted)
        if room(in_full := paid(wanted)) >= 0:
            return in_full
        if room(none := paid(0)) <= 0:
            return none
        precision = _PRECISION * none.position["own_funds"]
        most = brentq(lambda dividend: room(paid(dividend)), 0, wanted, xtol=precision)
        return paid(max(0, most - 2 * precision))  # on the safe side of the threshold

    def _path(self, rules: Rules, stress: Stress) -> Path:
        # The books depend on the rules through the curve alone.
        curve = "extrapolated" if self._insurer.under(rules) is not self._insurer else "given"
        key = curve, stress.on_books()
        if key not in self._paths:
            self._paths[key] = Path(self._insurer, rules, self._plan, key[1])
        return self._paths[key]

    def _adjustment(self, stress: Stress, year: int) -> float:
        today = self._insurer.market.symmetric_adjustment
        if not stress.equity:
            return today
        bound = self._rules[year]["symmetric_adjustment_bound"]
        return symmetric_adjustment(today, stress.equity, year - stress.after_years, bound)

    def _strategy(self) -> Strategy | None:
        plan, assets = self._plan, self._insurer.under(self._rules[0]).assets
        if not assets:
            return None
        if plan.constant_mix:
            return ConstantMix(assets, plan.excess_returns)
        return Hold.of(assets, plan.excess_returns, plan.reinvestment_maturity)
