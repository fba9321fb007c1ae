"""Every check of a run: on the base table, and on that table adjusted to the most extreme primary scenarios."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.checks import Moments, check_table, measured_moments
from orsaflow.actuarial.nested.leakage import check_leakage, follow_the_fund
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import Primary
from orsaflow.actuarial.nested.table import ScenarioTable


def validate(sheet: BalanceSheet, table: ScenarioTable, scenarios: Primary, stated: Moments) -> pd.DataFrame:
    """A firm's own table has no `stated` moments. Those that it shows must then survive the adjustment."""
    paths, assets = sheet.paths, sheet.assets.total
    discount, flows = sheet.curve.discount(np.arange(paths.years + 1)), sheet.flows_today(paths)[:, 0]
    received = follow_the_fund(paths, discount, sheet.sharing, assets, sheet.liabilities.times, flows)
    by_table = {
        "base": [check_table(table, stated), check_leakage(table, assets, sheet.liabilities_today(paths), received)]
    }

    assert scenarios.interest is not None
    extremes = {"low_rates": scenarios.interest.argmin(), "high_rates": scenarios.interest.argmax()}
    if scenarios.volatility is not None:
        extremes["high_volatility"] = scenarios.volatility.argmax()
    moments = stated or measured_moments(table)
    for name, row in extremes.items():
        by_table[name] = _check_adjusted(sheet, table, scenarios.take(np.array([row])), moments)
    return pd.concat(frame.assign(scenario_table=name) for name, frames in by_table.items() for frame in frames)


def _check_adjusted(
    sheet: BalanceSheet, base: ScenarioTable, scenario: Primary, moments: Moments
) -> list[pd.DataFrame]:
    years = sheet.paths.years
    discount = sheet.discount_in_a_year(scenario, max(len(base.discount) - 1, years))[0]
    volatility = sheet.volatility_after(scenario, base.years())
    table = base.adjusted(discount[: len(base.discount)], None if volatility is None else volatility[0])
    if volatility is not None:
        moments = {**moments, "equity_volatility": moments["equity_volatility"] * volatility[0]}

    # The fund is followed on the table as built here, so this also tests the valuation's shorter way to it.
    position, later = sheet.position(scenario), sheet.liabilities.times >= 1
    flows = sheet.with_convexity(sheet.liabilities.after(scenario.mortality), scenario, sheet.paths)
    assets = float((position.assets - sheet.paid_in_the_year(flows))[0])
    liabilities = assets - float(sheet.own_funds(position, sheet.values(scenario, [sheet.paths]))[0, 0])
    owed = flows[:, 0, later] * np.array([[1], position.bonus])
    paths = Paths.of(table, sheet.assets.mix, years)
    received = follow_the_fund(paths, discount, sheet.sharing, assets, sheet.liabilities.times[later] - 1, owed)
    return [check_table(table, moments), check_leakage(table, assets, liabilities, received)]
