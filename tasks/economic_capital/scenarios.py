"""What the nested simulations start from: the books' flows, the first year, and a secondary table that passes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.books import books_of
from orsaflow.actuarial.nested.checks import stated_moments
from orsaflow.actuarial.nested.investments import Investments
from orsaflow.actuarial.nested.liabilities import Convexity, Liabilities
from orsaflow.actuarial.nested.mortality import MortalityModel
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import Primary, draw_primary
from orsaflow.actuarial.nested.table import ScenarioTable, generate_table, table_from_frame
from orsaflow.actuarial.nested.validation import validate
from orsaflow.actuarial.nested.whole_risk import WholeRiskYear
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.errors import refusal, warn
from orsaflow.plans.economic_capital import EconomicPlan, refuse_failed_checks
from orsaflow.runtime.chunks import map_chunks
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.forecast.fitting import Forecasts

FEWEST_YEARS = 10  # of a generated table, so that its tests mean something whatever the books
NEGLIGIBLE = 0.005  # of the liabilities, or of the assets


@step("Pool the books' cash flows")
def pool_liabilities(
    plan: EconomicPlan, insurer: Insurer, forecasts: Forecasts | None, first_year: WholeRiskYear | None
) -> Liabilities:
    portfolio = insurer.portfolio
    mortality: MortalityModel | WholeRiskYear | None = first_year
    if forecasts and (portfolio.annuities or portfolio.loans):
        mortality = MortalityModel(forecasts, plan.first_year)
    firm, curve = insurer.firm, portfolio.curve
    if firm.reinsurers and (lost := insurer.position(insurer.rules[0])["expected_default"]) >= 1:
        warn(
            say(
                "nested-no-default",
                "In the nested simulations no reinsurer defaults. That overstates their own funds by about "
                "{lost:money}, the expected loss, and leaves that risk out of the economic capital.",
                lost=lost,
            )
        )
    debts = firm.other_liabilities - firm.receivables - firm.overdue_receivables
    others = total_outgo((business.cover(curve) for business in portfolio.others), curve)
    return Liabilities(books_of(portfolio, mortality is not None), mortality, debts, others)


@step("Simulate the real-world first year")
def simulate_first_year(plan: EconomicPlan, liabilities: Liabilities) -> Primary:
    return draw_primary(plan.markets, liabilities.mortality, plan.seed, plan.primary)


@step("Prepare and test the secondary table")
def prepare_secondary_table(
    plan: EconomicPlan, insurer: Insurer, liabilities: Liabilities, primary: Primary, own_table: pd.DataFrame | None
) -> tuple[BalanceSheet, Tables]:
    seed, portfolio = plan.seed, insurer.portfolio
    markets, curve = plan.markets, portfolio.curve
    if own_table is not None:
        table, stated = table_from_frame(own_table, curve), None
    else:
        table = generate_table(markets, curve, max(liabilities.years, FEWEST_YEARS), plan.secondary, seed)
        stated = stated_moments(markets, table.years())
    assets = _investments(plan, insurer)
    sharing = portfolio.annuities.book.profit_sharing if portfolio.annuities else None
    sheet = BalanceSheet(curve, markets, assets, liabilities, sharing, Paths.of(table, assets.mix, liabilities.years))
    if plan.mortality == "scenarios" and liabilities.mortality:
        run = partial(map_chunks, "Secondary paths of mortality")
        sheet = replace(sheet, convexity=Convexity.of(liabilities, sheet.paths.edges, seed, run))
    checks = validate(sheet, table, primary, stated or {})
    refuse_failed_checks(plan.table_file, checks)
    if plan.table_file and sharing:
        _warn_of_a_short_table(plan, sheet, table)
    return sheet, results(scenario_checks=checks)


def _investments(plan: EconomicPlan, insurer: Insurer) -> Investments:
    """A reinsurance premium that is still due comes out of every asset alike, as in the standard formula."""
    assets, payable = insurer.assets, insurer.portfolio.cession.payable
    if not assets or payable >= assets.total:
        raise refusal("economic_capital", "the reinsurance premiums due take all the assets", "Check the treaties")
    return Investments.of(assets.scaled(1 - payable / assets.total), insurer.portfolio.curve, plan.markets.rates)


def _warn_of_a_short_table(plan: EconomicPlan, sheet: BalanceSheet, table: ScenarioTable) -> None:
    name, times, longest = plan.table_file, sheet.liabilities.times, table.longest
    values = np.abs(sheet.liabilities.central[:, 0]).sum(axis=0) * sheet.curve.discount(times)
    if (later := values[times > table.years()].sum()) > NEGLIGIBLE * values.sum():
        warn(
            say(
                "scenario-table-short",
                "{file} stops at year {year}, and {share:.1%} of the guaranteed value falls later. Assets "
                "then earn the forward rates, which understates the time value of the guarantee.",
                file=name,
                year=table.years(),
                share=later / values.sum(),
            )
        )
    if (longer := sheet.assets.mix.bonds[longest:].sum()) > NEGLIGIBLE:
        warn(
            say(
                "scenario-bonds-short",
                "{file} has no zero-coupon beyond maturity {maturity}, and {share:.1%} of the assets are "
                "longer. On secondary paths they move like that zero-coupon.",
                file=name,
                maturity=longest,
                share=longer,
            )
        )
