"""The balance sheet over the years of the plan, along the forward curve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cover import Cover, total_outgo
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.position import position
from orsaflow.actuarial.solvency.rules import in_force


@dataclass(frozen=True)
class Plan:
    valuation_date: date
    years: int
    excess_returns: Mapping[str, float] = field(default_factory=dict)
    dividends: Sequence[float] = (0,)
    payout: float = 0
    new_annuities: float = 0
    new_loans: float = 0
    annuity_margin: float = 0

    def anniversary(self, years: int) -> date:
        return (pd.Timestamp(self.valuation_date) + pd.DateOffset(years=years)).date()


@dataclass(frozen=True)
class Year:
    """The books on an anniversary, and the cash that the year before it moved."""

    sheet: BalanceSheet
    outgo: float = 0  # valued at the start of that year
    written: float = 0  # received at its end


def project(insurer: Insurer, plan: Plan, stress: Stress) -> pd.DataFrame:
    """A row for each year from 0, with every item of the position once that day's tax and dividend are paid."""
    stressed = stress.lasting(insurer)
    rules = [in_force(insurer.rules, plan.anniversary(t)) for t in range(plan.years + 1)]
    books = {
        own.name: list(roll_books(stressed.under(own), plan, stress))
        for own in {own.name: own for own in rules}.values()
    }
    sheet = books[rules[0].name][0].sheet
    now = position(sheet, rules[0])
    rows = [now | {"tax": 0.0, "dividend": 0.0}]
    # A stress's first loss is carried forward against later profits.
    unstressed = insurer.position(rules[0]) if insurer.firm.tax_rate else now
    losses = max(0, unstressed.get("own_funds", 0) - now.get("own_funds", 0))
    mix = insurer.assets and stressed.assets and replace(stressed.assets, value=insurer.assets.value)
    for t in range(1, plan.years + 1):
        closing, opening_funds = books[rules[t].name][t].sheet, now.get("own_funds", 0)
        total = _grown(sheet, books[rules[t - 1].name][t], plan) if mix else 0
        sheet = _invested(closing, mix, total) if mix else closing
        now, tax, dividend = position(sheet, rules[t]), 0.0, 0.0
        if mix:
            gain = now["own_funds"] - opening_funds
            tax, losses = insurer.firm.tax_rate * max(0, gain - losses), max(0, losses - gain)
            wanted = plan.dividends[min(t, len(plan.dividends)) - 1] + plan.payout * max(0, gain - tax)
            dividend = max(0, min(wanted, now["own_funds"] - tax - max(now["scr"], now["mcr"])))
            if tax or dividend:
                sheet = _invested(closing, mix, total - tax - dividend)
                now = position(sheet, rules[t])
        rows.append(now | {"tax": tax, "dividend": dividend})
    years = plan.valuation_date.year + pd.RangeIndex(len(rows))
    return pd.DataFrame(rows).assign(year=years, rules=[own.name for own in rules])


def roll_books(insurer: Insurer, plan: Plan, stress: Stress) -> Iterator[Year]:
    today = insurer.sheet()
    gross, net = (tuple(map(stress.remaining, covers)) for covers in (today.gross, today.net))
    sheet = replace(today, gross=gross, net=net)
    if sheet.assets and (claims := stress.claims(today.net)):
        sheet = _invested(sheet, sheet.assets, sheet.assets.total - claims)
    yield Year(sheet)
    shares = {cover.name: plan.new_annuities if cover.name == "annuities" else plan.new_loans for cover in today.gross}
    new_gross, new_net = (
        tuple(cover.scaled(shares[cover.name]) for cover in covers if shares[cover.name])
        for covers in (today.gross, today.net)
    )
    for t in range(1, plan.years + 1):
        curve, market = sheet.market.curve, today.market.later(t)
        sold, kept = (_annuity_value(covers, market.curve) for covers in (new_gross, new_net))
        premiums = sold * (1 + plan.annuity_margin)
        # New annuities are reinsured on today's terms: the reinsurer gets what it takes on, and its loading.
        ceded = sold - kept + plan.new_annuities * insurer.portfolio.cession.single_loadings
        swap_fee = plan.new_annuities * (insurer.portfolio.cession.cost - insurer.portfolio.cession.single_loadings)
        outgo, (_, last, earned) = total_outgo(sheet.net, curve).values(curve)[0], sheet.earned_premiums()[:3]
        sheet = BalanceSheet(
            (*(cover.next_year(curve) for cover in sheet.gross), *new_gross),
            (*(cover.next_year(curve) for cover in sheet.net), *new_net),
            None,
            market,
            replace(today.firm, earned_premiums=(earned + premiums, last)),
        )
        yield Year(sheet, outgo, premiums - ceded - swap_fee)


def _annuity_value(covers: tuple[Cover, ...], curve: Curve) -> float:
    return total_outgo((cover for cover in covers if cover.name == "annuities"), curve).value(curve)


def _grown(opening: BalanceSheet, year: Year, plan: Plan) -> float:
    """The assets at a year's end. Each cash flow earns the forward rate from its own date."""
    assets = opening.assets
    assert assets
    invested = assets.total - opening.payable
    excess = sum(rate * assets.worth(kind) for kind, rate in plan.excess_returns.items())
    excess *= max(invested, 0) / assets.total if assets.total else 0
    return float((invested - year.outgo) / opening.market.curve.discount(1) + excess + year.written)


def _invested(sheet: BalanceSheet, mix: Assets, total: float) -> BalanceSheet:
    """Once the assets run out, the shortfall is a debt."""
    return replace(sheet, assets=mix.rebalanced(total, sheet.market.curve), payable=sheet.payable + max(0, -total))
