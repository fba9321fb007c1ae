"""The reverse stress test."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import pandas as pd
from scipy.optimize import brentq

from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer

BRACKETS = (0.2, 0.5, 0.999)
TOLERANCE = 2e-5


def breaking_shocks(insurer: Insurer, plan: Plan) -> dict[str, float | None]:
    """The cut in annuitants' q at which own funds equal the SCR: today, and in the plan's worst year.

    No dividend is paid, since one could take the ratio to 100% by itself.
    """
    plan = replace(plan, dividends=(0,), payout=0)

    @cache
    def surplus(cut: float) -> "pd.Series[float]":
        years = project(insurer, plan, Stress(longevity=cut))
        return years["own_funds"] - years["scr"]

    return {"today": _root(lambda cut: surplus(cut).iloc[0]), "plan": _root(lambda cut: surplus(cut).min())}


def _root(surplus: Callable[[float], float]) -> float | None:
    if surplus(0) <= 0:
        return 0.0
    low = 0.0
    for high in BRACKETS:
        if surplus(high) <= 0:
            return float(brentq(surplus, low, high, xtol=TOLERANCE))
        low = high
    return None
