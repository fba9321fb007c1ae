"""What the worst scenarios look like, and how well a proxy ranked them."""

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.distribution import RUIN, Distribution
from orsaflow.actuarial.nested.primary import Primary

LONG_RATE = 10  # years
LISTED = 50


def describe(sheet: BalanceSheet, scenarios: Primary) -> pd.DataFrame:
    """Each scenario in the terms of a market report."""
    price, model = sheet.one_year_price, sheet.liabilities.mortality
    assert scenarios.equity is not None
    assert scenarios.property is not None
    description = {
        "long_rate": sheet.discount_in_a_year(scenarios, LONG_RATE)[:, -1] ** (-1 / LONG_RATE) - 1,
        "equity_return": scenarios.equity / price - 1,
        "property_return": scenarios.property / price - 1,
        "asset_return": sheet.position(scenarios).assets / sheet.assets.total - 1,
    }
    if scenarios.volatility is not None:
        description["implied_volatility"] = scenarios.volatility
    if scenarios.mortality is not None and model:
        description["mortality_change"] = np.expm1(model.level(scenarios.mortality))
    return pd.DataFrame(description)


def worst_scenarios(described: pd.DataFrame, total: Distribution) -> pd.DataFrame:
    rows = _tail(total)[:LISTED]
    return described.iloc[rows].assign(
        rank=1 + np.arange(len(rows)), scenario=1 + rows, own_funds=total.own_funds[rows]
    )


def tail_profile(described: pd.DataFrame, total: Distribution) -> pd.DataFrame:
    values = described.to_numpy().T
    everywhere, in_tail = montecarlo.mean(values), montecarlo.mean(values[:, _tail(total)])
    return pd.DataFrame(
        {
            "factor": described.columns,
            "mean": everywhere.value,
            "mean_se": everywhere.se,
            "tail_mean": in_tail.value,
            "tail_mean_se": in_tail.se,
        }
    )


def proxy_quality(distribution: Distribution) -> dict[str, float]:
    """The proxy against the full calculation, on the scenarios that have both."""
    own_funds, in_full, proxy, _ = distribution
    assert proxy is not None
    errors = (proxy - own_funds)[in_full]
    return {
        "scenarios": len(own_funds),
        "valued_in_full": len(errors),
        "typical_error": np.sqrt((errors**2).mean()),
        "largest_error": np.abs(errors).max(),
        "quantile_error": float(np.quantile(proxy, RUIN) - distribution.quantile.value),
    }


def _tail(total: Distribution) -> np.ndarray:
    return np.argsort(total.own_funds, kind="stable")[: max(round(RUIN * len(total.own_funds)), 2)]
