"""The test that a valuation loses no money: the assets are worth the liabilities plus the shareholders' value."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats, tail_sums
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.nested.checks import Measured, sample_mean
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.table import ScenarioTable

WITHIN_YEAR = 5e-4  # of the liabilities: the convexity that log-linear prices leave out between year ends


def follow_the_fund(
    paths: Paths, discount: Floats, sharing: ProfitSharing | None, assets: float, times: Floats, flows: Floats
) -> tuple[Floats, Floats]:
    """What policyholders and shareholders receive on each path, deflated. `flows` is `[part, time]`.

    A year's flows are set aside in cash at its start, and the rest is invested in the mix. At its end,
    shareholders take or make good the difference from the later flows' value on the forward curve.
    """
    deflator = paths.weights * paths.count * discount[: paths.years + 1, None]
    forward = (discount[:-1] / discount[1:])[: paths.years, None]
    cash, growth = paths.worth(1, paths.cash) * forward, paths.growth * forward
    year, prices = times.astype(np.int64), np.exp(np.interp(times, np.arange(len(discount)), np.log(discount)))
    reserves = tail_sums(np.array([np.bincount(year, own * prices, paths.years + 1) for own in flows]))
    reserves /= discount[: paths.years + 1]

    fund, bonuses = np.full(paths.count, assets), np.ones(paths.count)
    policyholders, shareholders = np.zeros((2, paths.count))
    for now in range(paths.years):
        due = year == now
        set_aside = np.exp(np.log(cash[now]) * (now - times[due, None]))
        set_aside *= (prices[due] / (set_aside * deflator[now]).mean(axis=1))[:, None]  # meets the curve at every date
        fixed, shared = flows[:, due] @ set_aside
        policyholders += deflator[now] * (fixed + bonuses * shared)
        fund = (fund - fixed - bonuses * shared) * growth[now]
        bonuses = bonuses * sharing.growth(growth[now] - 1) if sharing else bonuses
        next_reserve = reserves[0, now + 1] + bonuses * reserves[1, now + 1]
        shareholders += deflator[now + 1] * (fund - next_reserve)
        fund = next_reserve
    return policyholders, shareholders


def check_leakage(
    table: ScenarioTable, assets: float, liabilities: float, received: tuple[Floats, Floats]
) -> pd.DataFrame:
    """`liabilities` is the valuation's own figure. The paths' figure only serves to narrow the interval."""
    policyholders, shareholders = received
    total = liabilities + shareholders + policyholders - policyholders.mean()
    room = WITHIN_YEAR * abs(liabilities) + 1e-9 * abs(assets)
    mean, low, high = sample_mean(table.draws(total[None]))
    return Measured(mean, low - room, high + room).against(np.array([assets]), 0, test="leakage", year=0)
